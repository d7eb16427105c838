import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import kstest

from cobre_pipeline.scenarios.sampling.paths import opening_path
from tests.support.cases import CaseBuilder
from tests.support.inflows import autoregression, given_case, history_case, in_m3s, messages, model_of, set_stages

METHODS = ["saa", "lhs", "qmc_sobol", "qmc_halton"]
OPENINGS = "scenarios/noise_openings"


def noise_of(case, directory):
    return np.array([stage.noise for stage in model_of(case, directory).stages])


def noisy_case(seed=1, **keys):
    case = CaseBuilder(**keys)
    case.bus(100, 10)
    case.hydro(100, 20)
    case.config["training"]["tree_seed"] = seed
    return case


@pytest.mark.parametrize("method", METHODS)
def test_few_openings_have_exactly_the_mean_and_deviation(tmp_path, method):
    model = model_of(noisy_case(openings=5, sampling_method=method), tmp_path)
    inflow, _, load = model.stages[0].openings(model.initial_lags).values.T
    assert_allclose([inflow.mean(), inflow.std(), load.mean(), load.std()], [100, 20, 100, 10])


@pytest.mark.parametrize("method", METHODS)
def test_only_monte_carlo_leaves_gaps_in_the_distribution(tmp_path, method):
    noise = noise_of(noisy_case(stages=4, openings=256, sampling_method=method), tmp_path)
    distance = max(kstest(column, "norm").statistic for column in np.hstack(noise).T)
    assert 0.02 < distance < 0.1 if method == "saa" else distance < 0.02


@pytest.mark.parametrize("method", METHODS)
def test_the_same_seed_repeats_the_openings_and_a_new_one_changes_them(tmp_path, method):
    first, again, other = (noise_of(noisy_case(s, openings=4, sampling_method=method), tmp_path) for s in (1, 1, -7))
    assert_array_equal(first, again)
    assert (first != other).all()
    assert (first[0] != first[1]).all()


def test_more_buses_sources_or_stages_leave_the_inflow_noise_alone(tmp_path):
    larger = noisy_case(stages=3, openings=4)
    larger.bus(50, 5)
    larger.source(availability=0.5, std=0.1)
    assert_allclose(noise_of(larger, tmp_path)[:2, :, 0], noise_of(noisy_case(openings=4), tmp_path)[..., 0])


def test_weeks_of_one_month_share_their_openings(tmp_path):
    case = noisy_case(stages=3, openings=3)
    set_stages(case, [14, 17, 28], [0, 0, 1])
    first, second, february = noise_of(case, tmp_path)
    assert_array_equal(first, second)
    assert (first != february).all()


def test_given_openings_number_plants_by_start_date_then_noisy_buses_then_sources(tmp_path):
    case = CaseBuilder(stages=1)
    case.hydro(100, 10, operational_start_date="2010-01-01")
    case.hydro(200, 10, operational_start_date="1990-01-01")
    case.bus(50)
    case.bus(60, 1)
    case.source()
    case.source(availability=0.5, std=0.1)
    case.config["training"]["scenario_source"] = {"openings": {"source": "file"}}
    for entity in range(4):
        case.row(OPENINGS, stage_id=0, opening_index=0, entity_index=entity, value=entity + 1)
    assert_allclose(opening_path(model_of(case, tmp_path), [0]).values, [[120, 210, 0, 0, 50, 63, 1, 0.9]])


def test_historical_residuals_reproduce_whole_years_of_the_history(tmp_path):
    flows = in_m3s(autoregression(40, [0.7], [[1, 0.5], [0.5, 1]]))
    case = history_case(flows, stages=3, openings=2, sampling_method="historical_residuals")
    case.config["training"]["scenario_source"] = {"historical_years": [1990, 2001]}
    model = model_of(case, tmp_path)
    for opening, year in enumerate((1990, 2001)):
        assert_allclose(opening_path(model, [opening] * 3).values[:, :2], flows[year - 1985, :3])


def test_historical_residuals_give_each_year_at_most_once(tmp_path):
    flows = in_m3s(autoregression(6, [0.0]))
    case = history_case(flows, stages=1, openings=10, sampling_method="historical_residuals")
    assert "at most 6 openings" in messages(case.load(tmp_path).warnings)
    model = model_of(case, tmp_path)
    assert_allclose(model.stages[0].openings(model.initial_lags).values[:, 0], flows[:, 0, 0])


def test_the_order_of_rows_and_entities_is_irrelevant(tmp_path):
    fitted = history_case(in_m3s(autoregression(35, [0.6], 0.5 + 0.5 * np.eye(3))), stages=3, openings=3)
    for case in (fitted, given_case((0.5, 0.2), (150, 90), openings=3)):
        case.bus(40, 4)
        before = opening_path(model_of(case, tmp_path), [0, 1, 2]).values
        for rows in (*case.tables.values(), case.entries("hydros"), case.entries("buses")):
            np.random.default_rng(3).shuffle(rows)
        assert_array_equal(opening_path(model_of(case, tmp_path), [0, 1, 2]).values, before)
