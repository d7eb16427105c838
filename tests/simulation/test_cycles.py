"""Cyclic horizons, against geometric series and long finite horizons."""

import numpy as np
import pytest

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.scenarios.build import build_scenarios
from tests.support.cases import CaseBuilder, window
from tests.support.graphs import add_memory, close_cycle, external_inflows, set_graph, without_seasons
from tests.support.inflows import autoregression, history_case, in_m3s, model_of
from tests.support.simulate import Simulation, simulated
from tests.support.solve import Model

RATE = 0.9


def discount(days, rate=RATE):
    return (1 + rate) ** (-days / 365.25)


def test_a_stage_that_follows_itself_costs_a_geometric_series(tmp_path):
    """The 0.18 hm³ in store are worth 50 MWh, and are best used at once."""
    case = CaseBuilder(stages=1, hours=[1], discount_rate=RATE)
    case.bus(100)
    case.hydro(30, storage_hm3=(0, 0.36))
    case.thermal(100, 10)
    without_seasons(case)
    close_cycle(case)
    case.simulate(1, years=0.25)
    run = simulated(case, tmp_path, 30, scenarios=1)
    assert run["costs.stage_id"] == [0, 1, 2]
    assert run["costs.immediate_cost"] == pytest.approx([200, 700, 700])
    assert run["costs.discount_factor"] == pytest.approx(discount(31) ** np.arange(3))
    assert run.summary.mean_cost == pytest.approx(700 / (1 - discount(31)) - 500, rel=1e-6)


def test_a_markov_chain_of_prices_solves_its_linear_system(tmp_path):
    case = CaseBuilder(stages=1, hours=[1], discount_rate=RATE)
    case.bus(100)
    case.thermal(100, 10)
    without_seasons(case)
    dear = {"stage_id": 0, "thermal_costs": [{"thermal_id": 0, "cost_per_mwh": 40}]}
    nodes = {0: {"stage_id": 0, "initial_probability": 1}, 1: dear}
    set_graph(case, nodes, [(0, 0, 0.8), (0, 1, 0.2), (1, 0, 0.5), (1, 1, 0.5)], type="cyclic")
    values = np.linalg.solve(np.eye(2) - discount(31) * np.array([[0.8, 0.2], [0.5, 0.5]]), [1000, 4000])
    assert Model(case.write(tmp_path)).bound(40) == pytest.approx(values[0], rel=1e-5)


def seasonal_case(stages, extra):
    """A wet half-year and a dry one, at a rate so high that six years are as good as for ever."""
    case = CaseBuilder(stages, hours=[720], discount_rate=20)
    for stage in case.stages[37:38]:  # February 2028 is discounted as much as one of 28 days
        stage["annual_discount_rate_override"] = 21 ** (28 / 29) - 1
    case.bus(100)
    case.config["modeling"] = {"inflow_non_negativity": {"method": "penalty"}}
    inflows = [110 if month % 12 < 6 else 20 for month in range(stages)]
    if extra == "transit":
        case.hydro(inflows, storage_hm3=(0, 400), productivity=0.5, downstream_id=1, travel_time_hours=200)
        case.hydro(storage_hm3=(0, 0), productivity=0.5)
        case.boundary["hydros"][0]["past_defluences"] = [window(-1, 0, value_m3s=40)]
    else:
        case.hydro(inflows, storage_hm3=(0, 400))
    if extra == "lags":
        for row in case.tables["scenarios/inflow_seasonal_stats.parquet"]:
            row["std_m3s"] = 1e-9
        add_memory(case, 0.9, 90)
    case.thermal(30, 20)
    case.thermal(100, 300)
    if extra == "commitments":
        early = case.thermal(30, 50, anticipated_config={"lead_stages": 2})
        case.boundary["thermals"].append({"thermal_id": early, "commitments": [window(0, 2, value_mw=10)]})
    return case


@pytest.mark.parametrize(("start", "extra"), [(0, "lags"), (2, "lags"), (0, "transit"), (1, "commitments")])
def test_a_cycle_costs_what_a_long_horizon_does(start, extra, tmp_path):
    case = seasonal_case(12 + start, extra)
    close_cycle(case, start)
    long = Model(seasonal_case(72, extra).write(tmp_path / "long"))
    assert Model(case.write(tmp_path)).bound(14) == pytest.approx(long.optimum(), rel=2e-6)


def test_reservoirs_are_not_run_down_at_the_end_of_a_cycle(tmp_path):
    case = seasonal_case(18, "")  # which ends with the wet season
    close_cycle(case, 6)
    model = Model(case.write(tmp_path))
    run = Simulation(model, model.policy(10), tmp_path / "tables", scenarios=1)
    assert run["hydros.storage_final_hm3"][-1] == pytest.approx(400)


def test_each_lap_takes_the_nodes_scenarios_again(tmp_path):
    case = CaseBuilder(stages=1, hours=[1], discount_rate=RATE)
    case.bus(100)
    case.hydro(storage_hm3=(0, 0))
    case.thermal(100, 10)
    without_seasons(case)
    external_inflows(case, [[20, 80]])
    nodes = {0: {"stage_id": 0, "scenario_id": 0, "initial_probability": 1}, 1: {"stage_id": 0, "scenario_id": 1}}
    set_graph(case, nodes, [(0, 1, 1), (1, 0, 0.25), (1, 1, 0.75)], type="cyclic")
    case.simulate(years=0.25)
    run = simulated(case, tmp_path, 2)
    assert run["hydros.incremental_inflow_m3s"] == [20, 80, 20, 20, 80, 80]
    assert run["scenario_summary.probability"] == [0.25, 0.75]


def test_a_replay_of_history_runs_on_through_the_laps_and_is_named_by_its_year(tmp_path):
    flows = in_m3s(autoregression(5, [0.5]))
    case = history_case(flows, discount_rate=RATE)
    close_cycle(case)
    case.simulate(years=2, scenario_source={"inflow": {"scheme": "historical"}})
    model = Model(case.write(tmp_path))
    run = Simulation(model, model.policy(1), tmp_path / "tables", selection="replay")
    assert run["scenario_summary.history_year"] == [2020, 2021, 2022, 2023]
    assert run["hydros.incremental_inflow_m3s"][24:48] == pytest.approx(flows[1:3].ravel())


def test_years_are_refused_for_a_finite_horizon(tmp_path):
    case = seasonal_case(2, "")
    case.simulate(1, years=3)
    with pytest.raises(CaseError, match="a finite horizon is simulated to its end"):
        model_of(case, tmp_path)


def test_inflows_with_lags_cannot_stay_in_one_season(tmp_path):
    case = seasonal_case(2, "lags")
    close_cycle(case, 1)
    with pytest.raises(CaseError, match="do not close"):
        build_scenarios(case.load(tmp_path))
