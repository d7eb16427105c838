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


def first_stop(*rules, upper=(100.0, 0.0, "exact"), stop_when_all=False, stage_costs=None, relaxed=0, unit=1.0):
    settings = TrainingSettings(4, rules, stop_when_all)
    cost, std, kind = upper
    log = [
        Iteration(
            at + 1, bound * unit, cost * unit, std, kind, 4, 0, 0, 0, 0, 1, 2, 3, "rough" if at < relaxed else None
        )
        for at, bound in enumerate(BOUNDS)
    ]
    reasons = ((done, stop_reason(settings, log[:done], stage_costs)) for done in range(len(log) + 1))
    return next(((done, reason) for done, reason in reasons if reason), None)


@pytest.mark.parametrize(
    ("rule", "stop"),
    [
        (IterationLimit(3), (3, "iteration_limit")),
        (TimeLimit(10.0), (4, "time_limit")),
        (BoundStalling(3, 1e-3), (6, "bound_stalling")),
        (Gap(0.5, None), (4, "gap")),
        (Gap(None, 2.0), (3, "gap")),
    ],
)
def test_each_rule_stops_when_first_met(rule, stop):
    assert first_stop(rule) == stop


def test_all_mode_waits_for_every_rule_but_never_passes_the_iteration_limit():
    rules = TimeLimit(10.0), BoundStalling(3, 1e-3)
    assert first_stop(*rules, IterationLimit(8), stop_when_all=True) == (6, "time_limit and bound_stalling")
    assert first_stop(*rules, IterationLimit(5), stop_when_all=True) == (5, "iteration_limit")


def test_a_sampled_gap_counts_the_top_of_its_interval():
    # Student's t with 3 degrees: 100 + 3.182 × 10 / √4 = 115.9
    assert first_stop(Gap(17.0, None), upper=(100.0, 10.0, "statistical")) == (3, "gap")
    assert first_stop(Gap(16.0, None), upper=(100.0, 10.0, "statistical")) is None


@pytest.mark.parametrize("rule", [BoundStalling(3, 1e-3), Gap(None, 0.6)])
def test_no_rule_depends_on_the_unit_of_money(rule):
    assert first_stop(rule, unit=1e-8) == first_stop(rule, unit=1e8) == first_stop(rule) is not None


def test_bounds_that_cross_close_no_gap():
    assert first_stop(Gap(1.0, None), upper=(80.0, 0.0, "exact")) is None


def test_only_a_limit_ends_training_on_a_relaxation():
    assert first_stop(BoundStalling(3, 1e-3), relaxed=5) == (8, "bound_stalling")
    assert first_stop(Gap(0.5, None), relaxed=5) == (6, "gap")
    assert first_stop(TimeLimit(10.0), relaxed=5) == (4, "time_limit")
    assert first_stop(IterationLimit(3), relaxed=5) == (3, "iteration_limit")


def test_a_mean_cost_under_risk_aversion_closes_no_gap():
    assert first_stop(Gap(1e9, None), upper=(100.0, 0.0, "mean_cost")) is None


def test_the_simulation_rule_needs_steady_costs_as_well_as_a_steady_bound():
    rule = SimulationStalling(replications=5, period=2, bound_window=1, distance_tolerance=0.01, bound_tolerance=0.01)
    assert first_stop(rule, stage_costs=lambda iteration, _: np.array([10.0 * min(iteration, 4)])) == (6, "simulation")
    assert first_stop(rule, stage_costs=lambda iteration, _: np.array([10.0 * iteration])) is None
