import numpy as np
import pytest

from cobre_pipeline.case.settings.model import (
    BoundStalling,
    Gap,
    IterationLimit,
    SimulationStalling,
    TimeLimit,
    TrainingSettings,
)
from cobre_pipeline.sddp.stopping import Iteration, stop_reason

BOUNDS = [50.0, 90.0, 99.0, 99.5, 99.55, 99.56, 99.56, 99.56]


def first_stop(*rules, upper=(100.0, 0.0, "exact"), stop_when_all=False, stage_costs=None):
    settings = TrainingSettings(4, rules, stop_when_all)
    log = [Iteration(at + 1, bound, *upper, 4, 0, 0, 0, 0, 1.0, 2.0, 3.0) for at, bound in enumerate(BOUNDS)]
    reasons = ((done, stop_reason(settings, log[:done], stage_costs)) for done in range(len(log) + 1))
    return next(((done, reason) for done, reason in reasons if reason), None)


@pytest.mark.parametrize(
    ("rule", "stop"),
    [
        (IterationLimit(3), (3, "iteration_limit")),
        (TimeLimit(10.0), (4, "time_limit")),
        (BoundStalling(2, 1e-3), (6, "bound_stalling")),
        (Gap(0.5, None), (4, "gap")),
        (Gap(None, 2.0), (3, "gap")),
    ],
)
def test_each_rule_stops_when_first_met(rule, stop):
    assert first_stop(rule) == stop


def test_all_mode_waits_for_every_rule_but_never_passes_the_iteration_limit():
    rules = TimeLimit(10.0), BoundStalling(2, 1e-3)
    assert first_stop(*rules, IterationLimit(8), stop_when_all=True) == (6, "time_limit and bound_stalling")
    assert first_stop(*rules, IterationLimit(5), stop_when_all=True) == (5, "iteration_limit")


def test_a_sampled_gap_counts_the_top_of_its_interval():
    # 100 + 1.96 × 10 / √4 = 109.8
    assert first_stop(Gap(11.0, None), upper=(100.0, 10.0, "statistical")) == (3, "gap")
    assert first_stop(Gap(10.0, None), upper=(100.0, 10.0, "statistical")) is None


def test_a_mean_cost_under_risk_aversion_closes_no_gap():
    assert first_stop(Gap(1e9, None), upper=(100.0, 0.0, "mean_cost")) is None


def test_the_simulation_rule_needs_steady_costs_as_well_as_a_steady_bound():
    rule = SimulationStalling(replications=5, period=2, bound_window=1, distance_tolerance=0.01, bound_tolerance=0.01)
    assert first_stop(rule, stage_costs=lambda iteration, _: np.array([10.0 * min(iteration, 4)])) == (6, "simulation")
    assert first_stop(rule, stage_costs=lambda iteration, _: np.array([10.0 * iteration])) is None
