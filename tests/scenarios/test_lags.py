from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cobre_pipeline.case.conditions.state import INFLOW_LAG, StateKey
from cobre_pipeline.case.problems import CaseError
from tests.support.cases import window
from tests.support.inflows import (
    HISTORY,
    STATISTICS,
    add_annual_term,
    add_quarters,
    autoregression,
    expected_inflows,
    given_case,
    history_case,
    in_m3s,
    messages,
    model_of,
    set_stages,
)
from tests.support.solve import Model


def deviations(case, directory):
    """Of the expected inflows from their mean of 100 m³/s."""
    return expected_inflows(model_of(case, directory))[:, 0] - 100


def weeks_then_months(coefficients=(0.5,), recent_m3s=(180,), **keys):
    """The fifth week of January ends on 5 February."""
    case = given_case(coefficients, recent_m3s, stages=7, **keys)
    set_stages(case, [7, 7, 7, 7, 7, 24, 31], [0, 0, 0, 0, 0, 1, 2])
    return case


def months_then_quarters(coefficients=(0.5,), recent_m3s=(180,), **keys):
    case = given_case(coefficients, recent_m3s, stages=5, **keys)
    add_quarters(case)
    set_stages(case, [31, 28, 31, 91, 92], [0, 1, 2, 13, 14])
    return case


def with_annual_term(**keys):
    case = given_case((0.4, 0.1), [160] * 12, **{"stages": 4} | keys)
    add_annual_term(case, 0.2)
    return case


def fitted_plants(**keys):
    case = history_case(in_m3s(autoregression(60, [[0.5, 0.3], [0.6, 0]], np.eye(2))), stages=14, **keys)
    case.config["estimation"] = {"order_selection": "pacf_annual"}
    return case


def test_second_order_lags_follow_the_recursion(tmp_path):
    assert_allclose(deviations(given_case((0.5, 0.25), (180, 60)), tmp_path), [30, 35, 25])


def test_coefficients_are_scaled_by_the_ratio_of_deviations(tmp_path):
    case = given_case(recent_m3s=[180], stages=2)
    case.tables[f"{STATISTICS}.parquet"][0]["std_m3s"] = 40
    assert_allclose(deviations(case, tmp_path), [0.5 * 2 * 80, 0.5 / 2 * 80])


def test_the_annual_term_reads_the_mean_of_twelve_lags(tmp_path):
    first = 0.5 * 60 + 0.2 * 20 / 10 * 60
    second = 0.4 * first + 0.1 * 60 + 0.4 * (first + 11 * 60) / 12
    assert_allclose(deviations(with_annual_term(), tmp_path)[:2], [first, second])


def test_the_residual_leaves_each_month_its_whole_variance(tmp_path):
    model = model_of(given_case((0.5, 0.25), (100, 100), stages=12), tmp_path)
    first = 0.5 / (1 - 0.25)
    assert_allclose(model.inflow.residual_ratio**2, 1 - 0.5 * first - 0.25 * (0.5 * first + 0.25))


@pytest.mark.parametrize("coefficients", [(0.8, 0.5), (3, 2), (0, 1)])
def test_explosive_coefficients_are_refused(tmp_path, coefficients):
    with pytest.raises(CaseError, match=r"inflow_ar_coefficients.parquet, hydro 0, coefficient.*not stationary"):
        model_of(given_case(coefficients, stages=12), tmp_path)


@pytest.mark.parametrize("days", [(31, 28, 31), (10, 20, 5)])
def test_the_lag_advances_without_seasons(tmp_path, days):
    case = given_case(recent_m3s=[180])
    set_stages(case, days, [None] * 3)
    del case.documents["stages.json"]["season_definitions"]
    for period in case.documents["stages.json"]["pre_study_stages"]:
        del period["season_id"]
    assert_allclose(deviations(case, tmp_path), [40, 20, 10])


def test_weeks_share_their_lag_and_average_into_the_next(tmp_path):
    february = (4 * 40 + 24 * 20) / 28
    assert_allclose(deviations(weeks_then_months(), tmp_path), [40] * 5 + [20, february / 2])


