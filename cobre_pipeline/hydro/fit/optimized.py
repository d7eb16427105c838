"""The optimized fit: start from the hull, move the planes to cut the error, and drop those that gain little.

Each plane is c₀ + c₁·(storage above the minimum) + c₂·(flow) + c₃·(lateral flow short of the idle limit), all scaled
to about 1. With no coefficient negative the signs hold, and an idle plant is feasible at any storage up to that limit.
The first plane has c₂ alone, so an idle plant generates nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.hydro.fit.descent import TERMS, Target
from cobre_pipeline.hydro.fit.region import FitProblem, Points, mesh
from cobre_pipeline.hydro.fit.tidying import binding, merged, tidied

_STEPS, _TRIAL_STEPS = 30, 8
_MOST_START_POINTS = 11  # along each axis; the planes move off the hull anyway
MOST_PLANES = 30
# A plane is a row in every block of every LP. It stays if it saves both these shares, of the error and of the output.
_GAIN_OF_ERROR, _GAIN_OF_OUTPUT = 0.01, 6e-5
_NEGLIGIBLE_TERM = 5e-4  # of the output; the solver is faster without such coefficients


def fit_optimized(problem: FitProblem, points: Points, thrift: float = 1.0) -> Floats:
    """Planes of low absolute error at the weighted points. `thrift` scales what a plane must gain to be kept."""
    exact_mw = problem.surface.generation_mw(*points.coordinates)
    if exact_mw.max() <= 0:
        return np.zeros((1, TERMS))
    units = _Units(problem, min(float(exact_mw.max()), problem.capacity_mw))
    output = np.minimum(exact_mw, problem.capacity_mw) / units.output_mw
    free_above = np.where(exact_mw < problem.capacity_mw, np.inf, output)
    target = Target(units.terms(points), output, points.weight, free_above)
    planes = _without_negligible_terms(_pruned(_hull_planes(units, target), target, thrift), target)
    return binding(tidied(merged(units.in_mw(planes), problem), problem), points, problem.capacity_mw)


@dataclass(frozen=True)
class _Units:
    problem: FitProblem
    output_mw: float

    @property
    def scales(self) -> Floats:
        """Of storage, turbined flow and lateral flow."""
        problem, spec = self.problem, self.problem.spec
        per_hm3 = 1 / (spec.max_storage_hm3 - problem.min_storage_hm3) if problem.varies_with_storage else 0.0
        return np.array([per_hm3, 1 / problem.top_flow_m3s, -1 / spec.max_lateral_m3s])

    @property
    def origin(self) -> Floats:
        return np.array([self.problem.min_storage_hm3, 0.0, self.problem.idle_lateral_m3s])

    def terms(self, points: Points) -> Floats:
        scaled = (np.array(points.coordinates) - self.origin[:, None]) * self.scales[:, None]
        return np.vstack([np.ones(len(points.weight)), scaled])

    def in_mw(self, planes: Floats) -> Floats:
        slopes = planes[:, 1:] * self.scales
        return self.output_mw * np.column_stack([planes[:, 0] - slopes @ self.origin, slopes])


def _hull_planes(units: _Units, target: Target) -> Floats:
    """The origin plane, and the facets of the hull of the case's grid that lower the envelope most."""
    problem, spec = units.problem, units.problem.spec
    counts = np.minimum((spec.storage_points, spec.turbined_points, spec.lateral_points), _MOST_START_POINTS)
    volumes = np.union1d(problem.volumes(counts[0]), problem.min_storage_hm3)
    grid = mesh(
        volumes if problem.varies_with_storage else problem.volumes(1),
        np.linspace(0.0, problem.top_flow_m3s, counts[1]),
        np.linspace(0.0, spec.max_lateral_m3s, counts[2]),
    )
    facets = _upper_facets(units.terms(grid), problem.surface.generation_mw(*grid.coordinates) / units.output_mw)
    flow = target.terms[2]
    chosen = [np.array([0.0, 0.0, (target.output[flow > 0] / flow[flow > 0]).max(), 0.0])]
    envelope, values = chosen[0] @ target.terms, facets @ target.terms
    while len(chosen) < min(spec.max_planes, MOST_PLANES):
        gains = np.maximum(envelope - values, 0.0) @ target.weight
        if gains.max() < 1e-7:
            break
        chosen.append(facets[gains.argmax()])
        envelope = np.minimum(envelope, values[gains.argmax()])
    return np.array(chosen)


def _upper_facets(terms: Floats, output: Floats) -> Floats:
    varying = np.flatnonzero(np.ptp(terms, axis=1) > 0)
    cloud = np.column_stack([*terms[varying], output])
    below = (*cloud[:, :-1].mean(axis=0), -1.0)  # gives a flat cloud some volume
    # Grids are full of coplanar points; QJ shakes them apart, with a fixed seed.
    equations = ConvexHull(np.vstack([cloud, below]), qhull_options="QJ").equations
    upper = equations[equations[:, -2] > 1e-3]
    facets = np.zeros((len(upper), TERMS))
    facets[:, [*varying, 0]] = -np.delete(upper, -2, axis=1) / upper[:, -2:-1]
    return np.unique(np.maximum(facets, 0.0).round(6), axis=0)


def _pruned(planes: Floats, target: Target, thrift: float) -> Floats:
    planes, error = target.descend(planes, _movable(planes), _STEPS)
    while len(planes) > 1:
        errors = target.errors_without_each(planes)[1:]
        fewer, fewer_error = np.delete(planes, 1 + errors.argmin(), axis=0), float(errors.min())
        price = thrift * max(_GAIN_OF_ERROR * error, _GAIN_OF_OUTPUT)
        if fewer_error > error:  # let the others close the gap before judging
            fewer, fewer_error = target.descend(fewer, _movable(fewer), _TRIAL_STEPS)
        if fewer_error > error + price:
            break
        planes, error = fewer, fewer_error
    return target.descend(planes, _movable(planes), _STEPS)[0]


def _without_negligible_terms(planes: Floats, target: Target) -> Floats:
    while ((planes > 0) & (planes < _NEGLIGIBLE_TERM)).any():
        kept = planes >= _NEGLIGIBLE_TERM
        planes = target.descend(planes * kept, kept, _TRIAL_STEPS)[0]
    return planes


def _movable(planes: Floats) -> Bools:
    movable = np.ones(planes.shape, dtype=bool)
    movable[0] = (False, False, True, False)
    return movable
