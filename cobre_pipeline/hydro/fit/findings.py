"""What a planner should know about the fitted planes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.hydro.plant import Plant
from cobre_pipeline.case.hydro.production.common import MODELS
from cobre_pipeline.case.problems import Problem, some
from cobre_pipeline.hydro.exact import surface_of
from cobre_pipeline.hydro.fit.region import Points, mesh
from cobre_pipeline.hydro.planes import PlantPlanes, envelope_mw

_NOTABLE_STEP = 0.005  # of capacity, between the mean outputs of consecutive stages
_NOTABLE_DISCARD = 0.001  # of the mean output
_GRID_POINTS = 11


def fit_warnings(case: Case, planes: Sequence[PlantPlanes]) -> tuple[Problem, ...]:
    """At most one warning of each kind. `planes` are in the order of `case.plants`."""
    return (*_discarded_energy(case, planes), *_less_conservative_stages(case, planes))


def _discarded_energy(case: Case, planes: Sequence[PlantPlanes]) -> Iterator[Problem]:
    hours = np.array([stage.hours for stage in case.calendar.stages])
    discarded_mw, exact_mw, kappas = np.zeros(len(planes)), 0.0, []
    for position, plant in enumerate(planes):
        for index, report in enumerate(plant.reports):
            if report.method == "worst_case":
                share = hours[plant.stage_set == index].sum() / hours.sum()
                discarded_mw[position] += share * report.discarded_mw
                exact_mw += share * report.mean_exact_mw
                kappas.append(report.kappa)
    total_mw = discarded_mw.sum()
    if total_mw > _NOTABLE_DISCARD * exact_mw > 0:
        worst_first = [int(position) for position in np.argsort(-discarded_mw, kind="stable") if discarded_mw[position]]
        message = (
            f"worst-case κ (as low as {min(kappas):.3f}) discards {total_mw:,.1f} MW on average over the fitted "
            f"ranges, {total_mw / exact_mw:.1%} of these plants' output, or {total_mw * hours.sum() / 1e3:,.1f} GWh "
            "over the study."
        )
        fix = 'For planes closer to the real plants, set it to "optimized" or "mse".'
        yield Problem(
            "config.json", some(map(case.system.hydros.label, worst_first)), "modeling.fpha_fit", message, fix
        )


def _less_conservative_stages(case: Case, planes: Sequence[PlantPlanes]) -> Iterator[Problem]:
    steps = [
        (excess, position, stage)
        for position, (plant, fitted) in enumerate(zip(case.plants, planes, strict=True))
        for stage, excess in _steps_down(plant, fitted)
    ]
    if steps:
        steps.sort(key=lambda step: -step[0])
        excess, position, stage = steps[0]
        before, after = case.plants[position].stage_ids[stage : stage + 2]
        message = (
            f"a stage's production model is less conservative than the next stage's. At most, stage {before} credits "
            f"{case.system.hydros.label(position)} with {excess:.1%} of its capacity more than stage {after} does, "
            "which favours using water before the change."
        )
        fix = "If that is not intended, give both stages the same model, or the earlier one the lower planes."
        yield Problem(MODELS, some(case.system.hydros.label(step[1]) for step in steps), "model", message, fix)


def _steps_down(plant: Plant, planes: PlantPlanes) -> Iterator[tuple[int, float]]:
    """Stages whose model credits more than the next one's, and by what share of capacity."""
    seen = set[tuple[int, int]]()
    for stage, pair in enumerate(pairwise(plant.stage_regime)):
        if pair[0] == pair[1] or pair in seen or not (plant.uses_planes(stage) or plant.uses_planes(stage + 1)):
            continue
        seen.add(pair)
        points = _common_points(plant, stage)
        credits = [_model_mw(plant, planes, at, points) for at in (stage, stage + 1)]
        surfaces = [surface_of(plant, at) for at in (stage, stage + 1)]
        step_mw = credits[0] - credits[1]
        if surfaces[0] and surfaces[1]:  # a higher tailrace next season is physics, not caution
            exact = [each.generation_mw(*points.coordinates) for each in surfaces if each]
            step_mw -= np.minimum(exact[0], plant.max_generation_mw) - np.minimum(exact[1], plant.max_generation_mw)
        excess = float(points.weight @ step_mw) / plant.max_generation_mw
        if excess > _NOTABLE_STEP:
            yield stage, excess


def _common_points(plant: Plant, stage: int) -> Points:
    """Where the two stages' fitting windows overlap, or else the gap between them."""
    specs = [plant.regime(at).fit for at in (stage, stage + 1)]
    ends = max(spec.min_storage_hm3 for spec in specs), min(spec.max_storage_hm3 for spec in specs)
    top_m3s = min(plant.max_turbined_m3s, *(spec.max_turbined_m3s for spec in specs))
    return mesh(np.linspace(*ends, _GRID_POINTS), np.linspace(0.0, top_m3s, _GRID_POINTS), np.zeros(1))


def _model_mw(plant: Plant, planes: PlantPlanes, stage: int, points: Points) -> Floats:
    if plant.uses_planes(stage):
        limit_mw = envelope_mw(planes.in_stage(stage), *points.coordinates)
    else:
        limit_mw = plant.regime(stage).productivity_mw_per_m3s * points.turbined_m3s
    return np.minimum(limit_mw, plant.max_generation_mw)
