"""Which relaxations training uses, and when each steps aside.

A relaxation serves while its cuts gain more for their work than those of the next tighter LP would. Work is counted
in pivots and rows and never by the clock, so the choice is the same on every machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.sddp.passes import tasks
from cobre_pipeline.sddp.passes.backward import Account
from cobre_pipeline.sddp.passes.tasks import Tangents, Trial
from cobre_pipeline.sddp.problem import TRUE_LP, Multistage, Relaxation
from cobre_pipeline.workers.pool import Workers

# All were chosen on the Brazilian system, in surplus and with loads 30% higher; none is the result of a search.
_PIVOTS_OF_A_CALL = 30  # what a solve costs before its first pivot
_LEAST_SAVING = 2.0  # the tighter LP is taken to cost at least this many times as much, as one probe says little
_PROBE_SHARE = 0.03  # of all work
_MOST_PROBES = 4  # in one iteration
_BASIN_ADVANTAGE = 10.0  # a basin's cut holds at far more states than the one at which its gain is measured
_LEAST_GAIN = 1e-7  # of the bound


@dataclass(frozen=True)
class Probe:
    """One outcome, solved on the tighter LP too."""

    left_out: float  # how much higher its optimum is there
    work: float  # of one warm solve there


@dataclass(frozen=True)
class Acceleration:
    active: tuple[str, ...] = ()  # the relaxations that have not yet stepped aside
    probes: tuple[Probe, ...] = ()
    credit: float = 0.0  # work that probes may still spend

    @staticmethod
    def at_start(problem: Multistage) -> "Acceleration":
        return Acceleration(tuple(found.name for found in problem.relaxations))

    def whole(self, problem: Multistage) -> Relaxation:
        """The LP of the forward pass and of the ordinary cuts."""
        return self._ladder(problem)[0]

    def split(self, problem: Multistage) -> Relaxation | None:
        """The LP of the basins' cuts, while more of them are made."""
        return split if (split := problem.split) and split.name in self.active else None

    def reviewed(
        self,
        problem: Multistage,
        workers: Workers,
        trials: Sequence[Trial],
        accounts: tuple[Account, Account],
        bound: float,
        effort: Effort,
    ) -> "Acceleration":
        """After an iteration, with its accounts for the whole LP and the split one. Probes are added to `effort`."""
        (whole, *tighter), (account, of_basins) = self._ladder(problem), accounts
        gain, work = _gain_and_work(whole, account)
        least, after = _LEAST_GAIN * abs(bound) / len(problem.risks), self
        if split := self.split(problem):
            basin_gain, basin_work = _gain_and_work(split, of_basins)
            if basin_gain <= least or _BASIN_ADVANTAGE * basin_gain / basin_work < gain / work:
                after = after._without(split.name)
        if not tighter:
            return after
        after = replace(after, credit=after.credit + _PROBE_SHARE * work * account.effort.solves)
        for _ in range(_MOST_PROBES):
            if trials and after.credit > 0:
                after = after._probed(problem, workers, trials, effort)
        left_out = float(np.mean([probe.left_out for probe in after.probes] or 0.0))
        tighter_work = max(float(np.mean([probe.work for probe in after.probes] or 0.0)), _LEAST_SAVING * work)
        if gain > least and gain / work > (gain + left_out) / tighter_work:
            return after
        return replace(after._without(whole.name), probes=())

    def _ladder(self, problem: Multistage) -> list[Relaxation]:
        return [found for found in map(problem.relaxation, (*self.active, TRUE_LP)) if not found.basins]

    def _without(self, name: str) -> "Acceleration":
        return replace(self, active=tuple(other for other in self.active if other != name))

    def _probed(self, problem: Multistage, workers: Workers, trials: Sequence[Trial], effort: Effort) -> "Acceleration":
        whole, tighter, *_ = self._ladder(problem)
        # Steps of the golden ratio spread the probes evenly over the horizon, however many there will be.
        trial = trials[int((0.5 + 0.618034 * len(self.probes)) % 1.0 * len(trials))]
        last = len(problem.outcomes_after(trial.node).node) - 1

        def solve(relaxation: Relaxation, start: Trial, outcome: int) -> Tangents:
            (found,) = workers.map(tasks.solve_outcomes, [(relaxation.name, start, range(outcome, outcome + 1), True)])
            effort.add(found.effort)
            return found

        relaxed, cold = solve(whole, trial, last), solve(tighter, trial, 0)
        warm = solve(tighter, replace(trial, basis=cold.basis), last)
        # Infeasibility that only the tighter LP shows is the strongest reason to go on to it.
        left_out = np.inf if cold.cause or warm.cause else max(warm.objectives[0] - relaxed.objectives[0], 0.0)
        probe = Probe(0.0 if relaxed.cause else float(left_out), _work(tighter, warm.effort))
        return replace(
            self, probes=(*self.probes, probe), credit=self.credit - probe.work - _work(tighter, cold.effort)
        )


def _gain_and_work(relaxation: Relaxation, account: Account) -> tuple[float, float]:
    """Of one trial, and of one solve."""
    return float(np.mean(account.gains or np.inf)), _work(relaxation, account.effort)


def _work(relaxation: Relaxation, effort: Effort) -> float:
    rows = np.mean([len(lp.reduced.rows) for lp in relaxation.stages]) + 1
    return float(rows * (_PIVOTS_OF_A_CALL + effort.pivots / max(effort.solves, 1)))
