"""What a what-if does to the inflows."""

from dataclasses import dataclass

from cobre_pipeline.arrays import Floats


@dataclass(frozen=True)
class InflowAdjustment:
    """Each inflow is factor × what the case would have drawn or replayed + shift, by [stage, hydro]."""

    factor: Floats
    shift_m3s: Floats
