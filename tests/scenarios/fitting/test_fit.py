from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cobre_pipeline.scenarios.fitting.fit import orders_of
from tests.support.inflows import (
    COEFFICIENTS,
    HISTORY,
    MEAN_M3S,
    STATISTICS,
    STD_M3S,
    add_quarters,
    autoregression,
    expected_inflows,
    history_case,
    in_m3s,
    messages,
    model_of,
    sampled,
    set_stages,
)


def fitted(flows_m3s, directory, first_month=0, **estimation):
    case = history_case(flows_m3s, first_month=first_month)
    case.config["estimation"] = estimation
    return model_of(case, directory).inflow


def test_statistics_are_those_of_the_population(tmp_path):
    years = np.array([10.0, 20.0, 60.0])[:, None, None] + np.arange(12)[:, None]
    inflow = fitted(years, tmp_path, max_order=0)
    assert_allclose(inflow.mean_m3s[:, 0], 30 + np.arange(12))
    assert_allclose(inflow.std_m3s, np.sqrt((400 + 100 + 900) / 3))


def test_history_years_narrow_the_fit_but_not_the_initial_lags(tmp_path):
    flows = in_m3s(autoregression(50, [0.8]))
    flows[-1] *= 3
    case = history_case(flows)
    case.config["estimation"] = {"max_order": 1, "history_years": {"from": 1980, "to": 2019}}
    model = model_of(case, tmp_path)
    assert_allclose(model.inflow.mean_m3s, flows[5:45].mean(axis=0))
    assert_allclose(model.initial_lags, flows[-1, -1])


def test_recovers_a_first_order_model_that_changes_with_the_season(tmp_path):
    weights = np.where(np.arange(12) < 6, 0.9, 0.4)
    variance = np.ones(12)
    for month in range(48):
        variance[month % 12] = weights[month % 12] ** 2 * variance[month % 12 - 1] + 1
    correlation = weights * np.sqrt(np.roll(variance, 1) / variance)
    inflow = fitted(in_m3s(autoregression(300, weights[:, None, None])), tmp_path, max_order=1)
    assert_allclose(inflow.coefficients[:, 0, 0], correlation, atol=0.13)
    assert_allclose(inflow.residual_ratio**2, 1 - inflow.coefficients[..., 0] ** 2)
    assert_allclose(inflow.mean_m3s[:, 0], MEAN_M3S, rtol=0.03)
    assert_allclose(inflow.std_m3s[:, 0], STD_M3S)


def test_recovers_the_order_and_coefficients_of_a_second_order_model(tmp_path):
    inflow = fitted(in_m3s(autoregression(300, [0.5, 0.3])), tmp_path, max_order=4)
    assert (orders_of(inflow.coefficients) == 2).sum() >= 9
    assert_allclose(inflow.coefficients.mean(axis=0), [[0.5, 0.3, 0, 0]], atol=0.04)


def test_recovers_an_annual_term(tmp_path):
    weights = np.full(12, 0.4 / 12)
    weights[0] += 0.4
    inflow = fitted(autoregression(300, weights) * 100 + 1000, tmp_path, max_order=1, order_selection="pacf_annual")
    assert inflow.coefficients.mean() == pytest.approx(0.4, abs=0.04)
    assert np.mean(inflow.annual.coefficient * inflow.std_m3s / inflow.annual.std_m3s) == pytest.approx(0.4, abs=0.08)


def test_white_noise_mostly_has_no_memory(tmp_path):
    inflow = fitted(in_m3s(autoregression(100, [0.0])), tmp_path, max_order=1)
    assert (inflow.coefficients != 0).sum() <= 2


def test_a_wet_month_never_predicts_a_dry_one(tmp_path):
    assert not fitted(in_m3s(autoregression(100, [-0.7])), tmp_path).coefficients.any()


def test_coefficients_above_the_stated_magnitude_are_dropped(tmp_path):
    flows = in_m3s(autoregression(100, [[0.9], [0.4]], np.eye(2)))
    inflow = fitted(flows, tmp_path, max_order=1, max_coefficient_magnitude=0.7)
    assert inflow.coefficients.any(axis=(0, 2)).tolist() == [False, True]


@pytest.mark.parametrize("selection", ["pacf", "pacf_annual"])
def test_a_history_from_july_fits_nearly_the_model_of_one_from_january(tmp_path, selection):
    flows = in_m3s(autoregression(100, [0.7]))
    january, july = (fitted(flows, tmp_path, month, max_order=1, order_selection=selection) for month in (0, 6))
    assert_allclose(july.mean_m3s, january.mean_m3s, rtol=0.005)
    assert_allclose(july.std_m3s, january.std_m3s, rtol=0.03)
    assert_allclose(july.coefficients, january.coefficients, atol=0.04)
    assert july.coefficients.min() > 0.45


