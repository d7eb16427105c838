"""The forward pass: where the policy goes, and what it costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Sampling, TrainingSettings
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.sddp.passes import tasks
from cobre_pipeline.sddp.passes.tasks import Draw, Step, Trial, first_trial
from cobre_pipeline.sddp.problem import START, Multistage, by_node
from cobre_pipeline.sddp.risk import is_averse, risk_weights
from cobre_pipeline.workers.pool import Workers

NodeBases = tuple[tuple[Basis, ...], ...]  # by node: a few from the last pass
_BASES_KEPT = 16

# Loading an LP costs as much as two or three solves, so a task takes many outcomes, unless others would wait for it.
_OUTCOMES_PER_TASK = 25
_OUTCOMES_PER_FIRST_TASK = 5  # the first stage has a single state
# A pass goes round a cycle until this share of the first lap's money is left, and so shrinks the error as much.
_DISCOUNT_OF_A_PASS = 0.6
_MOST_STEPS = 3000


@dataclass(frozen=True)
class ForwardPass:
    trials: list[list[Trial]]  # by step, from the start on
    bases: list[tuple[int, Basis]]  # with their nodes
    paths: int
    cost: float
    cost_std: float
    kind: str
    stage_costs: Floats  # mean
    effort: Effort


def enumerates(problem: Multistage, settings: TrainingSettings) -> bool:
    """A tree with a node for each history of inflows learns nothing at the nodes that a pass leaves out."""
    return settings.enumerated or problem.scenarios.expanded


def sampled_pass(
    problem: Multistage,
    workers: Workers,
    relaxation: str,
    sampling: Sampling,
    draws: Sequence[Draw],
    steps: int,
    bases: NodeBases,
) -> ForwardPass:
    """The cost is that of the paths that are not narrowed, if there are any."""
    all_narrowed = all(draw.narrowing for draw in draws)
    paths = (
        (relaxation, sampling, draw, steps, [pick(kept, lane) for kept in bases]) for lane, draw in enumerate(draws)
    )
    trials, found, costs, totals, effort = [list[Trial]() for _ in range(steps)], [], [], [], Effort()
    for draw, trajectory in zip(draws, workers.map(tasks.follow_path, paths), strict=True):
        effort.add(trajectory.effort)
        for step, (trial, node) in enumerate(zip(trajectory.trials, trajectory.nodes, strict=False)):
            trials[step].append(trial)
            found += [(node, trial.basis)] if trial.basis else []
        if len(trajectory.costs) == steps and (all_narrowed or draw.narrowing is None):
            costs.append(trajectory.costs)
            discounts = [problem.stages[node].discount for node in trajectory.nodes[:-1]]
            totals.append(trajectory.costs @ np.cumprod([1.0, *discounts]))
    mean, std = float(np.mean(totals or np.nan)), float(np.std(totals, ddof=1)) if len(totals) > 1 else 0.0
    stage_costs = np.mean(costs or [[np.nan] * steps], axis=0)
    return ForwardPass(trials, found, len(draws), mean, std, _kind(problem, relaxation, False), stage_costs, effort)


def enumerated_pass(problem: Multistage, workers: Workers, relaxation: str, bases: NodeBases) -> ForwardPass:
    """Follow every path of the graph, which gives the policy's exact cost."""
    level, reach = [first_trial(problem)], np.ones(1)
    trials, found, tree, stage_costs, effort = [], [], [], [], Effort()
    for _ in problem.risks:
        first_children = [problem.children(trial.node).nodes[0] for trial in level]
        level = [replace(trial, basis=pick(bases[first_children[at]], at)) for at, trial in enumerate(level)]
        steps, level = branch_out(problem, workers, relaxation, level, effort)
        found += [(node, trial.basis) for node, trial in zip(first_children, level, strict=True) if trial.basis]
        trials.append(level)
        tree.append(steps)
        chances = [
            chance * problem.outcomes_after(at.node).probability for chance, at in zip(reach, level, strict=True)
        ]
        following = [step for after in steps for step in after]
        reach = np.concatenate([np.zeros(0), *chances])
        stage_costs.append(reach @ [step.cost if step else np.nan for step in following])
        level, reach = [step.trial for step in following if step], reach[[bool(step) for step in following]]
    cost = np.nan if np.isnan(stage_costs).any() else _nested_cost(problem, trials, tree)
    kind = _kind(problem, relaxation, True)
    return ForwardPass(trials, found, len(level), cost, 0.0, kind, np.array(stage_costs), effort)


