"""The forward pass: where the policy goes, and what it costs."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.sddp import passes
from cobre_pipeline.sddp.passes import Branch, Trial
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.risk import risk_weights
from cobre_pipeline.workers.pool import Workers

Bases = tuple[tuple[Basis, ...], ...]  # by stage: those of the last forward pass


@dataclass(frozen=True)
class ForwardPass:
    trials: list[list[Trial]]  # by stage
    paths: int
    cost: float
    cost_std: float
    kind: str
    stage_costs: Floats  # mean
    effort: Effort


def sampled_pass(
    problem: Multistage,
    workers: Workers,
    sampling: Sampling,
    streams: list[tuple[int, ...]],
    bases: Bases,
    rough: bool = False,
) -> ForwardPass:
    tasks = ((sampling, stream, [_pick(own, lane) for own in bases], rough) for lane, stream in enumerate(streams))
    trials, costs, effort = [list[Trial]() for _ in problem.stages], [], Effort()
    for trajectory in workers.map(passes.forward, tasks):
        effort.add(trajectory.effort)
        for stage, trial in enumerate(trajectory.trials):
            trials[stage].append(trial)
        if len(trajectory.costs) == len(problem.stages):
            costs.append(trajectory.costs)
    by_stage = np.array(costs or [[np.nan] * len(problem.stages)])
    totals = by_stage @ np.cumprod([1.0, *(stage.discount for stage in problem.stages[:-1])])
    std = float(totals.std(ddof=1)) if len(totals) > 1 else 0.0
    kind = "statistical"
    if not any(len(stage.random_values) for stage in problem.stages):
        kind = "exact"
    elif any(risk.weight > 0 and risk.alpha < 1 for risk in map(problem.risk_over, range(len(problem.stages)))):
        kind = "mean_cost"
    return ForwardPass(trials, len(streams), float(totals.mean()), std, kind, by_stage.mean(axis=0), effort)


def enumerated_pass(problem: Multistage, workers: Workers, bases: Bases) -> ForwardPass:
    """Visit every node of the tree once, which gives the policy's exact cost."""
    level = [(np.zeros(0), problem.scenarios.initial_lags)]
    trials, tree, effort = list[list[Trial]](), list[list[list[Branch | None]]](), Effort()
    for stage in range(len(problem.stages)):
        nodes = [Trial(state, lags, _pick(bases[stage], lane)) for lane, (state, lags) in enumerate(level)]
        results = list(workers.map(passes.branch, ((stage, node) for node in nodes)))
        trials.append([Trial(node.state, node.lags, own[1]) for node, own in zip(nodes, results, strict=True)])
        tree.append([branches for branches, _, _ in results])
        level = [(own.state, own.lags) for branches in tree[-1] for own in branches if own]
        for _, _, own_effort in results:
            effort.add(own_effort)
    costs = [np.array([[own.cost if own else np.nan for own in branches] for branches in nodes]) for nodes in tree]
    if any(np.isnan(own).any() for own in costs):
        return ForwardPass(trials, len(level), np.nan, 0.0, "exact", np.full(len(costs), np.nan), effort)
    later = np.zeros(len(level))
    for stage in reversed(range(len(costs))):
        totals = costs[stage] + problem.stages[stage].discount * later.reshape(costs[stage].shape)
        later = np.array([risk_weights(problem.risk_over(stage), own) @ own for own in totals])
    return ForwardPass(trials, len(level), float(later[0]), 0.0, "exact", np.array([c.mean() for c in costs]), effort)


def _pick(bases: tuple[Basis, ...], lane: int) -> Basis | None:
    return bases[lane % len(bases)] if bases else None