def test_a_quarter_reads_the_mean_of_the_months_before_it(tmp_path):
    first_quarter = (31 * 40 + 28 * 20 + 31 * 10) / 90
    assert_allclose(deviations(months_then_quarters(), tmp_path), [40, 20, 10, first_quarter / 2, first_quarter / 4])


def test_days_observed_before_the_study_count_towards_their_month(tmp_path):
    case = given_case(recent_m3s=[100], stages=2)
    set_stages(case, [21, 28], [0, 1], date(2025, 1, 11))
    elapsed = {"start_date": date(2025, 1, 1), "end_date": date(2025, 1, 11), "value_m3s": 162}
    case.boundary["hydros"][0]["recent_inflows"].append(elapsed)
    assert_allclose(deviations(case, tmp_path), [0, 0.5 * 62 * 10 / 31], atol=1e-12)


def test_recent_inflows_replace_the_history(tmp_path):
    case = given_case((0.5, 0.25), recent_m3s=[180])
    for month in (-2, -1):
        case.row(HISTORY, hydro_id=0, **window(month, month + 1, value_m3s=70))
    assert model_of(case, tmp_path).initial_lags.tolist() == [180, 70]


def test_a_lag_that_was_not_observed_starts_at_its_mean(tmp_path):
    model = model_of(given_case((0.5, 0.25), recent_m3s=[180]), tmp_path)
    assert model.initial_lags.tolist() == [180, 100]
    assert "start at their seasonal mean" in messages(model.warnings)


def test_a_lag_without_statistics_is_dropped_with_a_warning(tmp_path):
    case = given_case(recent_m3s=[180])
    del case.tables[f"{STATISTICS}.parquet"][3:]
    assert_allclose(deviations(case, tmp_path), 0)
    assert "left out of the model" in messages(model_of(case, tmp_path).warnings)


def test_only_lags_that_will_be_read_are_carried(tmp_path):
    case = given_case((0.5, 0.25), (100, 100))
    assert [len(stage.lag_keys_out) for stage in model_of(case, tmp_path).stages] == [2, 2, 0]
    keys = model_of(case, tmp_path, min_lags=3).stages[-1].lag_keys_out
    assert keys == tuple(StateKey(INFLOW_LAG, 0, lag) for lag in (1, 2, 3))


@pytest.mark.parametrize("min_lags", [0, 3])
@pytest.mark.parametrize("make_case", [with_annual_term, weeks_then_months, months_then_quarters, fitted_plants])
def test_pull_back_equals_finite_differences(tmp_path, make_case, min_lags):
    rng = np.random.default_rng(0)
    model = model_of(make_case(openings=3), tmp_path, min_lags)
    lags = model.initial_lags
    for stage in model.stages:
        base = stage.openings(lags)
        d_values, d_lags_out = (rng.normal(size=own.shape) for own in base)
        moved = [stage.openings(lags + step) for step in np.eye(len(lags))]
        due = [
            ((own.values - base.values) * d_values).sum(axis=1) + ((own.lags - base.lags) * d_lags_out).sum(axis=1)
            for own in moved
        ]
        assert len(due) > 0
        assert_allclose(stage.pull_back(d_values, d_lags_out), np.transpose(due), atol=1e-9)
        lags = base.lags[0]


@pytest.mark.parametrize("make_case", [with_annual_term, weeks_then_months, months_then_quarters])
def test_cuts_on_the_lags_reach_the_optimum_of_the_whole_tree(tmp_path, make_case):
    case = make_case(openings=2)
    for row in case.tables["scenarios/load_seasonal_stats.parquet"]:
        row["mean_mw"] = 170
    case.entries("hydros")[0]["generation"]["max_turbined_m3s"] = 200
    case.entries("hydros")[0]["unit_groups"][0]["max_turbined_m3s"] = 200
    case.thermal(max_mw=30, cost=10)
    case.thermal(max_mw=20, cost=100)
    model = Model(case.write(tmp_path))
    assert model.bound(8, enumerated=True) == pytest.approx(model.optimum(), rel=1e-6)
