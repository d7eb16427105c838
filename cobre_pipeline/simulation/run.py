"""Simulating a policy over many scenarios, streamed to Parquet."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.hydro.geometry import PlantGeometry
from cobre_pipeline.hydro.planes import PlantPlanes
from cobre_pipeline.lp.build.linking import link_stages
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.infeasibility.point import Infeasible, explain
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.policy.model import Policy
from cobre_pipeline.scenarios import paths
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.simulation.operator import Operator
from cobre_pipeline.simulation.physics import StagePhysics
from cobre_pipeline.simulation.stage_models import simulation_planes, stage_models
from cobre_pipeline.simulation.tables import scenario_tables
from cobre_pipeline.simulation.writer import TableWriter
from cobre_pipeline.workers.pool import Workers

_SIMULATION_STREAM = 1
_ROWS_PER_BATCH = 20_000
_MOST_SCENARIOS_PER_BATCH = 25


@dataclass(frozen=True)
class SimulationSummary:
    scenarios: int
    mean_cost: float  # discounted, with the value of what is left at the end
    std_cost: float
    unconverged_stages: int  # over all scenarios


def scenario_count(case: Case, scenarios: ScenarioModel) -> int:
    settings = case.settings.simulation
    if settings.selection == "enumerated":
        return math.prod(stage.opening_count for stage in scenarios.stages)
    return paths.library_size(scenarios, settings.sampling) if settings.selection == "replay" else settings.scenarios


def simulate(
    case: Case,
    geometries: Sequence[PlantGeometry],
    planes: Sequence[PlantPlanes],
    templates: Sequence[StageTemplate],
    scenarios: ScenarioModel,
    policy: Policy,
    workers: Workers,
    directory: Path,
    on_progress: Callable[[int, int], None] | None = None,
) -> SimulationSummary:
    """Write the result tables. `templates` are training's; `on_progress` gets the scenarios done and their total."""
    operator = _operator(case, geometries, simulation_planes(case, planes), templates, scenarios, policy)
    count, done, mean, squares, unconverged = scenario_count(case, scenarios), 0, 0.0, 0.0, 0
    with TableWriter(directory) as writer:
        try:
            for tables in _batches(operator, workers, count):
                writer.write(tables)
                for cost in tables["scenario_summary"]["total_cost"].to_pylist():  # Welford's running variance
                    done, deviation = done + 1, cost - mean
                    mean += deviation / done
                    squares += deviation * (cost - mean)
                unconverged += tables["stage_solves"]["converged"].to_pylist().count(False)
                if on_progress:
                    on_progress(done, count)
        except Infeasible as error:
            model = operator.stages[error.point.stage].at(error.point.state)
            remark = "The policy was not trained for a scenario like this one."
            raise explain(case, model.template, model.problem, error.point, remark) from None
    return SimulationSummary(count, mean, math.sqrt(squares / max(count - 1, 1)), unconverged)


def _operator(
    case: Case,
    geometries: Sequence[PlantGeometry],
    planes: Sequence[PlantPlanes],
    templates: Sequence[StageTemplate],
    scenarios: ScenarioModel,
    policy: Policy,
) -> Operator:
    constants = [stage.constant_values for stage in scenarios.stages]
    trained = link_stages(templates, case.initial_state, constants, policy[-1].keys, policy[-1].floor)
    ours = [(lp.outgoing_keys, own.lag_keys_out) for lp, own in zip(trained, scenarios.stages, strict=True)]
    if ours != [(own.keys, own.lag_keys) for own in policy]:
        message = "it was trained for other stages, reservoirs or inflow lags than this case has."
        raise CaseError([Problem("policy", "", "", message, "Train a policy for this case.")])
    stages = stage_models(case, geometries, planes, templates, trained, constants)
    physics = tuple(StagePhysics.of(case, own.position, own.production, planes) for own in stages)
    return Operator(case, stages, physics, scenarios, tuple(own.cuts for own in policy), [None] * len(stages))


def _batches(operator: Operator, workers: Workers, count: int) -> Iterator[dict[str, pa.Table]]:
    """The first scenario runs alone, and leaves the bases that all the others start from."""
    system, stages = operator.case.system, operator.case.stages
    rows = (1 + len(system.hydros) + len(system.thermals)) * sum(len(stage.time.block_ids) for stage in stages)
    size = min(max(_ROWS_PER_BATCH // rows, 1), _MOST_SCENARIOS_PER_BATCH)
    workers.share(operator)
    tables, bases = next(workers.map(_simulate_batch, [(0, 1)]))
    yield tables
    workers.update(_start_from, bases)
    spans = ((first, min(first + size, count)) for first in range(1, count, size))
    yield from (tables for tables, _ in workers.map(_simulate_batch, spans))


def _start_from(operator: Operator, bases: list[Basis | None]) -> None:
    operator.bases = bases


def _simulate_batch(operator: Operator, first: int, stop: int) -> tuple[dict[str, pa.Table], list[Basis | None]]:
    operations, bases = operator.follow({scenario: _path(operator, scenario) for scenario in range(first, stop)})
    case, lags = operator.case, [stage.step.incoming for stage in operator.scenarios.stages]
    probability = 1.0 / scenario_count(case, operator.scenarios)
    tables = scenario_tables(case, np.arange(first, stop), operations, probability, lags)
    return tables, bases if first == 0 else []


def _path(operator: Operator, scenario: int) -> paths.Path:
    model, settings = operator.scenarios, operator.case.settings.simulation
    if settings.selection == "enumerated":
        openings, rest = [], scenario
        for stage in reversed(model.stages):
            rest, opening = divmod(rest, stage.opening_count)
            openings.append(opening)
        return paths.opening_path(model, openings[::-1])
    if settings.selection == "replay":
        return paths.replay_path(model, settings.sampling, scenario)
    return paths.sample_path(model, settings.sampling, (_SIMULATION_STREAM, scenario))
