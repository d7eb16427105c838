"""Narrowed forward paths. That they leave every bound valid is tested with the relaxations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cobre_pipeline.case.settings.model import IterationLimit, Sampling
from cobre_pipeline.scenarios.sampling.paths import Narrowing, sample_path
from cobre_pipeline.sddp import training
from cobre_pipeline.sddp.acceleration import Acceleration
from cobre_pipeline.sddp.passes.narrowing import narrowed
from cobre_pipeline.study.training import relaxations
from cobre_pipeline.workers.pool import Workers
from tests.support.cases import CaseBuilder, window
from tests.support.solve import Model

CVAR = {"cvar": {"alpha": 0.25, "lambda": 0.5}}


@pytest.fixture(autouse=True)
def forced(monkeypatch):
    monkeypatch.setattr(relaxations, "RELAXED_FROM_ROWS", 0)


def rivers(count, openings=4, stages=2, std_m3s=15, method="penalty", **stage_keys):
    """Each remembers its last inflow, and pays for missing a minimum flow about half of the time."""
    case = CaseBuilder(stages, hours=[40, 60], openings=openings, **stage_keys)
    case.config["modeling"] = {"inflow_non_negativity": {"method": method}}
    case.bus(1000)
    for hydro in range(count):
        case.hydro(50, std_m3s, storage_hm3=(0, 0), min_outflow_m3s=50)
        case.boundary["hydros"][hydro]["recent_inflows"] = [window(-1, 0, value_m3s=50)]
        for stage in range(stages):
            lag = {"lag": 1, "coefficient": 0.8, "residual_std_ratio": 0.6}
            case.row("scenarios/inflow_ar_coefficients", hydro_id=hydro, stage_id=stage, **lag)
    return case


def test_a_path_lies_between_the_mean_the_dear_side_and_its_draw(tmp_path):
    scenarios = Model(rivers(1).write(tmp_path)).scenarios
    openings = scenarios.stages[0].openings(scenarios.initial_lags).values[:, 0]
    weights = (np.array([0.0, 0.0, 1.0, 0.0]),) * 2

    def first_inflow(narrowing):
        return sample_path(scenarios, Sampling(), (7,), narrowing=narrowing).values[0, 0]

    drawn = first_inflow(None)
    assert first_inflow(Narrowing(0.0, 0.0, weights)) == pytest.approx(openings.mean())
    assert first_inflow(Narrowing(0.0, 1.0, weights)) == pytest.approx(openings[2])
    assert first_inflow(Narrowing(1.0, 0.0, weights)) == pytest.approx(drawn)
    assert first_inflow(Narrowing(0.5, 0.5, weights)) == pytest.approx((openings[2] + drawn) / 2)


def test_paths_lean_to_the_driest_opening_until_the_solves_show_the_dearest(tmp_path):
    case = CaseBuilder(2, hours=[40, 60], openings=4, risk_measure=CVAR)
    case.bus(1000)
    case.hydro(50, 10, storage_hm3=(0, 0), productivity=1)
    case.hydro(50, 10, storage_hm3=(0, 0), productivity=0.001, min_outflow_m3s=5000)
    case.penalties["hydro"]["outflow_violation_below_cost"] = 1e7
    model = Model(case.write(tmp_path))
    least_energy, least_flow = model.scenarios.stages[1].noise[:, :2].argmin(axis=0)
    assert least_energy != least_flow
    assert_allclose(model.problem.dear_weights[1], 0.125 + 0.5 * np.eye(4)[least_energy])
    assert_allclose(model.train(1).dear_weights[1], 0.125 + 0.5 * np.eye(4)[least_flow])


def test_a_few_narrowed_paths_teach_more_than_as_many_drawn_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(Acceleration, "reviewed", lambda self, *_: self)
    model = Model(rivers(20, openings=8, stages=4).write(tmp_path))
    problem = replace(model.problem, relaxations=tuple(r for r in model.problem.relaxations if not r.basins))

    def bound(problem, seed):
        settings = model.case.settings.training
        sampling = replace(settings.sampling, seed=seed)
        settings = replace(settings, sampling=sampling, forward_passes=2, stopping_rules=(IterationLimit(1),))
        with Workers(1) as workers:
            return training.train(problem, settings, workers).log[-1].lower_bound

    assert all(bound(problem, seed) > bound(replace(problem, dear_weights=()), seed) for seed in range(5))


def test_drawn_paths_finish_the_job(tmp_path, monkeypatch):
    by_iteration, sampled_pass = [], training.sampled_pass

    def watched(*arguments):
        by_iteration.append([draw.narrowing is not None for draw in arguments[4]])
        return sampled_pass(*arguments)

    monkeypatch.setattr(training, "sampled_pass", watched)
    model = Model(rivers(2, stages=3).write(tmp_path))
    state = model.train(40, forward_passes=4)
    assert (by_iteration[0], by_iteration[-1]) == ([True, True, True, False], [False] * 4)
    assert [any(lanes) for lanes in by_iteration] == [line.upper_bound_kind == "relaxed" for line in state.log]
    assert state.log[-1].lower_bound == pytest.approx(model.optimum(), rel=1e-7)


def test_a_single_pass_takes_each_kind_of_path_in_turn(tmp_path):
    problem = Model(rivers(1).write(tmp_path)).problem
    draws = [narrowed(problem, [(at,)], at + 1, at, problem.dear_weights)[0] for at in range(5)]
    assert [draw.narrowing and draw.narrowing.lean for draw in draws] == [1, 0, pytest.approx(0.236068), None, 1]


def test_where_cuts_can_overshoot_the_visits_kept_for_the_audit_are_of_drawn_paths(tmp_path):
    model = Model(rivers(2, stages=12, std_m3s=60, method="truncation").write(tmp_path))
    assert not model.scenarios.linear_in_lags
    of_openings = model.scenarios.stages[0].openings(model.scenarios.initial_lags).lags
    kept = model.train(1, forward_passes=8).visited[0].lags
    is_drawn = [np.isclose(lags, of_openings).all(axis=1).any() for lags in kept]
    assert is_drawn[0]
    assert is_drawn == sorted(is_drawn, reverse=True)
    assert not is_drawn[-1]


def test_the_typical_state_leaves_out_the_paths_that_lean(tmp_path, monkeypatch):
    monkeypatch.setattr("cobre_pipeline.sddp.passes.narrowing._spread", lambda *_: 0.0)
    model = Model(rivers(2).write(tmp_path))
    mean_lags = model.scenarios.stages[0].openings(model.scenarios.initial_lags).lags.mean(axis=0)
    assert_allclose(model.train(1, forward_passes=3).typical[0][-2:], mean_lags)


def test_the_forward_cost_is_that_of_the_drawn_paths_if_there_are_any(tmp_path):
    model = Model(rivers(3).write(tmp_path))
    four, two = (model.train(1, forward_passes=passes).log[0] for passes in (4, 2))
    assert (four.upper_bound_std, four.forward_passes) == (0.0, 4)
    assert two.upper_bound_std > 0


@pytest.mark.parametrize(("method", "leaves"), [("truncation", False), ("penalty", True)])
def test_paths_keep_within_the_openings_where_the_proof_of_the_bound_needs_that(tmp_path, method, leaves):
    model = Model(rivers(2, std_m3s=1, method=method, risk_measure=CVAR).write(tmp_path))
    scenarios = model.scenarios
    assert scenarios.linear_in_lags
    assert not scenarios.expanded
    draws = narrowed(model.problem, [(lane,) for lane in range(80)], 1, 10**9, model.problem.dear_weights)
    inflows = [sample_path(scenarios, Sampling(), draw.stream, None, draw.narrowing).values[0, :2] for draw in draws]
    driest = scenarios.stages[0].openings(scenarios.initial_lags).values[:, :2].min(axis=0)
    assert (np.min(inflows, axis=0) < driest - 1e-9).any() == leaves


@pytest.mark.parametrize("scheme", ["historical", "external"])
def test_inflows_that_the_case_names_are_followed_as_they_are(tmp_path, scheme):
    model = Model(rivers(1).write(tmp_path))
    settings = model.case.settings
    named = replace(settings.training, sampling=replace(settings.training.sampling, inflow=scheme))
    assert model.problem.dear_weights
    assert (
        relaxations.first_dear_weights(replace(model.case, settings=replace(settings, training=named)), model.problem)
        == ()
    )
