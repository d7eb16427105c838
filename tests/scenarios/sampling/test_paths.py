import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.scenarios.sampling.paths import constant_values_under, library_size, replay_path, sample_path
from tests.support.cases import CaseBuilder
from tests.support.inflows import STATISTICS, autoregression, given_case, history_case, in_m3s, model_of, sampled

EXTERNAL = {"scheme": "external"}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    case = CaseBuilder(stages=2, openings=3)
    case.bus(100, 10)
    case.hydro(100, 20)
    return model_of(case, tmp_path_factory.mktemp("plain"))


def add_series(case, table, columns, series):
    for scenario, values in enumerate(series):
        for stage, value in enumerate(values):
            row = dict(zip(columns, (0, value), strict=True))
            case.row(f"scenarios/external_{table}_scenarios", stage_id=stage, scenario_id=scenario, **row)


def test_in_sample_paths_take_every_pair_of_openings_equally_often(plain):
    inflows = sampled(plain, 900)[..., 0]
    pairs, counts = np.unique(inflows, axis=0, return_counts=True)
    assert_allclose(np.unique(pairs[:, 1]), np.sort(100 + 20 * plain.stages[1].noise[:, 0]))
    assert_allclose(counts, [100] * 9, atol=30)


def test_out_of_sample_noise_is_fresh_and_only_for_its_class(plain):
    in_sample, mixed = sampled(plain, 500), sampled(plain, 500, inflow="out_of_sample")
    assert len(np.unique(mixed[..., 0])) == 1000
    assert_allclose([mixed[..., 0].mean(), mixed[..., 0].std()], [100, 20], atol=2)
    assert_array_equal(mixed[..., 2], in_sample[..., 2])


@pytest.mark.parametrize("scheme", ["in_sample", "out_of_sample"])
def test_paths_depend_only_on_the_seed_and_the_stream(plain, scheme):
    def paths(seed, phase, numbers=range(10)):
        return np.array([sample_path(plain, Sampling(seed, scheme), (phase, n)).values for n in numbers])

    assert_array_equal(paths(1, 0), paths(1, 0, range(9, -1, -1))[::-1])
    assert (paths(1, 0) != paths(2, 0)).any()
    assert (paths(1, 0) != paths(1, 1)).any()


def test_fresh_noise_does_not_repeat_the_openings_of_the_same_seed(tmp_path):
    model = model_of(given_case((), stages=1), tmp_path)
    fresh = [sample_path(model, Sampling(42, "out_of_sample"), (n,)).values[0, 0] for n in range(5)]
    assert sampled(model, 1)[0, 0, 0] not in fresh


def test_historical_paths_are_unbroken_runs_of_the_record(tmp_path):
    flows = in_m3s(autoregression(35, [0.7]))
    case = history_case(flows, stages=14)
    case.config["training"]["scenario_source"] = {"inflow": {"scheme": "historical"}}
    model, sampling = model_of(case, tmp_path), Sampling(inflow="historical")
    runs = [flows.ravel()[12 * year : 12 * year + 14] for year in range(34)]
    assert library_size(model, sampling) == 34
    assert_allclose([replay_path(model, sampling, year).values[:, 0] for year in range(34)], runs)
    chosen = sampled(model, 20, inflow="historical", historical_years=(1992, 2000))[..., 0]
    assert {tuple(own) for own in chosen} == {tuple(runs[2]), tuple(runs[10])}


def test_external_series_stay_paired_and_set_the_moments_of_the_openings(tmp_path):
    case = CaseBuilder(stages=2, openings=2)
    case.bus(100)
    case.hydro()
    case.source()
    del case.tables[f"{STATISTICS}.parquet"]
    case.config["training"]["scenario_source"] = dict.fromkeys(("inflow", "load", "ncs"), EXTERNAL)
    add_series(case, "inflow", ("hydro_id", "value_m3s"), [[10, 20], [30, 60]])
    add_series(case, "load", ("bus_id", "value_mw"), [[90, 80], [110, 120]])
    add_series(case, "ncs", ("ncs_id", "availability_factor"), [[0.1, 0.2], [0.3, 0.4]])
    model = model_of(case, tmp_path)
    paths = np.unique(sampled(model, 20, inflow="external", load="external", sources="external"), axis=0)
    assert paths.tolist() == [[[10, 0, 90, 0.1], [20, 0, 80, 0.2]], [[30, 0, 110, 0.3], [60, 0, 120, 0.4]]]
    assert_allclose(np.sort(model.stages[1].openings(np.zeros(0)).values, axis=0), paths[:, 1])


def test_a_stage_with_one_external_scenario_shares_it_and_the_lags_follow(tmp_path):
    case = given_case(recent_m3s=[100], stages=2)
    case.simulate(2, scenario_source={"inflow": EXTERNAL})
    add_series(case, "inflow", ("hydro_id", "value_m3s"), [[45, 20]])
    case.row("scenarios/external_inflow_scenarios", stage_id=1, scenario_id=1, hydro_id=0, value_m3s=70)
    model = model_of(case, tmp_path)
    path = replay_path(model, Sampling(inflow="external"), 1)
    assert path.values[:, 0].tolist() == [45, 70]
    assert path.lags[1].tolist() == [45]
    assert (model.inflow.mean_m3s == 100).all()


def test_a_value_that_only_external_series_vary_is_not_a_constant(tmp_path):
    case = CaseBuilder(stages=2)
    case.bus(100)
    case.hydro(50)
    case.simulate(1, scenario_source={"inflow": EXTERNAL})
    add_series(case, "inflow", ("hydro_id", "value_m3s"), [[50, 20]])
    model = model_of(case, tmp_path)
    assert_array_equal(constant_values_under(model, Sampling(inflow="external")), [[50, 0, 100], [np.nan, 0, 100]])
    assert_array_equal([stage.constant_values for stage in model.stages], [[50, 0, 100]] * 2)
