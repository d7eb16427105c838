"""The classic fit: the concave envelope of a grid, thinned to the plane budget and scaled by κ."""

from typing import Literal

import numpy as np
from scipy.spatial import ConvexHull

from cobre_pipeline.arrays import Floats
from cobre_pipeline.hydro.fit.region import DENSE_POINTS, FitProblem, Points, mesh
from cobre_pipeline.hydro.fit.tidying import merged, tidied
from cobre_pipeline.hydro.planes import envelope_mw, plane_values

_TOUCHING = 1e-9  # relative to the peak output


def fit_hull(problem: FitProblem, rule: Literal["worst_case", "mse"]) -> tuple[Floats, float]:
    """The planes, already scaled, and their κ."""
    spec = problem.spec
    volumes = problem.volumes(spec.storage_points if problem.varies_with_storage else 1)
    flows = np.linspace(0.0, spec.max_turbined_m3s, spec.turbined_points)
    grid = mesh(volumes, flows, np.zeros(1))
    exact = problem.surface.generation_mw(*grid.coordinates)
    if exact.max() <= 0:
        return np.zeros((1, 4)), 1.0
    facets = _upper_facets(problem, volumes, flows, exact.reshape(len(volumes), len(flows)))
    planes = merged(_best_subset(facets, problem), problem)
    planes[:, 3] = _spillage_slopes(planes, problem, grid, exact)
    planes = tidied(planes, problem)
    kappa = _kappa(rule, exact, envelope_mw(planes, *grid.coordinates))
    return tidied(kappa * planes, problem), kappa


def _upper_facets(problem: FitProblem, volumes: Floats, flows: Floats, exact: Floats) -> Floats:
    """Those of the smallest concave function over the grid that rises with storage and flow."""
    rising = np.maximum.accumulate(np.maximum.accumulate(exact, axis=0), axis=1)
    peak, fixed = rising.max(), len(volumes) == 1
    width = 1.0 if fixed else volumes[-1] - volumes[0]
    x, y = np.meshgrid(np.linspace(0.0, 1.0, max(len(volumes), 2)), flows / flows[-1], indexing="ij")
    cloud = np.column_stack([x.ravel(), y.ravel(), np.broadcast_to(rising / peak, x.shape).ravel()])
    # The first keeps zero flow feasible below the window; the second gives a flat cloud some volume.
    idle = 0.0 if fixed else (problem.min_storage_hm3 - volumes[0]) / width
    hull = ConvexHull(np.vstack([cloud, (idle, 0.0, 0.0), (0.5, 0.5, -1.0)]))
    upper = hull.equations[hull.equations[:, 2] > 1e-9]
    by_x, by_y, _, intercept = (-upper / upper[:, 2:3] * peak).T
    by_v = np.zeros_like(by_x) if fixed else by_x / width
    return np.column_stack([intercept - by_v * volumes[0], by_v, by_y / flows[-1], np.zeros_like(by_v)])


def _best_subset(facets: Floats, problem: FitProblem) -> Floats:
    """The origin plane and those that lower the envelope most. Any subset still covers the grid."""
    flows = np.linspace(0.0, problem.spec.max_turbined_m3s, DENSE_POINTS)
    volumes = problem.volumes(DENSE_POINTS)
    origin = np.argmin(facets[:, 0] + facets[:, 1] * volumes[-1])
    binding = [plane_values(facets, volume, flows, 0.0).argmin(axis=0) for volume in volumes]
    candidates = facets[[origin, *np.unique(binding)]]
    values = plane_values(candidates, *mesh(volumes, flows, np.zeros(1)).coordinates)
    chosen, least_gain = [0], _TOUCHING * values[0].sum()
    while len(chosen) < problem.spec.max_planes:
        best, gain = _best_addition(values, chosen)
        if gain <= least_gain:
            return candidates[chosen]
        chosen.append(best)
    for place in range(1, len(chosen)):  # early choices were made without knowing the later ones
        chosen[place] = _best_addition(values, chosen[:place] + chosen[place + 1 :])[0]
    return candidates[list(dict.fromkeys(chosen))]


def _best_addition(values: Floats, chosen: list[int]) -> tuple[int, float]:
    gains = np.maximum(values[chosen].min(axis=0) - values, 0.0).sum(axis=1)
    return int(gains.argmax()), float(gains.max())


def _spillage_slopes(planes: Floats, problem: FitProblem, grid: Points, exact: Floats) -> Floats:
    """For each plane, the least-squares loss per unit of lateral flow, averaged over the points where it binds."""
    laterals = np.linspace(0.0, problem.spec.max_lateral_m3s, problem.spec.lateral_points)
    flooded = problem.surface.generation_mw(grid.storage_hm3[:, None], grid.turbined_m3s[:, None], laterals)
    slopes = (flooded - exact[:, None]) @ laterals / (laterals @ laterals)
    excess = plane_values(planes, *grid.coordinates) - envelope_mw(planes, *grid.coordinates)
    binds = excess <= excess.min(axis=1, keepdims=True) + _TOUCHING * exact.max()
    return np.asarray(binds @ slopes / binds.sum(axis=1))


def _kappa(rule: Literal["worst_case", "mse"], exact: Floats, envelope: Floats) -> float:
    if rule == "mse":
        return float(envelope @ exact / (envelope @ envelope))
    # Where the plant has no head at all, only κ = 0 would stay under it.
    running = exact > 0
    return min(1.0, float((exact[running] / envelope[running]).min()))
