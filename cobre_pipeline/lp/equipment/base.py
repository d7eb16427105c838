"""What each kind of equipment gives to the stage LP and to the results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Columns, Floats
from cobre_pipeline.case.case import Stage
from cobre_pipeline.lp.build.builder import StageBuilder

AT_LIMIT = 1e-7  # relative; the solver's own tolerance is of this size
_DEACTIVATED, _OPERATING, _SATURATED = 0, 2, 3  # the peer's codes


class Injection(NamedTuple):
    """Power into a bus, as SQL over the kind's result table joined with its `_info` table.

    The check of the power balance adds these up, so it does not rely on the LP's own rows.
    Write CASE, not if(): DuckDB 1.x cannot read a stored view that uses the latter.
    """

    mw: str
    source: str  # its name in the generation mix; NULL for power that is only moved
    bus_id: str = "bus_id"


@dataclass(frozen=True, kw_only=True)
class Formulation:
    add: Callable[[StageBuilder, Stage], None]  # its columns, rows, costs and outputs
    table: str  # the result table that it reports to
    entity: str  # "pumping_station" has the column pumping_station_id and the table pumping_station_info
    info: Mapping[str, str]  # each column of the `_info` table, and the array of the first stage that fills it
    injections: tuple[Injection, ...]
    energies: tuple[str, ...] = ()  # the outputs in MW that also get a column in MWh
    # Any other columns. They, like the outputs, are by scenario, entity and block, or broadcast to that.
    derived: Callable[[Stage, Columns], Columns] = field(default=lambda _stage, _outputs: {})


def operative_state(output: Floats, limit: Floats) -> Columns:
    saturated = output >= limit * (1 - AT_LIMIT)
    return {"operative_state_code": np.select([limit <= 0, saturated], [_DEACTIVATED, _SATURATED], _OPERATING)}
