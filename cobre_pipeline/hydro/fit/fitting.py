"""From a plant to its planes."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.plant import GivenPlane, Plant
from cobre_pipeline.case.settings.model import FitMethod
from cobre_pipeline.hydro.fit.hull import fit_hull
from cobre_pipeline.hydro.fit.operating_points import OperatingPoints
from cobre_pipeline.hydro.fit.optimized import fit_optimized
from cobre_pipeline.hydro.fit.region import FitProblem, fit_problem
from cobre_pipeline.hydro.fit.report import with_errors
from cobre_pipeline.hydro.fit.weighting import refit_points, refit_problem, region_points
from cobre_pipeline.hydro.planes import NO_PLANES, FitReport, PlantPlanes

_REFIT_THRIFT = 0.25  # a dispatch settles on the edges between planes, which more planes bring nearer the surface


class _PlaneSet(NamedTuple):
    planes: Floats
    validity: Floats
    report: FitReport


def fit_plant(plant: Plant, method: FitMethod, operating_points: OperatingPoints | None = None) -> PlantPlanes:
    """Planes for every stage that uses them in training or in simulation; equal inputs are fitted once.

    With `operating_points`, computed planes are weighted to them season by season, whatever the method.
    """
    stages_by_input: dict[tuple[tuple[GivenPlane, ...], FitProblem | None, int], list[int]] = {}
    for index, regime in enumerate(plant.regimes):
        if "fpha" in (regime.model, regime.simulation_model) and plant.has_turbines:
            stages = [stage for stage, used in enumerate(plant.stage_regime) if used == index]
            given, problem = regime.given_planes, fit_problem(plant, stages[0])
            for stage in stages:
                season = operating_points.stage_season[stage] if operating_points and not given else 0
                stages_by_input.setdefault((given, problem, season), []).append(stage)
    sets, stage_set = list[_PlaneSet](), np.full(len(plant.stage_ids), NO_PLANES)
    for (given, problem, _), stages in stages_by_input.items():
        stage_set[stages] = len(sets)
        if given:
            sets.append(_given(given, plant, problem))
        elif problem is None:
            raise ValueError(f"hydro {plant.id} has neither planes nor the geometry and tailrace to compute them")
        elif operating_points is None:
            sets.append(_computed(problem, method))
        else:
            sets.append(_refitted(refit_problem(problem, plant, operating_points, stages), operating_points, stages))
    return PlantPlanes(
        plant.id,
        plant.stage_ids,
        stage_set,
        np.repeat(np.arange(len(sets)), [len(each.planes) for each in sets]),
        np.vstack([np.zeros((0, 4)), *(each.planes for each in sets)]),
        np.vstack([np.zeros((0, 3)), *(each.validity for each in sets)]),
        tuple(each.report for each in sets),
    )


def with_planes_everywhere(plant: Plant) -> Plant:
    """The plant, simulated with planes in every stage where it has the data for them. Training is unchanged."""
    fitted = plant.forebay is not None
    regimes = (replace(each, simulation_model="fpha") if fitted and each.tailrace else each for each in plant.regimes)
    return replace(plant, regimes=tuple(regimes))


def _given(rows: tuple[GivenPlane, ...], plant: Plant, problem: FitProblem | None) -> _PlaneSet:
    table = np.array(rows, dtype=float)
    planes, kappas, validity = table[:, :4].copy(), table[:, 4], table[:, 5:]
    planes[:, 0] *= kappas
    report = FitReport("precomputed", float(kappas.min()), len(planes), plant.max_generation_mw)
    return _PlaneSet(planes, validity, with_errors(report, planes, problem) if problem else report)


def _computed(problem: FitProblem, method: FitMethod) -> _PlaneSet:
    if method == "optimized":
        return _reported(problem, method, fit_optimized(problem, region_points(problem)), 1.0, problem.top_flow_m3s)
    return _reported(problem, method, *fit_hull(problem, method), problem.spec.max_turbined_m3s)


def _refitted(problem: FitProblem, visited: OperatingPoints, stages: list[int]) -> _PlaneSet:
    points = refit_points(problem, visited.running(stages), visited.running())
    return _reported(problem, "refit", fit_optimized(problem, points, _REFIT_THRIFT), 1.0, problem.top_flow_m3s)


def _reported(
    problem: FitProblem, method: FitMethod | Literal["refit"], planes: Floats, kappa: float, top_flow_m3s: float
) -> _PlaneSet:
    validity = np.tile((problem.spec.min_storage_hm3, problem.spec.max_storage_hm3, top_flow_m3s), (len(planes), 1))
    report = FitReport(method, kappa, len(planes), problem.capacity_mw)
    return _PlaneSet(planes, validity, with_errors(report, planes, problem))