def test_a_gap_in_the_history_does_not_shift_the_months(tmp_path):
    flows = in_m3s(autoregression(100, [0.8]))
    whole = fitted(flows, tmp_path, max_order=1)
    flows[50, 2:7] = np.nan
    assert_allclose(fitted(flows, tmp_path, max_order=1).coefficients, whole.coefficients, atol=0.04)


def test_a_flow_that_sits_at_its_cap_is_constant(tmp_path):
    flows = in_m3s(autoregression(40, [0.6]))
    flows[:30, 3] = 500
    model = model_of(history_case(flows), tmp_path)
    assert model.stages[3].constant_values[0] == 500
    assert "taken as constant" in messages(model.warnings)


def test_given_statistics_replace_the_fitted_ones_and_keep_the_fitted_lags(tmp_path):
    case = history_case(in_m3s(autoregression(60, [0.7])))
    from_history = model_of(case, tmp_path).inflow
    for stage in range(12):
        case.row(STATISTICS, hydro_id=0, stage_id=stage, mean_m3s=50, std_m3s=5)
    inflow = model_of(case, tmp_path).inflow
    assert (inflow.mean_m3s == 50).all()
    assert_allclose(inflow.coefficients, from_history.coefficients)


def test_given_coefficients_take_their_statistics_from_the_history(tmp_path):
    flows = in_m3s(autoregression(40, [0.7]))
    case = history_case(flows, stages=1)
    case.row(COEFFICIENTS, hydro_id=0, stage_id=0, lag=1, coefficient=0.25)
    mean, std = flows.mean(axis=0), flows.std(axis=0)
    due = mean[0] + 0.25 * std[0] * (flows[-1, 11] - mean[11]) / std[11]
    assert_allclose(expected_inflows(model_of(case, tmp_path))[0], due)


def test_a_quarter_is_fitted_to_the_day_weighted_mean_of_its_months(tmp_path):
    flows = in_m3s(autoregression(40, [0.7]))
    case = history_case(flows, stages=4)
    add_quarters(case)
    set_stages(case, [31, 28, 31, 91], [0, 1, 2, 13])
    inflow = model_of(case, tmp_path).inflow
    quarters = np.average(flows[:, 3:6, 0], axis=1, weights=[30, 31, 30])
    assert_allclose([inflow.mean_m3s[3, 0], inflow.std_m3s[3, 0]], [quarters.mean(), quarters.std()])


def test_a_weekly_cycle_is_fitted_to_a_weekly_history(tmp_path):
    case = history_case(np.full((1, 12, 1), np.nan), stages=3)
    weeks = [{"id": week, "label": f"week {week + 1}", "month_start": 1} for week in range(52)]
    case.documents["stages.json"]["season_definitions"] = {"cycle_type": "weekly", "seasons": weeks}
    case.config["estimation"] = {"max_order": 1}
    first_monday, week = date(2024, 12, 30), timedelta(weeks=1)
    set_stages(case, [7] * 3, range(3), first_monday)
    by_week = {}
    for back, score in enumerate(autoregression(180, [0.8]).ravel(), start=1):
        start = first_monday - back * week
        by_week.setdefault(start.isocalendar().week, []).append(100 + 10 * score)
        case.row(HISTORY, hydro_id=0, start_date=start, end_date=start + week, value_m3s=100 + 10 * score)
    inflow = model_of(case, tmp_path).inflow
    assert_allclose(inflow.mean_m3s[:, 0], [np.mean(by_week[number]) for number in (1, 2, 3)])
    assert_allclose(inflow.coefficients, 0.8, atol=0.17)


@pytest.mark.parametrize("selection", ["pacf", "pacf_annual"])
@pytest.mark.parametrize("years", [2, 5])
def test_a_history_too_short_for_the_order_still_gives_finite_inflows(tmp_path, years, selection):
    flows = in_m3s(autoregression(years, [0.9], np.ones((2, 2))))
    case = history_case(np.concatenate([flows, np.zeros((years, 12, 1))], axis=2))
    case.config["estimation"] = {"order_selection": selection}
    assert f"only {years} observations" in messages(case.load(tmp_path).warnings)
    inflows = sampled(model_of(case, tmp_path), 10, inflow="out_of_sample")[..., :3]
    assert (np.abs(inflows[..., :2] - 1000) < 5000).all()
    assert not inflows[..., 2].any()
