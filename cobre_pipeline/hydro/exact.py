"""The exact production function, which the planes approximate. It is not capped at the plant's capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.hydro.curves import Curve, horner
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.case.hydro.production.efficiency import Turbines, power
from cobre_pipeline.hydro.lateral import lateral_flows


class ExactOutput(NamedTuple):
    generation_mw: Floats
    net_head_m: Floats
    tailrace_level_m: Floats
    tailrace_flow_m3s: Floats
    mw_per_hm3: Floats  # ∂g/∂storage
    mw_per_turbined_m3s: Floats  # ∂g/∂turbined
    mw_per_spilled_m3s: Floats  # ∂g/∂(own spillage)


@dataclass(frozen=True)
class Surface:
    """One plant in one stage, as a function of storage, turbined flow and lateral flow; arguments broadcast."""

    forebay: Curve
    tailrace: Curve
    turbines: Turbines
    own_factor: float = 1.0

    def generation_mw(self, storage_hm3: ArrayLike, turbined_m3s: ArrayLike, lateral_m3s: ArrayLike = 0.0) -> Floats:
        flow = np.asarray(turbined_m3s, dtype=float)
        gross_head = self.forebay(storage_hm3) - self.tailrace(self.own_factor * flow + np.asarray(lateral_m3s))
        return np.asarray(self.turbines.power(gross_head, flow).mw_per_m3s * flow)


def surface_of(plant: Plant, stage_position: int) -> Surface | None:
    """None for a plant without the levels that an exact function needs."""
    tailrace = plant.regime(stage_position).tailrace
    if plant.forebay is None or tailrace is None:
        return None
    return Surface(plant.forebay, tailrace, plant.turbines, plant.tailrace_flow.own_factor)


class ExactStage:
    """All plants of a stage at once. Build it once for a stage and call it for every scenario."""

    def __init__(self, plants: Sequence[Plant], stage_position: int) -> None:
        surfaces = [surface_of(plant, stage_position) for plant in plants]
        level = Curve.polynomial((np.nan,))
        self.known: Bools = np.array([surface is not None for surface in surfaces], dtype=bool)
        self._forebays = _CurveStack([surface.forebay if surface else level for surface in surfaces])
        self._tailraces = _CurveStack([surface.tailrace if surface else level for surface in surfaces])
        self._lateral = lateral_flows(plants)
        self._own_factor = _column([plant.tailrace_flow.own_factor for plant in plants])
        turbines = [plant.turbines for plant in plants]
        self._turbines = (
            _terms([each.efficiency for each in turbines]),
            _column([each.loss_factor for each in turbines]),
            _terms([each.loss_m for each in turbines]),
            _column([each.gravity_mw_per_m3s_per_m for each in turbines]),
        )

    def lateral_m3s(self, turbined_m3s: Floats, spillage_m3s: Floats, inflow_m3s: Floats | None = None) -> Floats:
        """[hydro, block]: the flow that γₛ multiplies. `inflow_m3s` is the incremental inflow, [hydro]."""
        return self._lateral.total_m3s(turbined_m3s, spillage_m3s, inflow_m3s)

    def __call__(
        self, storage_hm3: Floats, turbined_m3s: Floats, spillage_m3s: Floats, inflow_m3s: Floats | None = None
    ) -> ExactOutput:
        """Flows are [hydro, block], mean storage that or [hydro]. Results are NaN where `known` is false."""
        storage = storage_hm3[:, None] if storage_hm3.ndim == 1 else storage_hm3
        tailrace_flow = self._own_factor * turbined_m3s + self.lateral_m3s(turbined_m3s, spillage_m3s, inflow_m3s)
        forebay_m, forebay_slope = self._forebays.with_slope(storage)
        tailrace_m, tailrace_slope = self._tailraces.with_slope(tailrace_flow)
        converted = power(forebay_m - tailrace_m, turbined_m3s, *self._turbines)
        by_release = -converted.mw_per_gross_head_m * tailrace_slope * self._own_factor
        return ExactOutput(
            converted.mw_per_m3s * turbined_m3s,
            converted.net_head_m,
            tailrace_m,
            tailrace_flow,
            converted.mw_per_gross_head_m * forebay_slope,
            converted.marginal_mw_per_m3s + by_release,
            by_release,
        )


class _CurveStack:
    """One curve for each row of an array."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        self._start = _column([curve.breaks[0] for curve in curves])
        self._end = _column([curve.breaks[-1] for curve in curves])
        self._rows = np.arange(len(curves))[:, None]
        # Complex numbers sort by real part first, so one search finds both the row and its piece.
        self._keys = np.array([complex(row, x) for row, curve in enumerate(curves) for x in curve.breaks[:-1]])
        self._coefficients = _terms([piece for curve in curves for piece in curve.pieces])[:, :, 0]

    def with_slope(self, x: Floats) -> tuple[Floats, Floats]:
        inside = np.minimum(np.maximum(x, self._start), self._end)
        pieces = self._keys.searchsorted(self._rows + 1j * inside, side="right") - 1
        value, slope = horner(self._coefficients[:, pieces], inside)
        return value, slope * (inside == x)


def _column(values: Sequence[float]) -> Floats:
    return np.array(values, dtype=float)[:, None]


def _terms(polynomials: Sequence[Sequence[float]]) -> Floats:
    """[term, polynomial, 1], padded with zeros."""
    return np.array(list(zip_longest(*polynomials, fillvalue=0.0)) or [()], dtype=float)[:, :, None]
