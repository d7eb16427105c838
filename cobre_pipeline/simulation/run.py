"""Simulating a policy over many scenarios, streamed to Parquet."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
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
from cobre_pipeline.policy.model import Policy
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.sampling.paths import constant_values_under
from cobre_pipeline.simulation.operator import Operator, Start
from cobre_pipeline.simulation.output.tables import result_tables
from cobre_pipeline.simulation.output.writer import TableWriter
from cobre_pipeline.simulation.physics import StagePhysics
from cobre_pipeline.simulation.selection import Selection
from cobre_pipeline.simulation.stages.building import simulation_planes, stage_models
from cobre_pipeline.simulation.stages.ties import known_states
from cobre_pipeline.workers.pool import Workers

_ROWS_PER_BATCH = 20_000
_MOST_SCENARIOS_PER_BATCH = 25


@dataclass(frozen=True)
class SimulationSummary:
    scenarios: int
    mean_cost: float  # discounted, with the value of what is left at the end
    std_cost: float
    unconverged_stages: int  # over all scenarios


def scenario_count(case: Case, scenarios: ScenarioModel) -> int:
    return Selection.of(case, scenarios).count


def simulate(
    case: Case,
    geometries: Sequence[PlantGeometry],
    planes: Sequence[PlantPlanes],
    templates: Sequence[StageTemplate],
    scenarios: ScenarioModel,
    policy: Policy,
    workers: Workers,
    directory: Path,
    on_progress: Callable[[int, int], object] | None = None,
) -> SimulationSummary:
    """Write the result tables. `templates` are training's; `on_progress` gets the scenarios done and their total."""
    operator = _operator(case, geometries, simulation_planes(case, planes), templates, scenarios, policy)
    count, unconverged, costs, probabilities = operator.selection.count, 0, list[float](), list[float]()
    with TableWriter(directory) as writer:
        try:
            for tables in _batches(operator, workers, count):
                writer.write(tables)
                costs += tables["scenario_summary"]["total_cost"].to_pylist()
                probabilities += tables["scenario_summary"]["probability"].to_pylist()
                unconverged += tables["stage_solves"]["converged"].to_pylist().count(False)
                if on_progress:
                    on_progress(len(costs), count)
        except Infeasible as error:
            model = operator.stages[error.point.stage].at(error.point.state)
            remark = "The policy was not trained for a scenario like this one."
            raise explain(case, model.template, model.problem, error.point, remark) from None
    mean = float(np.average(costs, weights=probabilities))
    variance = float(np.average((np.array(costs) - mean) ** 2, weights=probabilities)) * count / max(count - 1, 1)
    return SimulationSummary(count, mean, math.sqrt(variance), unconverged)


def _operator(
    case: Case,
    geometries: Sequence[PlantGeometry],
    planes: Sequence[PlantPlanes],
    templates: Sequence[StageTemplate],
    scenarios: ScenarioModel,
    policy: Policy,
) -> Operator:
    selection = Selection.of(case, scenarios)
    model, graph = selection.model, scenarios.graph
    if model.histories and len(policy) == len(model.declared_graph.nodes):
        # The policy comes from a study that did not expand the graph, so its cuts serve every history.
        policy = tuple(policy[origin] for origin in model.histories.origins)
    constants = constant_values_under(model, selection.settings.sampling)
    trained = link_stages(templates, case.initial_state, constants, policy[-1].keys, cycle_start=graph.cycle_start)
    states = [(trained[node.stage].outgoing_keys, model.stages[node.stage].lag_keys_out) for node in graph.nodes]
    if states != [(part.keys, part.lag_keys) for part in policy]:
        message = "it was trained for other stages, nodes, reservoirs or inflow lags than this case has."
        raise CaseError([Problem("policy", "", "", message, "Train a policy for this case.")])
    # The floor is part of the policy, which may have been trained on other costs.
    floors = {node.stage: part.floor for node, part in zip(graph.nodes, policy, strict=True)}
    floored = [replace(problem, future_floor=floors[stage]) for stage, problem in enumerate(trained)]
    stages = stage_models(case, geometries, planes, templates, floored, constants)
    physics = tuple(StagePhysics.of(case, stage.position, stage.production, planes) for stage in stages)
    return Operator(case, stages, physics, selection, tuple(part.cuts for part in policy), known_states(model, policy))


def _batches(operator: Operator, workers: Workers, count: int) -> Iterator[dict[str, pa.Table]]:
    """The first scenario runs alone, and leaves the bases that all the others start from."""
    system, blocks = operator.case.system, sum(len(stage.time.block_ids) for stage in operator.selection.stages)
    rows = (1 + len(system.hydros) + len(system.thermals)) * blocks
    size = min(max(_ROWS_PER_BATCH // rows, 1), _MOST_SCENARIOS_PER_BATCH)
    workers.share(operator)
    tables, starts = next(workers.map(_simulate_batch, [(0, 1)]))
    yield tables
    workers.update(_start_from, starts)
    spans = ((first, min(first + size, count)) for first in range(1, count, size))
    yield from (tables for tables, _ in workers.map(_simulate_batch, spans))


def _start_from(operator: Operator, starts: list[Start]) -> None:
    operator.starts = starts


def _simulate_batch(operator: Operator, first: int, stop: int) -> tuple[dict[str, pa.Table], list[Start]]:
    paths, routes = operator.selection.batch(range(first, stop))
    operations, starts = operator.follow(dict(enumerate(paths, first)))
    lags = [stage.step.incoming for stage in operator.selection.model.stages]
    return result_tables(operator.case, routes, operations, lags), starts if first == 0 else []
