"""The gap, and the verdict that rests on it."""

import json

import duckdb
import polars as pl
import pytest

import cobre_pipeline
from cobre_pipeline.results.connection import create_table
from cobre_pipeline.results.convergence import CostEstimate
from cobre_pipeline.results.convergence.gap import Gap, read_gap
from cobre_pipeline.results.convergence.verdict import judge_convergence
from tests.support.cases import CaseBuilder, known_answer_case
from tests.support.graphs import close_cycle

FLAT, RISING = [50, 99.9, 100, 100, 100], [50, 70, 80, 90, 100]


def judged(bounds, kind, mean, ci95, money=1.0, **more):
    gap = Gap.between(bounds[-1] * money, CostEstimate(mean * money, ci95 and ci95 * money, 100, "the cost"), kind)
    return judge_convergence([bound * money for bound in bounds], gap, **more)


def test_an_interval_from_few_paths_is_students():
    assert CostEstimate.of_sample(50, 2, 4, "").ci95 == pytest.approx(3.182, abs=1e-3)
    assert CostEstimate.of_sample(50, 100, 10_000, "").ci95 == pytest.approx(1.96, abs=1e-3)
    assert CostEstimate.of_sample(50, None, 1, "").ci95 is None


@pytest.mark.parametrize("money", [1e-7, 1, 1e9])
@pytest.mark.parametrize(
    ("bounds", "kind", "cost", "converged", "words"),
    [
        (RISING, "exact", (100.05, 0), True, "The gap is 0.05%, within 0.1%"),
        (FLAT, "exact", (100.625, 0), False, "The gap is 0.62%."),
        (FLAT, "exact", (99.95, 0), False, "-0.05%: the bound lies above the policy's cost, so it is no bound"),
        (FLAT, "estimate", (100, 1), True, "within 2% at 95% confidence"),
        (RISING, "estimate", (100, 1), False, "still rose 30.00% in the last 3 iterations"),
        ([100], "estimate", (100, 1), False, "too few iterations"),
        (FLAT, "estimate", (100, 10), False, "Simulate about 10,000 scenarios"),
        (FLAT, "estimate", (125, 5), False, "The gap is 20.00% ± 4.00%"),
        (FLAT, "estimate", (45, 5), False, "-55.00% ± 5.00%: the bound lies above"),
        (FLAT, "estimate", (100, None), False, "one path gives no interval"),
        (FLAT, "at_most", (101, 0.5), True, "at most 0.99% ± 0.50%"),
        (FLAT, "at_most", (125, 5), False, "at most 20.00%"),
        (FLAT, "at_least", (100, 0), False, "at least 0%, and may be any larger"),
        (FLAT, "at_least", (80, 3), False, "at least 0%"),
        ([0] * 5, "at_least", (1_050_000, 0), False, "at least 100.00%"),
        ([0] * 5, "exact", (0, 0), True, "The gap is 0.00%"),
    ],
)
def test_the_verdict_needs_a_small_gap_in_any_unit_of_money(bounds, kind, cost, converged, words, money):
    verdict, message = judged(bounds, kind, *cost, money)
    assert verdict is converged
    assert message.startswith("Converged." if converged else "Not converged.")
    assert words in message


def test_a_flat_bound_alone_is_no_convergence():
    assert not judge_convergence(FLAT, None)[0]


def test_a_bound_that_is_an_estimate_is_called_one():
    converged, message = judged(FLAT, "exact", 100, 0, bound_kind="estimate", overshoot_percent=1.5)
    assert converged
    assert "an estimate, not a proof" in message
    assert "1.50%" in message


def test_rounding_noise_around_zero_is_no_gap():
    assert Gap.between(0, CostEstimate(1e-10, 0, 1, ""), "exact", resolution=1e-4).percent == 0


