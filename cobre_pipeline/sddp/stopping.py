"""When training ends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import (
    BoundStalling,
    Gap,
    IterationLimit,
    SimulationStalling,
    StoppingRule,
    TimeLimit,
    TrainingSettings,
)

_ROUNDING = 1e-7  # of the bound: by this much the cost may lie below it


@dataclass(frozen=True)
class Iteration:
    """One line of the training log."""

    iteration: int
    lower_bound: float
    upper_bound: float  # NaN if no pass reached the end
    upper_bound_std: float
    # "exact": over the whole tree, risk included. "statistical": a sample mean.
    # "mean_cost": a sample mean under risk aversion, or on a cycle, which bounds nothing.
    # "relaxed": the cost of the passes on a relaxed LP, which bounds nothing either.
    upper_bound_kind: str
    forward_passes: int
    cuts_added: int
    lp_solves: int
    pivots: int
    retries: int
    forward_seconds: float
    backward_seconds: float
    seconds: float
    relaxation: str | None = None  # None on the true LP

    @property
    def gap_percent(self) -> float:
        """Of the bound; NaN if that is 0 and the cost is not."""
        gap = self.upper_bound - self.lower_bound
        return 100.0 * gap / abs(self.lower_bound) if self.lower_bound else (math.nan if gap else 0.0)


# Mean cost by stage over a number of paths, under the cuts of the given iteration.
StageCosts = Callable[[int, int], Floats]


def stop_reason(settings: TrainingSettings, log: Sequence[Iteration], stage_costs: StageCosts) -> str | None:
    """The rule that ends training after the last iteration of `log`, if any."""
    others = [rule for rule in settings.stopping_rules if not isinstance(rule, IterationLimit)]
    met = [name for rule in others if log and (name := _met(rule, log, stage_costs))]
    if met and (not settings.stop_when_all or len(met) == len(others)):
        return " and ".join(met)
    limit = iteration_limit(settings)
    return "iteration_limit" if limit is not None and len(log) >= limit else None


def iteration_limit(settings: TrainingSettings) -> int | None:
    limits = [rule.limit for rule in settings.stopping_rules if isinstance(rule, IterationLimit)]
    return (max if settings.stop_when_all else min)(limits, default=None)


def _met(rule: StoppingRule, log: Sequence[Iteration], stage_costs: StageCosts) -> str | None:
    match rule:
        case TimeLimit(seconds) if sum(line.seconds for line in log) >= seconds:
            return "time_limit"
        case _ if log[-1].relaxation:
            return None  # only a limit ends training before the true LP has had its turn
        case BoundStalling(iterations, tolerance) if _steady(log, iterations, tolerance):
            return "bound_stalling"
        case Gap() if _gap_closed(rule, log[-1]):
            return "gap"
        case SimulationStalling() if _costs_steady(rule, log, stage_costs):
            return "simulation"
    return None


def _steady(log: Sequence[Iteration], window: int, tolerance: float) -> bool:
    """Whether the last `window` bounds, at least two and all from the true LP, are nearly the same."""
    window = max(window, 2)
    if len(log) < window or log[-window].relaxation:
        return False
    return abs(log[-1].lower_bound - log[-window].lower_bound) <= tolerance * abs(log[-1].lower_bound)


def _gap_closed(rule: Gap, line: Iteration) -> bool:
    """A sampled cost counts at the top of its 95% interval, which one pass does not have."""
    upper = line.upper_bound
    if line.upper_bound_kind != "exact":
        if line.upper_bound_kind != "statistical" or line.forward_passes < 2:
            return False
        upper += half_interval(line.upper_bound_std, line.forward_passes)
    gap = upper - line.lower_bound
    if gap < -_ROUNDING * abs(line.lower_bound):
        return False  # bounds that cross show a fault, and not a closed gap
    within = rule.tolerance is not None and gap <= rule.tolerance
    percent = rule.relative_tolerance_percent
    return within or (percent is not None and 100.0 * gap <= percent * abs(line.lower_bound))


def half_interval(std: float, count: int) -> float:
    """Of the mean of a sample, at 95%."""
    from scipy.special import stdtrit  # here, so that a worker need not load it

    return float(stdtrit(count - 1, 0.975)) * std / math.sqrt(count)


def _costs_steady(rule: SimulationStalling, log: Sequence[Iteration], stage_costs: StageCosts) -> bool:
    done = len(log)
    if done % rule.period or done <= rule.period or not _steady(log, rule.bound_window, rule.bound_tolerance):
        return False
    now, before = (stage_costs(iteration, rule.replications) for iteration in (done, done - rule.period))
    # A stage that costs next to nothing is measured against the others, whatever the unit of money.
    size = np.maximum(np.abs(before), max(1e-6 * np.abs(before).max(), np.finfo(float).tiny))
    return bool(np.linalg.norm((now - before) / size) < rule.distance_tolerance)
