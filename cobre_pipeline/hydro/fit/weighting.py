"""The weighted points that an optimized fit is asked to be right at."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.hydro.fit.operating_points import OperatingPoints
from cobre_pipeline.hydro.fit.region import DENSE_POINTS, DENSE_SPILL_VOLUMES, FitProblem, Points, mesh, mixture

_PART_LOAD_SPILL_WEIGHT = 2.0  # beside 41 without spill and 11 for spill at top flow
_PART_LOADS, _PART_LOAD_SPILLS = np.array([0.3, 0.55, 0.75, 0.9]), np.array([0.1, 0.3, 0.6])

# Of a refit: the points of the planes' own stages, other flows near them, those of all stages, and the whole region.
_OWN_WEIGHT, _NEARBY_WEIGHT, _ALL_STAGES_WEIGHT, _REGION_WEIGHT = 0.53, 0.29, 0.11, 0.07
_NEARBY_FLOWS = (0.7, 0.85, 1.15, 1.3)
_CELLS = np.array([25, 40, 40])  # along storage, turbined flow and lateral flow


def region_points(problem: FitProblem) -> Points:
    """The two faces of the fit report, more coarsely, and a little of the region between them."""
    top, most = problem.top_flow_m3s, problem.spec.max_lateral_m3s
    count = 14 if problem.spec.min_storage_hm3 < problem.spec.max_storage_hm3 else DENSE_POINTS
    no_spill = mesh(_volumes(problem, 13), top * _spread(count), np.zeros(1))
    top_flow = mesh(problem.volumes(6), np.array([top]), np.linspace(0.0, most, count))
    between = mesh(_volumes(problem, 4), top * _PART_LOADS, most * _PART_LOAD_SPILLS)
    return mixture((DENSE_POINTS, no_spill), (DENSE_SPILL_VOLUMES, top_flow), (_PART_LOAD_SPILL_WEIGHT, between))


def refit_problem(problem: FitProblem, plant: Plant, visited: OperatingPoints, stages: Sequence[int]) -> FitProblem:
    """Operating points take the place of the case's window and flow range.

    Planes that let a plant idle through a flood over-estimate it in every lesser one, so they allow for no more than
    the largest release of these stages.
    """
    spec = replace(
        problem.spec,
        min_storage_hm3=plant.min_storage_hm3,
        max_storage_hm3=plant.max_storage_hm3,
        max_turbined_m3s=plant.max_turbined_m3s,
    )
    release_m3s = float(visited.largest_release_m3s[list(stages)].max())
    return replace(problem, spec=spec, idle_lateral_m3s=min(release_m3s, spec.max_lateral_m3s))


def refit_points(problem: FitProblem, these_stages: Points | None, all_stages: Points | None) -> Points:
    """Mostly where the plant ran. The rest keeps the planes sound where a new policy or other inflows may take it."""
    nearby = these_stages and mixture(
        *((1.0, _with_flow_times(factor, these_stages, problem)) for factor in _NEARBY_FLOWS)
    )
    visited = (_OWN_WEIGHT, these_stages), (_NEARBY_WEIGHT, nearby), (_ALL_STAGES_WEIGHT, all_stages)
    parts = [(share, _binned(points, problem)) for share, points in visited if points is not None]
    return mixture(*parts, (_REGION_WEIGHT, region_points(problem)))


def _with_flow_times(factor: float, points: Points, problem: FitProblem) -> Points:
    """Flows gather on the edges of the old planes, and will move to those of the new. A spill takes up the change."""
    flow = np.minimum(points.turbined_m3s * factor, problem.top_flow_m3s)
    lateral = np.maximum(points.lateral_m3s + points.turbined_m3s - flow, 0.0) * (points.lateral_m3s > 0)
    return points._replace(turbined_m3s=flow, lateral_m3s=lateral)


def _binned(points: Points, problem: FitProblem) -> Points:
    """The centre of weight of each occupied cell, so that a long simulation does not slow the fit."""
    spec, coordinates = problem.spec, np.array(points.coordinates)
    spans = (max(spec.max_storage_hm3 - spec.min_storage_hm3, 1e-9), problem.top_flow_m3s, spec.max_lateral_m3s)
    cells = np.round((coordinates.T - (spec.min_storage_hm3, 0.0, 0.0)) / spans * _CELLS)
    cell = np.unique(cells @ (1.0, 1e3, 1e6), return_inverse=True)[1]
    weight = np.bincount(cell, points.weight).astype(float)
    storage, flow, lateral = (np.bincount(cell, points.weight * axis) / weight for axis in coordinates)
    return Points(storage, flow, lateral, weight)


def _volumes(problem: FitProblem, count: int) -> Floats:
    low, high = problem.spec.min_storage_hm3, problem.spec.max_storage_hm3
    return np.unique(low + (high - low) * _spread(count))


def _spread(count: int) -> Floats:
    """Shares of a range, each the middle of an equal part of the dense grid's points."""
    return ((np.arange(count) + 0.5) * DENSE_POINTS / count - 0.5) / (DENSE_POINTS - 1)
