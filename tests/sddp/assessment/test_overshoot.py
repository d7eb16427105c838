"""Inflows that are not linear in their lags, on trees treated as too large for a node for each history."""

from dataclasses import replace

import pytest

from cobre_pipeline.case.settings.model import IterationLimit
from cobre_pipeline.scenarios import expansion
from cobre_pipeline.sddp.assessment.assess import assess
from cobre_pipeline.sddp.passes.tasks import Context, solve_outcomes
from cobre_pipeline.sddp.problem import TRUE_LP
from cobre_pipeline.sddp.state import Visited, WarmStart
from cobre_pipeline.sddp.training import train
from cobre_pipeline.study.training.checkpoints import Checkpoints
from cobre_pipeline.workers import shared
from cobre_pipeline.workers.pool import Workers
from tests.support.cases import CaseBuilder
from tests.support.graphs import add_memory, random_nonlinear_case
from tests.support.random_cases import same_cuts
from tests.support.solve import Model


@pytest.fixture(autouse=True)
def unexpanded(monkeypatch):
    monkeypatch.setattr(expansion, "_MOST_NODES", 0)


def trained(model, iterations, folder):
    settings = replace(model.case.settings.training, forward_passes=3, stopping_rules=(IterationLimit(iterations),))
    checkpoints = Checkpoints(folder, model.problem)
    with Workers(1) as workers:
        state = train(model.problem, settings, workers, checkpoints.restore(settings, workers.shared), checkpoints.save)
        return state, *assess(model.problem, settings, workers, state)


@pytest.mark.parametrize("seed", [0, 2])
def test_a_run_whose_cuts_were_lowered_resumes_to_the_same_bits(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(shared, "SHARED_FROM_BYTES", 1)
    model = Model(random_nonlinear_case(seed).write(tmp_path))
    whole, audited, assessment = trained(model, 10, tmp_path / "whole")
    early, *_ = trained(model, 3, tmp_path / "broken")
    pairs = zip(early.cuts, whole.cuts, strict=True)
    assert any((later.intercepts[: len(cuts)] < cuts.intercepts).any() for cuts, later in pairs)
    trained(model, 7, tmp_path / "broken")
    resumed, audited_again, assessed_again = trained(model, 10, tmp_path / "broken")
    assert same_cuts(whole, resumed)
    assert same_cuts(audited, audited_again)
    assert assessment == assessed_again
    assert assessment.bound_kind == "estimate"


@pytest.mark.parametrize("seed", range(6))
def test_a_feasible_case_is_not_refused(tmp_path, seed):
    state = Model(random_nonlinear_case(seed).write(tmp_path)).train(5, forward_passes=3)
    assert state.priced_violations
    assert not any(cuts.feasibility.any() for cuts in state.cuts)


def final_floor(least_hm3):
    case = CaseBuilder(stages=4, hours=[720], openings=2)
    case.config["training"]["tree_seed"] = 0
    case.config["modeling"] = {
        "inflow_non_negativity": {"method": "truncation"},
        "inflow_residual": {"distribution": "lognormal_3p"},
    }
    case.bus(130)
    case.hydro(20, 6, storage_hm3=(0, 200))
    case.hydro(30, 12, storage_hm3=(0, 200))
    case.thermal(40, 30)
    case.thermal(80, 200)
    add_memory(case, 0.6, 20)
    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=3, min_storage_hm3=least_hm3)
    return case


def test_a_miss_at_a_state_of_an_earlier_policy_puts_no_price_on_the_states_of_this_one(tmp_path):
    model = Model(final_floor(60).write(tmp_path))
    cold = model.train(1, forward_passes=1)
    dry = [Visited(0 * at.states, 0 * at.lags, at.values) for at in cold.visited]
    start = WarmStart(cold.cuts, (None, None, dry[2], None))
    settings = replace(model.case.settings.training, forward_passes=1, stopping_rules=(IterationLimit(1),))
    with Workers(1) as workers:
        context = Context(model.problem, list(cold.cuts))
        assert solve_outcomes(context, TRUE_LP, dry[2].trial(2, 0), range(2), False).cause is not None
        warm, plain = (
            train(model.problem, settings, workers, start=each) for each in (start, replace(start, visited=()))
        )
    assert same_cuts(warm, plain)


def test_a_priced_floor_is_met_where_inflows_are_nearly_linear(tmp_path):
    model = Model(final_floor(150).write(tmp_path))
    state = model.train(8, enumerated=True)
    assert state.priced_violations
    assert state.log[-1].upper_bound == pytest.approx(model.optimum(), rel=1e-3)
