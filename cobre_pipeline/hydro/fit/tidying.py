"""Steps that every computed set of planes goes through. The plane through the origin is always the first."""

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.hydro.fit.region import FitProblem, Points
from cobre_pipeline.hydro.planes import plane_values

_NOISE = 1e-7  # a term is noise if it never moves its plane by more than this share of the largest term
_SMALLEST_COEFFICIENT = 1e-9  # the LP solver drops smaller ones


def tidied(planes: Floats, problem: FitProblem) -> Floats:
    """Without rounding noise, in a fixed order, and at least zero at no flow and full flow's flood."""
    spec = problem.spec
    reach = np.abs(planes) * (1.0, spec.max_storage_hm3, spec.max_turbined_m3s, spec.max_lateral_m3s)
    tidy = np.where((reach > _NOISE * reach[:, 2].max()) & (np.abs(planes) > _SMALLEST_COEFFICIENT), planes, 0.0)
    tidy[0, :2] = 0.0
    tidy[:, 1:3] = np.maximum(tidy[:, 1:3], 0.0)
    tidy[:, 0] = np.maximum(tidy[:, 0], -tidy[:, 1] * problem.min_storage_hm3)
    at_full_flow = tidy[:, 0] + tidy[:, 1] * problem.min_storage_hm3 + tidy[:, 2] * problem.top_flow_m3s
    tidy[:, 3] = np.clip(tidy[:, 3], -at_full_flow / problem.flood_m3s, 0.0)
    others = tidy[1:]
    ordered = np.vstack([tidy[:1], others[np.lexsort((others[:, 1], -others[:, 2]))]])
    return np.asarray(ordered + 0.0)  # −0.0 becomes 0.0


def binding(planes: Floats, points: Points, capacity_mw: float) -> Floats:
    """Without those that the others and the capacity make idle at all the points: each would be a row for nothing."""
    flow_alone = planes[~planes[:, [0, 1, 3]].any(axis=1)]
    if len(flow_alone) > 1:  # the first plane is one of them, and only the flattest can bind
        planes = np.vstack([flow_alone[flow_alone[:, 2].argmin()], planes[1:]])
    values = plane_values(planes, *points.coordinates)
    limits = np.vstack([values[:1], np.full_like(values[:1], capacity_mw), values[1:]])  # a tie goes to the earlier
    lowest = np.unique(limits.argmin(axis=0))
    return planes[[0, *(lowest[lowest > 1] - 1)]]


def merged(planes: Floats, problem: FitProblem) -> Floats:
    """Replace the closest two planes by their mean, for as long as they are within the case's tolerance."""
    reduction = problem.spec.reduction
    if reduction is None:
        return planes
    others = planes[1:]
    moments = _sample_moments(problem, reduction.samples) if reduction.method == "distance" else None
    while len(others) > 1:
        gaps = _angles_deg(others) if moments is None else _distances_percent(others, moments)
        np.fill_diagonal(gaps, np.inf)
        pair = list(np.unravel_index(gaps.argmin(), gaps.shape))
        if gaps.min() >= reduction.tolerance:
            break
        others = np.vstack([np.delete(others, pair, axis=0), others[pair].mean(axis=0)])
    return np.vstack([planes[:1], others])


def _angles_deg(planes: Floats) -> Floats:
    normals = np.column_stack([planes[:, 1:], -np.ones(len(planes))])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return np.asarray(np.degrees(np.arccos(np.clip(normals @ normals.T, -1.0, 1.0))))


def _distances_percent(planes: Floats, moments: Floats) -> Floats:
    differences = planes[:, None] - planes
    return np.asarray(100 * np.einsum("ijk,kl,ijl->ij", differences, moments, differences))


def _sample_moments(problem: FitProblem, samples: int) -> Floats:
    """The mean of x·xᵀ over seeded points x = (1, v, q, 0), in units of the plant's peak output."""
    spec = problem.spec
    low, high = (1.0, spec.min_storage_hm3, 0.0, 0.0), (1.0, spec.max_storage_hm3, spec.max_turbined_m3s, 0.0)
    points = np.random.default_rng(0).uniform(low, high, (samples, 4)) / problem.dense_mw.max()
    return np.asarray(points.T @ points / samples)
