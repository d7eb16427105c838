import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.cases import CaseBuilder
from tests.support.inflows import (
    COEFFICIENTS,
    STATISTICS,
    autoregression,
    correlate,
    history_case,
    in_m3s,
    messages,
    model_of,
    sampled,
)


def three_plants(matrix, order=(0, 1, 2), **keys):
    case = CaseBuilder(**{"stages": 1, "openings": 4000} | keys)
    case.bus(100)
    for _ in range(3):
        case.hydro(100, 10)
    correlate(case, [("inflow", hydro) for hydro in order], matrix)
    return case


def noise_correlation(model, stage=0):
    (root,) = model.mixers[model.mixer_of_stage[stage]].roots
    return root @ root.T


def test_openings_have_the_given_correlation_whatever_the_order_of_its_entities(tmp_path):
    model = model_of(three_plants([[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]], order=(2, 0, 1)), tmp_path)
    due = [[1, 0, 0.8], [0, 1, -0.3], [0.8, -0.3, 1]]
    assert_allclose(np.corrcoef(model.stages[0].noise[:, :3].T), due, atol=0.05)


def test_a_singular_matrix_ties_the_plants_together(tmp_path):
    noise = model_of(three_plants([[1, 1, -1], [1, 1, -1], [-1, -1, 1]], openings=5), tmp_path).stages[0].noise
    assert_allclose(noise[:, 1:3], noise[:, [0]] * [1, -1], atol=1e-9)
    assert noise[:, 0].std() == pytest.approx(1)


def test_an_impossible_matrix_is_repaired_without_inflating_the_variance(tmp_path):
    case = three_plants([[1, -0.9, -0.9], [-0.9, 1, -0.9], [-0.9, -0.9, 1]], openings=2)
    assert "a nearby matrix is used" in messages(case.load(tmp_path).warnings)
    # Three equal variables can be no more opposed than −1/2.
    assert_allclose(noise_correlation(model_of(case, tmp_path)), 1.5 * np.eye(3) - 0.5)


def test_the_schedule_picks_each_stages_profile(tmp_path):
    case = three_plants(np.ones((3, 3)).tolist(), stages=2, openings=5)
    document = case.documents["scenarios/correlation.json"]
    document["profiles"]["apart"] = {"correlation_groups": []}
    document["schedule"] = [{"stage_id": 1, "profile_name": "apart"}]
    together, apart = (stage.noise for stage in model_of(case, tmp_path).stages)
    assert_allclose(together[:, 0], together[:, 1])
    assert np.abs(apart[:, 0] - apart[:, 1]).max() > 0.1


@pytest.mark.parametrize("method", ["saa", "lhs", "qmc_sobol", "qmc_halton"])
@pytest.mark.parametrize("correlation", [0, 0.7])
def test_load_and_inflow_are_independent_unless_the_case_correlates_them(tmp_path, method, correlation):
    case = CaseBuilder(stages=2, openings=2048, sampling_method=method)
    case.bus(100, 10)
    case.hydro(100, 10)
    case.source(availability=0.5, std=0.1)
    if correlation:
        correlate(case, [("load", 0), ("inflow", 0)], [[1, correlation], [correlation, 1]])
    due = [[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]]
    model = model_of(case, tmp_path)
    assert_allclose(np.corrcoef(model.stages[0].noise.T), due, atol=0.07)
    if method == "saa":
        fresh = sampled(model, 500, inflow="out_of_sample", load="out_of_sample", sources="out_of_sample")
        assert_allclose(np.corrcoef(fresh.reshape(-1, 4)[:, [0, 2, 3]].T), due, atol=0.1)


def test_fitted_noise_gives_the_inflows_the_historys_correlation(tmp_path):
    """With first-order lags, R = ρ₁·ρ₂·R_before + r₁·r₂·C, whatever produced the history."""
    shared, own = autoregression(200, [0.5], seed=1), autoregression(200, [[0.98], [0.0]], np.eye(2), seed=2)
    flows = in_m3s(shared + own)
    case = history_case(flows)
    case.config["estimation"] = {"max_order": 1}
    model = model_of(case, tmp_path)
    carried, fresh = model.inflow.coefficients[..., 0].prod(axis=1), model.inflow.residual_ratio.prod(axis=1)
    implied = np.zeros(12)
    for month in list(range(12)) * 3:
        implied[month] = carried[month] * implied[month - 1] + fresh[month] * noise_correlation(model, month)[0, 1]
    assert_allclose(implied, [np.corrcoef(flows[:, month].T)[0, 1] for month in range(12)], atol=1e-3)


def test_plants_with_one_record_stay_identical(tmp_path):
    flows = in_m3s(autoregression(40, [0.7])) * [1, 3]
    inflows = sampled(model_of(history_case(flows), tmp_path), 3, inflow="out_of_sample")
    assert_allclose(inflows[..., 1], 3 * inflows[..., 0], rtol=1e-6)


def test_sampled_series_keep_the_statistics_of_the_history(tmp_path):
    correlation = [[1, 0.8, 0.3], [0.8, 1, 0.3], [0.3, 0.3, 1]]
    flows = in_m3s(autoregression(80, [[0.7], [0.5], [0.6]], correlation))
    series = sampled(model_of(history_case(flows, stages=24), tmp_path), 1000, inflow="out_of_sample")[:, 12:, :3]
    assert_allclose((series.mean(axis=0) - flows.mean(axis=0)) / flows.std(axis=0), 0, atol=0.12)
    assert_allclose(series.std(axis=0), flows.std(axis=0), rtol=0.08)
    for month in range(1, 12):
        new, old = (np.corrcoef(own[:, month - 1 : month + 1].reshape(-1, 6).T) for own in (series, flows))
        assert_allclose(new[3:, 3:], old[3:, 3:], atol=0.11)
        assert_allclose(new.diagonal(3), old.diagonal(3), atol=0.11)


def test_a_model_given_in_full_is_not_correlated_by_the_history(tmp_path):
    case = history_case(in_m3s(autoregression(40, [0.5], np.ones((2, 2)))), stages=1)
    for hydro in (0, 1):
        case.row(STATISTICS, hydro_id=hydro, stage_id=0, mean_m3s=100, std_m3s=10)
        case.row(COEFFICIENTS, hydro_id=hydro, stage_id=0, lag=1, coefficient=0.5)
    model = model_of(case, tmp_path)
    assert not model.mixers[0].members
    assert "inflows are independent" in messages(model.warnings)
