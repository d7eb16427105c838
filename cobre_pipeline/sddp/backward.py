"""The backward pass: a cut at each state that the forward pass visited, and then the bound."""

import numpy as np

from cobre_pipeline.lp.infeasibility.point import Infeasible, InfeasiblePoint
from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.sddp import passes
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.passes import Evaluation, Trial
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.risk import risk_weights
from cobre_pipeline.workers.pool import Workers

Causes = dict[tuple[int, int], InfeasiblePoint]  # why each feasibility cut is there, by its stage and index

_LEAST_OPENINGS_PER_TASK = 5


class BackwardPass:
    def __init__(
        self, problem: Multistage, workers: Workers, cuts: tuple[Cuts, ...], causes: Causes, iteration: int, rough: bool
    ) -> None:
        self._problem, self._workers, self._iteration, self._rough = problem, workers, iteration, rough
        self._pivots: dict[int, int] = {}  # by position among the trials, in the stage last solved
        self.cuts, self.causes, self.effort = list(cuts), dict(causes), Effort()
        # With rough costs: how far the new cuts lie above the earlier ones, and how far below those of the true costs.
        self.gain = self.left_out = 0.0

    def run(self, trials: list[list[Trial]]) -> float:
        """Returns the lower bound."""
        for stage in reversed(range(1, len(trials))):
            if trials[stage]:
                self._add_cuts(stage, trials[stage])
        return self._bound(trials[0][0])

    def _add_cuts(self, stage: int, trials: list[Trial]) -> None:
        found = self._evaluate(stage, trials)
        if self._rough:
            self.left_out += float(np.mean([own.left_out for own in found]))
            self.gain += float(np.mean([own.value for own in found]) - self._mean_height(stage - 1, trials))
        new = Cuts.joined([own.cut for own in found])
        self._workers.update(passes.add_cuts, stage - 1, new)
        self.cuts[stage - 1] = Cuts.joined([self.cuts[stage - 1], new])

    def _bound(self, trial: Trial) -> float:
        """The first stage has a single state, so there it is the openings that are shared out."""
        count = self._problem.scenarios.stages[0].opening_count
        shares = np.array_split(np.arange(count), max(count // _LEAST_OPENINGS_PER_TASK, 1))
        found = list(self._workers.map(passes.first_stage_costs, ((trial, own, self._rough) for own in shares)))
        for _, effort in found:
            self.effort.add(effort)
        costs = np.concatenate([own for own, _ in found])
        if np.isinf(costs).any():
            return self._evaluate(0, [trial])[0].value  # which finds out why
        return float(risk_weights(self._problem.risk_over(0), costs) @ costs)

    def _evaluate(self, stage: int, trials: list[Trial]) -> list[Evaluation]:
        # A path that was hard in one stage tends to be so in the next. Started first, it keeps no worker waiting.
        order = sorted(range(len(trials)), key=lambda at: -self._pivots.get(at, 0))
        tasks = ((stage, trials[at], self._iteration, self._rough) for at in order)
        by_position = dict(zip(order, self._workers.map(passes.backward, tasks), strict=True))
        found = [by_position[at] for at in range(len(trials))]
        self._pivots = {at: own.effort.pivots for at, own in by_position.items()}
        for own in found:
            self.effort.add(own.effort)
        self._note_causes(stage, found)
        return found

    def _mean_height(self, stage: int, trials: list[Trial]) -> float:
        cuts, floor = self.cuts[stage], self._problem.stages[stage].future_floor
        heights = (cuts.intercepts_at(trial.lags) + cuts.slopes @ trial.state for trial in trials)
        return float(np.mean([own[~cuts.feasibility].max(initial=floor) for own in heights]))

    def _note_causes(self, stage: int, found: list[Evaluation]) -> None:
        """Trace each new feasibility cut to the limits behind it, and give up if no earlier decision can meet it."""
        for cut, own in enumerate(found, len(self.cuts[stage - 1])):
            if own.cause is not None:
                point = own.cause if isinstance(own.cause, InfeasiblePoint) else self.causes[stage, own.cause]
                if not own.cut.slopes.any():
                    raise Infeasible(point)
                self.causes[stage - 1, cut] = point