def branch_out(
    problem: Multistage, workers: Workers, relaxation: str, trials: list[Trial], effort: Effort
) -> tuple[list[list[Step | None]], list[Trial]]:
    """Every outcome after each trial; and the trials, each with a basis that was found for it."""
    pieces = shares(problem, trials)
    steps, trials = [list[Step | None]() for _ in trials], list(trials)
    solved = workers.map(tasks.follow_outcomes, [(relaxation, trials[at], share) for at, share in pieces])
    for (at, _), (followed, basis, spent) in zip(pieces, solved, strict=True):
        steps[at] += followed
        trials[at] = replace(trials[at], basis=basis)
        effort.add(spent)
    return steps, trials


def shares(problem: Multistage, trials: Sequence[Trial]) -> list[tuple[int, range]]:
    """The tasks for these trials. They do not depend on the number of workers, and so neither do the results."""
    pieces = []
    for at, trial in enumerate(trials):
        count = len(problem.outcomes_after(trial.node).node)
        parts = max(count // (_OUTCOMES_PER_FIRST_TASK if trial.node == START else _OUTCOMES_PER_TASK), 1)
        pieces += [(at, range(count * part // parts, count * (part + 1) // parts)) for part in range(parts)]
    return pieces


def steps_of_pass(problem: Multistage, iteration: int) -> int:
    """On a cycle, every second pass is twice as long, every fourth four times, and so on: no state is out of reach."""
    stages, start = len(problem.risks), problem.graph.cycle_start
    if start is None:
        return stages
    discounts = {node.stage: lp.discount for node, lp in zip(problem.graph.nodes, problem.stages, strict=True)}
    lap = sum(math.log(discounts[stage]) for stage in range(start, stages))
    laps = math.ceil(math.log(_DISCOUNT_OF_A_PASS) / lap) * (iteration & -iteration)
    return stages + min(laps * (stages - start), max(_MOST_STEPS, stages - start))


def renewed_bases(bases: NodeBases, found: Sequence[tuple[int, Basis]]) -> NodeBases:
    new = by_node(found)
    return tuple(tuple(new.get(node, kept)[:_BASES_KEPT]) for node, kept in enumerate(bases))


def pick(bases: Sequence[Basis], lane: int) -> Basis | None:
    return bases[lane % len(bases)] if bases else None


def _nested_cost(problem: Multistage, trials: list[list[Trial]], tree: list[list[list[Step | None]]]) -> float:
    later = [step.trial.future_cost for after in tree[-1] for step in after if step]
    for level, steps in zip(reversed(trials), reversed(tree), strict=True):
        following, later = iter(later), []
        for trial, after in zip(level, steps, strict=True):
            totals = np.array([s.cost + problem.stages[s.trial.node].discount * next(following) for s in after if s])
            probability = problem.outcomes_after(trial.node).probability
            later.append(float(risk_weights(problem.risk_after(trial.node), totals, probability) @ totals))
    return later[0]


def _kind(problem: Multistage, relaxation: str, enumerated: bool) -> str:
    if not problem.relaxation(relaxation).same_columns:
        return "relaxed"
    if problem.graph.cycle_start is not None:
        return "mean_cost"
    is_chain = len(problem.stages) == len(problem.risks)
    if enumerated or (is_chain and not any(len(stage.random_values) for stage in problem.stages)):
        return "exact"
    return "mean_cost" if any(map(is_averse, problem.risks[:-1] or problem.risks)) else "statistical"
