"""What one fit is asked to do, and the points on which it is made and judged."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.plant import FitSpec, Plant
from cobre_pipeline.hydro.exact import Surface, surface_of

DENSE_POINTS = 41
DENSE_SPILL_VOLUMES = 11
# No plane may fall below zero at full flow before the flood is this many times the turbine flow, or the fitted range.
_FLOOD_OVER_TURBINES, _FLOOD_OVER_FIT = 10.0, 3.0


class Points(NamedTuple):
    storage_hm3: Floats
    turbined_m3s: Floats
    lateral_m3s: Floats
    weight: Floats  # sums to 1

    @property
    def coordinates(self) -> tuple[Floats, Floats, Floats]:
        return self.storage_hm3, self.turbined_m3s, self.lateral_m3s


def mesh(volumes: Floats, flows: Floats, laterals: Floats) -> Points:
    storage, flow, lateral = (axis.ravel() for axis in np.meshgrid(volumes, flows, laterals, indexing="ij"))
    return Points(storage, flow, lateral, np.full(storage.size, 1 / storage.size))


def mixture(*parts: tuple[float, Points]) -> Points:
    """Each part is a relative weight and its points."""
    total = sum(share for share, _ in parts)
    scaled = [points._replace(weight=points.weight * share / total) for share, points in parts]
    return Points(*map(np.concatenate, zip(*scaled, strict=True)))


@dataclass(frozen=True)
class FitProblem:
    """Equal problems have equal planes."""

    surface: Surface
    spec: FitSpec
    min_storage_hm3: float  # physical: zero flow must stay feasible down to here, whatever the window
    max_turbined_m3s: float
    capacity_mw: float
    idle_lateral_m3s: float  # zero flow must stay feasible up to this lateral flow

    @property
    def top_flow_m3s(self) -> float:
        return min(self.max_turbined_m3s, self.spec.max_turbined_m3s)

    @property
    def varies_with_storage(self) -> bool:
        width = self.spec.max_storage_hm3 - self.spec.min_storage_hm3
        return self.spec.storage_points > 1 and width > 1e-6 * self.spec.max_storage_hm3

    def volumes(self, count: int) -> Floats:
        """Evenly across the window; one volume if it has no width."""
        low, high = self.spec.min_storage_hm3, self.spec.max_storage_hm3
        return np.linspace(low, high, count) if low < high and count > 1 else np.array([(low + high) / 2])

    @cached_property
    def dense_points(self) -> Points:
        """The window by flow at no spill, and the window by spill at top flow."""
        flows = np.linspace(0.0, self.top_flow_m3s, DENSE_POINTS)
        laterals = np.linspace(0.0, self.spec.max_lateral_m3s, DENSE_POINTS)
        return mixture(
            (DENSE_POINTS, mesh(self.volumes(DENSE_POINTS), flows, np.zeros(1))),
            (DENSE_SPILL_VOLUMES, mesh(self.volumes(DENSE_SPILL_VOLUMES), flows[-1:], laterals)),
        )

    @cached_property
    def dense_mw(self) -> Floats:
        return self.surface.generation_mw(*self.dense_points.coordinates)

    @cached_property
    def flood_m3s(self) -> float:
        """The lateral flow up to which planes must let the plant run; less if a third of its output is lost first."""
        most = max(_FLOOD_OVER_TURBINES * self.max_turbined_m3s, _FLOOD_OVER_FIT * self.spec.max_lateral_m3s)
        laterals = np.linspace(0.0, most, 101)
        output = self.surface.generation_mw(self.min_storage_hm3, self.top_flow_m3s, laterals)
        drowning = output[1:] <= output[0] * 2 / 3
        return float(laterals[1 + drowning.argmax()] if drowning.any() else most)


def fit_problem(plant: Plant, stage_position: int) -> FitProblem | None:
    """None for a plant without an exact function or without turbines."""
    surface = surface_of(plant, stage_position)
    if surface is None or not plant.has_turbines:
        return None
    spec = plant.regime(stage_position).fit
    limits = plant.min_storage_hm3, plant.max_turbined_m3s, plant.max_generation_mw
    return FitProblem(surface, spec, *limits, spec.max_lateral_m3s)
