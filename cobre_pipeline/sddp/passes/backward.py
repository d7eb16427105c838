"""The backward pass: a cut at each state that the forward pass visited, and then the bound."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.infeasibility.point import Infeasible, InfeasiblePoint
from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.passes import tasks
from cobre_pipeline.sddp.passes.forward import shares
from cobre_pipeline.sddp.passes.overshoot import lower_earlier_cuts, lowered_among
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Tangents, Trial
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.risk import risk_weights

Causes = dict[tuple[int, int], InfeasiblePoint]  # why each feasibility cut is there, by its node and number

# Times the dearest column of the LP, so that no operation would rather pay it than keep within the limits.
_PRICE_OF_VIOLATION = 10.0


@dataclass
class Account:
    """What the solves on one relaxation have cost, and by how much their cuts rose above the earlier ones."""

    effort: Effort = field(default_factory=Effort)
    gains: list[float] = field(default_factory=list)  # by trial
    last_pivots: dict[int, int] = field(default_factory=dict)  # by task, in the step last solved


@dataclass(frozen=True)
class Evaluation:
    """The risk-adjusted cost of what follows a trial, and its slopes."""

    trial: Trial
    value: float
    d_state: Floats
    d_lags: Floats
    cause: InfeasiblePoint | tuple[int, int] | None = None  # then `value` is a distance from feasibility
    costs: Floats | None = None  # by outcome, if all are feasible


class BackwardPass:
    def __init__(self, problem: Multistage, pools: Pools, causes: Causes, relaxation: str, iteration: int) -> None:
        self._problem, self._pools, self._relaxation, self._iteration = problem, pools, relaxation, iteration
        self.causes, self.account = dict(causes), Account()
        self.priced_violations = 0

    def add_cuts(self, trials: Sequence[Trial]) -> list[Evaluation]:
        """For the trials of one step."""
        found = [self._checked(at) for at in self.evaluate(trials) if not self._says_nothing(at)]
        feasible = [evaluation for evaluation in found if evaluation.cause is None]
        # A state from an earlier policy has no height yet, and an endless gain would end every relaxation.
        reached = [at for at in feasible if not at.trial.is_revisit]
        # What a solve may leave violated is no gain, or a relaxation would seem to pay for ever.
        tolerance = self._problem.relaxation(self._relaxation).cut_tolerance
        self.account.gains += [max(at.value - at.trial.future_cost - tolerance * abs(at.value), 0.0) for at in reached]
        if not self._problem.scenarios.linear_in_lags:
            lower_earlier_cuts(self._pools, [(evaluation.trial, evaluation.value) for evaluation in feasible])
        for node in dict.fromkeys(evaluation.trial.node for evaluation in found):
            self._add(node, [evaluation for evaluation in found if evaluation.trial.node == node])
        return feasible

    def bound(self, start: Trial) -> float:
        (found,) = self.evaluate([start])
        if found.cause is not None:
            raise Infeasible(self._point(found.cause))
        return found.value

    def evaluate(self, trials: Sequence[Trial]) -> list[Evaluation]:
        solved = solve_trials(self._problem, self._pools, self._relaxation, trials, self.account)
        return [self._weighed(trial, tangents) for trial, tangents in zip(trials, solved, strict=True)]

    def _weighed(self, trial: Trial, found: Tangents) -> Evaluation:
        weights = np.ones(1)
        if found.cause is None:
            probability = self._problem.outcomes_after(trial.node).probability
            weights = risk_weights(self._problem.risk_after(trial.node), found.objectives, probability)
        value = float(weights @ found.objectives)
        costs = found.objectives if found.cause is None else None
        return Evaluation(trial, value, weights @ found.d_state, weights @ found.d_lags, found.cause, costs)

    def _says_nothing(self, found: Evaluation) -> bool:
        """With inflows that are not linear, a miss at lags that the tree may not hold tells nothing of other lags."""
        if found.cause is None or self._problem.scenarios.linear_in_lags or not found.d_lags.any():
            return False
        return found.trial.is_revisit or not (found.trial.in_tree or found.d_state.any())

    def _checked(self, found: Evaluation) -> Evaluation:
        """Give up if no earlier decision can help. Where a feasibility cut might exclude a feasible state, price it.

        It might if inflows are not linear in their lags, and it leans on them.
        """
        if found.cause is None:
            return found
        # Lags alone prove nothing yet, since a pass may have left the tree. Their cut goes back to the start.
        if not found.d_state.any() and not (self._problem.scenarios.linear_in_lags and found.d_lags.any()):
            raise Infeasible(self._point(found.cause))
        if self._problem.scenarios.linear_in_lags or not found.d_lags.any():
            return found
        self.priced_violations += 1
        lp = self._problem.stages[self._problem.children(found.trial.node).nodes[0]].reduced
        price = _PRICE_OF_VIOLATION * lp.scaling.cost * np.abs(lp.program.cost).max(initial=1.0)
        value = max(found.trial.future_cost, self._problem.stages[found.trial.node].future_floor) + price * found.value
        return Evaluation(found.trial, value, price * found.d_state, price * found.d_lags)

    def _add(self, node: int, found: list[Evaluation]) -> None:
        earlier = self._pools.cuts[node]
        for number, evaluation in enumerate(found, len(earlier)):
            if evaluation.cause is not None:
                self.causes[node, number] = self._point(evaluation.cause)
        states, lags = np.array([at.trial.state for at in found]), np.array([at.trial.lags for at in found])
        slopes = np.array([at.d_state for at in found], dtype=earlier.slopes.dtype)
        lag_slopes = np.array([at.d_lags for at in found], dtype=earlier.lag_slopes.dtype)
        values, feasibility = np.array([at.value for at in found]), np.array([at.cause is not None for at in found])
        intercepts = values - (slopes * states).sum(axis=1) - (lag_slopes * lags).sum(axis=1)
        new = Cuts(intercepts, slopes, lag_slopes, feasibility, np.full(len(found), self._iteration))
        if not self._problem.scenarios.linear_in_lags:
            new = lowered_among(new, states, lags, values)
        self._pools.add(node, new)

    def _point(self, cause: InfeasiblePoint | tuple[int, int]) -> InfeasiblePoint:
        return cause if isinstance(cause, InfeasiblePoint) else self.causes[cause]


def solve_trials(
    problem: Multistage, pools: Pools, relaxation: str, trials: Sequence[Trial], account: Account
) -> list[Tangents]:
    """Every outcome after each trial."""
    pieces, keep_basis = shares(problem, trials), problem.relaxation(relaxation).basins is not None
    # A path that was hard in one stage tends to be so in the next. Started first, it keeps no worker waiting.
    order = sorted(range(len(pieces)), key=lambda task: -account.last_pivots.get(task, 0))
    arguments = [(relaxation, trials[pieces[task][0]], pieces[task][1], keep_basis) for task in order]
    solved = dict(zip(order, pools.workers.map(tasks.solve_outcomes, arguments), strict=True))
    by_trial = [list[Tangents]() for _ in trials]
    for task, (at, _) in enumerate(pieces):
        by_trial[at].append(solved[task])
        account.effort.add(solved[task].effort)
        account.last_pivots[task] = solved[task].effort.pivots
    return list(map(_joined, by_trial))


def _joined(parts: list[Tangents]) -> Tangents:
    if whole := next((part for part in parts if part.cause is not None or len(parts) == 1), None):
        return whole
    return replace(
        parts[0],
        objectives=np.concatenate([part.objectives for part in parts]),
        d_state=np.concatenate([part.d_state for part in parts]),
        d_lags=np.concatenate([part.d_lags for part in parts]),
    )
