"""Derivatives that come from duals, against finite differences."""

import numpy as np
import pytest

from cobre_pipeline.sddp.passes.backward import BackwardPass
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Trial
from cobre_pipeline.sddp.problem import TRUE_LP
from cobre_pipeline.workers.pool import Workers
from tests.support.random_cases import random_case
from tests.support.simulate import Simulation
from tests.support.solve import Model


@pytest.mark.parametrize("seed", range(4))
def test_a_cut_has_the_slopes_of_the_cost_in_every_state_and_lag(tmp_path, seed):
    model = Model(random_case(seed).write(tmp_path))
    state = model.train(8, forward_passes=2)
    backward = BackwardPass(model.problem, Pools(model.problem, state.cuts, Workers(1)), {}, TRUE_LP, 0)
    decided = len(model.problem.stages[1].incoming)
    point = state.typical[0] * np.random.default_rng(seed).uniform(0.8, 0.99, len(state.typical[0]))

    def evaluate(at):
        return backward.evaluate([Trial(0, at[:decided], at[decided:])])[0]

    cut = evaluate(point)
    slopes, step = np.append(cut.d_state, cut.d_lags), 1e-3
    assert len(slopes) > decided
    assert slopes[0] < 0  # the plant under planes
    for slope, change, value in zip(slopes, np.eye(len(point)) * step, point, strict=True):
        if value > step:
            difference = (evaluate(point + change).value - evaluate(point - change).value) / (2 * step)
            assert slope == pytest.approx(difference, rel=1e-4, abs=0.05)


@pytest.mark.parametrize(("hydro", "storage_hm3"), [(0, 40), (2, 5)])
def test_the_simulated_water_value_is_what_one_more_hm3_saves(tmp_path, hydro, storage_hm3):
    def model(extra_hm3):
        case = random_case(2, stages=2)
        case.boundary["hydros"][hydro]["storage_hm3"] = storage_hm3 + extra_hm3
        case.entries("hydros")[2]["outflow"]["min_outflow_m3s"] = 150
        return Model(case.write(tmp_path / str(extra_hm3)))

    base = model(0)
    tables = Simulation(base, base.policy(enumerated=True), tmp_path / "tables", selection="enumerated")
    reported = tables["hydros"].filter(stage_id=0, hydro_id=hydro)["water_value_per_hm3"].mean()
    assert reported > 1000
    assert reported == pytest.approx((model(-0.01).optimum() - model(0.01).optimum()) / 0.02, rel=1e-4)
