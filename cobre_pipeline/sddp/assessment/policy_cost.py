"""What a trained policy costs, risk included: exactly on a small tree, and otherwise by an estimate from above.

Under CVaR the mean cost of some paths bounds nothing. The estimate is that of Guigues, Shapiro and Cheng: along a path,
each measure is replaced by a disutility whose mean is never below it. Here every outcome is solved at each step and
only what the cuts miss is sampled, so the estimate has no variance once the cuts are right.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.scenarios.sampling.streams import Purpose, generator
from cobre_pipeline.sddp.passes.forward import branch_out, enumerated_pass
from cobre_pipeline.sddp.passes.tasks import Step, first_trial
from cobre_pipeline.sddp.problem import TRUE_LP, Multistage
from cobre_pipeline.sddp.risk import disutility, is_averse, risk_weights, value_at_risk
from cobre_pipeline.sddp.stopping import half_interval
from cobre_pipeline.workers.pool import Workers

_STREAM = 3  # after those of training, simulation and the stopping rule
_FEWEST_PATHS, _MOST_PATHS = 20, 400
_TOWARD_THE_TAIL = 0.8  # the share of the draws that follows the risk weights; the rest keeps every outcome possible


@dataclass(frozen=True)
class PolicyCost:
    cost: float
    ci95: float
    kind: Literal["exact", "upper"]


class _Draw(NamedTuple):
    node: int
    objectives: Floats
    chosen: int
    likelihood: float  # of the chosen outcome, over the chance that it had to be drawn
    step: Step


def policy_cost(problem: Multistage, workers: Workers, solves: float, seed: int) -> PolicyCost | None:
    """Within about that many solves, under the cuts that the workers hold. None if they are too few, or if some
    outcome is infeasible, or if without risk aversion the simulation tells as much.
    """
    if problem.solves_in_tree() <= solves:
        cost = enumerated_pass(problem, workers, TRUE_LP, ((),) * len(problem.stages)).cost
        return None if np.isnan(cost) else PolicyCost(cost, 0.0, "exact")
    if problem.graph.cycle_start is not None or not any(map(is_averse, problem.risks)):
        return None
    outcomes = {node.stage: len(problem.outcomes_after(at).node) for at, node in enumerate(problem.graph.nodes)}
    paths = min(int(solves / sum(outcomes.values(), 1)), _MOST_PATHS)
    draws = _draw_paths(problem, workers, paths, seed) if paths >= _FEWEST_PATHS else None
    if draws is None:
        return None
    costs = [_along(problem, path) for path in draws]
    return PolicyCost(float(np.mean(costs)), half_interval(float(np.std(costs, ddof=1)), paths), "upper")


def _draw_paths(problem: Multistage, workers: Workers, paths: int, seed: int) -> list[list[_Draw]] | None:
    random, draws = generator(seed, Purpose.OPENING_CHOICE, _STREAM), [list[_Draw]() for _ in range(paths)]
    trials = [first_trial(problem)]
    for _ in problem.risks:
        solved, _ = branch_out(problem, workers, TRUE_LP, trials, Effort())
        for lane, path in enumerate(draws):
            node, steps = trials[lane % len(trials)].node, solved[lane % len(trials)]
            feasible = [step for step in steps if step]
            if len(feasible) < len(steps):
                return None
            objectives, probability = (
                np.array([step.objective for step in feasible]),
                problem.outcomes_after(node).probability,
            )
            weights = risk_weights(problem.risk_after(node), objectives, probability)
            chances = _TOWARD_THE_TAIL * weights + (1 - _TOWARD_THE_TAIL) * probability
            chosen = int(random.choice(len(chances), p=chances / chances.sum()))
            path.append(_Draw(node, objectives, chosen, probability[chosen] / chances[chosen], feasible[chosen]))
        trials = [path[-1].step.trial for path in draws]
    return draws


def _along(problem: Multistage, path: list[_Draw]) -> float:
    later = path[-1].step.trial.future_cost
    for node, objectives, chosen, likelihood, step in reversed(path):
        risk, probability = problem.risk_after(node), problem.outcomes_after(node).probability
        level, by_cuts = value_at_risk(risk, objectives, probability), float(objectives[chosen])
        corrected = by_cuts + problem.stages[step.trial.node].discount * (later - step.trial.future_cost)
        later = float(risk_weights(risk, objectives, probability) @ objectives)
        later += likelihood * (disutility(risk, corrected, level) - disutility(risk, by_cuts, level))
    return later
