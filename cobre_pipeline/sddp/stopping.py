"""When training ends."""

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

_Z_95 = 1.96


@dataclass(frozen=True)
class Iteration:
    """One line of the training log."""

    iteration: int
    lower_bound: float
    upper_bound: float  # NaN if no pass reached the end
    upper_bound_std: float
    # "exact": over the whole tree, risk included. "statistical": a sample mean.
    # "mean_cost": a sample mean under risk aversion, which bounds nothing.
    upper_bound_kind: str
    forward_passes: int
    cuts_added: int
    lp_solves: int
    pivots: int
    retries: int
    forward_seconds: float
    backward_seconds: float
    seconds: float

    @property
    def gap_percent(self) -> float:
        return 100.0 * (self.upper_bound - self.lower_bound) / max(1.0, abs(self.lower_bound))


# Mean cost by stage over a number of paths, under the cuts of the given iteration.
StageCosts = Callable[[int, int], Floats]


def stop_reason(settings: TrainingSettings, log: Sequence[Iteration], stage_costs: StageCosts) -> str | None:
    """The rule that ends training after the last iteration of `log`, if any."""
    limits = [rule.limit for rule in settings.stopping_rules if isinstance(rule, IterationLimit)]
    others = [rule for rule in settings.stopping_rules if not isinstance(rule, IterationLimit)]
    met = [name for rule in others if log and (name := _met(rule, log, stage_costs))]
    if met and (not settings.stop_when_all or len(met) == len(others)):
        return " and ".join(met)
    if limits and len(log) >= (max(limits) if settings.stop_when_all else min(limits)):
        return "iteration_limit"
    return None


def _met(rule: StoppingRule, log: Sequence[Iteration], stage_costs: StageCosts) -> str | None:
    match rule:
        case TimeLimit(seconds) if sum(line.seconds for line in log) >= seconds:
            return "time_limit"
        case BoundStalling(iterations, tolerance) if _steady(log, iterations, tolerance):
            return "bound_stalling"
        case Gap() if _gap_closed(rule, log[-1]):
            return "gap"
        case SimulationStalling() if _costs_steady(rule, log, stage_costs):
            return "simulation"
    return None


def _steady(log: Sequence[Iteration], window: int, tolerance: float) -> bool:
    bound = log[-1].lower_bound
    return len(log) > window and abs(bound - log[-1 - window].lower_bound) < tolerance * max(1.0, abs(bound))


def _gap_closed(rule: Gap, line: Iteration) -> bool:
    """A sampled cost counts at the top of its 95% interval, which one pass does not have."""
    upper = line.upper_bound
    if line.upper_bound_kind != "exact":
        if line.upper_bound_kind != "statistical" or line.forward_passes < 2:
            return False
        upper += _Z_95 * line.upper_bound_std / line.forward_passes**0.5
    gap = upper - line.lower_bound
    within = rule.tolerance is not None and gap <= rule.tolerance
    percent = rule.relative_tolerance_percent
    return within or (percent is not None and 100.0 * gap <= percent * max(1.0, abs(line.lower_bound)))


def _costs_steady(rule: SimulationStalling, log: Sequence[Iteration], stage_costs: StageCosts) -> bool:
    done = len(log)
    if done % rule.period or done <= rule.period or not _steady(log, rule.bound_window, rule.bound_tolerance):
        return False
    now, before = (stage_costs(iteration, rule.replications) for iteration in (done, done - rule.period))
    return bool(np.linalg.norm((now - before) / np.maximum(1.0, np.abs(before))) < rule.distance_tolerance)