@pytest.mark.parametrize(
    ("study", "forward", "training", "kind", "percent"),
    [
        ({}, "statistical", {}, "exact", 20),
        ({"simulation_differs_in": "scenarios"}, "statistical", {}, "estimate", 50),
        ({"simulation_differs_in": "scenarios"}, "relaxed", {}, None, None),
        ({"risk_averse": True}, "mean_cost", {}, "at_least", 20),
        ({"risk_averse": True}, "mean_cost", {"policy_cost_kind": "upper", "policy_cost_ci95": 1}, "at_most", 75),
        ({"risk_averse": True}, "mean_cost", {"policy_cost_kind": "exact"}, "exact", 75),
        ({"cyclic": True}, "statistical", {}, "at_least", 20),
    ],
)
def test_the_gap_rests_on_the_best_evidence(study, forward, training, kind, percent):
    """The bound is 100. The whole tree costs 125, the forward passes 200, and training's own estimate is 400."""
    log = {"iteration": 1, "lower_bound": 100.0, "upper_bound": 200.0, "upper_bound_std": 1.0, "forward_passes": 4}
    costs = {"probability": [0.75, 0.25], "total_cost": [100.0, 200.0], "discounted_immediate_cost": [90.0, 190.0]}
    usual = {"simulation_differs_in": None, "simulation_selection": "enumerated", "risk_averse": False, "cyclic": False}
    with duckdb.connect() as connection:
        connection.execute("ATTACH ':memory:' AS results; USE results")
        create_table(connection, "convergence", pl.DataFrame(log | {"upper_bound_kind": forward}))
        create_table(connection, "scenario_summary", pl.DataFrame(costs))
        gap = read_gap(connection, usual | study, training | {"policy_cost": 400.0}, 0.0)
    assert (gap and gap.kind, gap and gap.percent) == (kind, percent)


def test_a_run_stopped_early_has_the_same_gap_in_any_unit_of_money(tmp_path):
    gaps = []
    for money in (1, 1e-6):
        case = known_answer_case(deficit_cost=1000 * money)
        case.entries("thermals")[0]["cost_per_mwh"] = 10 * money
        case.simulate()
        folder = tmp_path / str(money)
        folder.mkdir()
        summary = cobre_pipeline.run(case.write(folder), folder / "out", iterations=1, forward_passes=1, history=0)
        assert summary.lower_bound < 4287.5 * money <= summary.mean_cost * (1 + 1e-9)
        assert (summary.converged, summary.gap_kind, summary.gap_ci95_percent) == (False, "exact", 0)
        gaps.append(summary.gap_percent)
    assert gaps[0] == pytest.approx(gaps[1], rel=1e-3)


def test_the_cost_of_training_is_not_passed_off_as_that_of_a_stricter_simulation(tmp_path):
    case = CaseBuilder(stages=1, hours=[1])
    case.bus(10)
    case.thermal(min_mw=40, max_mw=100, cost=10)
    case.thermal(max_mw=100, cost=30)
    case.documents["constraints/stepped_rules.json"] = {"thermals": [{"thermal_id": 0}]}
    case.simulate()
    summary = cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", workers=1, iterations=1)
    assert summary.mean_cost == pytest.approx(300)
    assert "exact cost as trained, not as simulated (100)" in summary.convergence


@pytest.mark.parametrize(
    ("load_mw", "years", "kind", "converged"),
    [(100, 2, "exact", True), (100, 0.5, "at_least", False), (0.1, 0.5, "at_least", False)],
)
def test_only_a_long_simulation_shows_that_a_cycle_has_converged(load_mw, years, kind, converged, tmp_path):
    """At this rate a year leaves a hundredth of the money. The small load lives on stored water for months."""
    case = CaseBuilder(stages=1, hours=[720], discount_rate=99)
    case.bus(load_mw)
    case.hydro(storage_hm3=(0, 10))
    case.thermal(max_mw=100, cost=10)
    close_cycle(case)
    case.simulate(years=years)
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", workers=1, iterations=10 if converged else 1)
    summary = json.loads((tmp_path / "output" / "summary.json").read_text())
    assert (summary["gap_kind"], summary["converged"]) == (kind, converged)
