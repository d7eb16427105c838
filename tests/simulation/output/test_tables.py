"""Simulated tables, against values worked out by hand."""

import polars as pl
import pytest
from pytest import approx

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.simulation import run
from cobre_pipeline.simulation.output import writer
from tests.support.cases import CaseBuilder, known_answer_case
from tests.support.random_cases import random_case
from tests.support.simulate import Simulation, simulated
from tests.support.solve import Model


def test_the_whole_tree_costs_its_optimum(tmp_path):
    result = simulated(known_answer_case(), tmp_path)
    assert (result.summary.scenarios, result.summary.mean_cost) == (4, approx(4287.5))
    assert result.summary.std_cost == approx(result["scenario_summary"]["total_cost"].std())
    assert result["hydros.incremental_inflow_m3s"] == approx([20, 20, 20, 80, 80, 20, 80, 80])
    assert result["scenario_summary.probability"] == [0.25] * 4


def test_prices_and_water_values_are_those_of_the_marginal_plant(tmp_path):
    """The river gives 2 + 0.5 MW per m³/s, and the dear thermal is marginal in both blocks."""
    case = CaseBuilder(stages=1, hours=[60, 40])
    case.bus(200, factors=[1.2, 0.7])
    case.thermal(max_mw=20, cost=10)
    case.thermal(max_mw=300, cost=90)
    case.hydro(inflow_m3s=5, storage_hm3=(1, 20), initial_hm3=4.6, productivity=2, downstream_id=1)
    case.hydro(storage_hm3=(0, 0), productivity=0.5)
    result = simulated(case, tmp_path)
    assert result["buses.spot_price"] == approx([90, 90])
    assert result["buses.load_mwh"] == approx([240 * 60, 140 * 40])
    hydros = result["hydros"].filter(block_id=0)
    assert hydros["water_value_per_hm3"].to_list() == approx([90 * 2.5 / 0.0036, 90 * 0.5 / 0.0036])
    assert hydros["water_value_per_mwh"].to_list() == approx([90, 90])
    assert hydros["stored_energy_initial_mwh"].to_list() == approx([2500, 0])
    assert hydros["stored_energy_initial_mw"].to_list() == approx([25, 0])
    assert hydros["stored_energy_final_mwh"].to_list() == approx([0, 0])
    assert hydros["incremental_inflow_energy_mw"].to_list() == approx([12.5, 0])
    assert hydros["exact_generation_mw"].to_list() == [None, None]
    assert result["costs.thermal_cost"] == approx([2000 * 10 + (20_000 - 2000 - 2500 - 1250) * 90])


def test_a_congested_line_splits_the_price(tmp_path):
    case = CaseBuilder(stages=1)
    case.bus(10)
    case.bus(100)
    case.thermal(max_mw=500, cost=10)
    case.thermal(max_mw=500, cost=70, bus=1)
    case.line(direct_mw=40)
    result = simulated(case, tmp_path)
    assert result["buses.spot_price"] == approx([10, 70])
    assert result["exchanges.net_flow_mwh"] == approx([4000])


def test_prices_are_in_the_money_of_their_stage_and_the_total_is_discounted(tmp_path):
    case = CaseBuilder(stages=2, discount_rate=0.2)
    case.bus(30)
    case.thermal(cost=10)
    result, factor = simulated(case, tmp_path), 1.2 ** (-31 / 365.25)
    assert result["buses.spot_price"] == approx([10, 10])
    assert result["costs.discount_factor"] == approx([1, factor])
    assert result["costs.future_cost"] == approx([30_000 * factor, 0])
    assert result.summary.mean_cost == approx(30_000 * (1 + factor))


def river_case(**stage_keys):
    case = CaseBuilder(stages=3, hours=[60, 40], openings=2, **stage_keys)
    case.bus(130, std_mw=10, factors=[1.2, 0.7])
    case.thermal(max_mw=40, cost=10)
    case.thermal(max_mw=200, cost=80)
    case.battery(charge_efficiency=0.9)
    case.fpha_hydro(inflow_m3s=50, std_m3s=15, initial_hm3=20, downstream_id=1)
    case.fpha_hydro(inflow_m3s=30, std_m3s=5, storage_hm3=(2, 4), max_turbined_m3s=60)
    return case


@pytest.mark.parametrize("model", ["case", "constant_productivity", "linearized_head", "exact"])
@pytest.mark.parametrize("block_mode", ["parallel", "chronological"])
def test_water_and_power_balance_under_every_model(tmp_path, model, block_mode):
    result = simulated(river_case(block_mode=block_mode), tmp_path, 3, scenarios=3, production_model=model)
    moment = ["scenario_id", "stage_id", "block_id"]
    hydros = result["hydros"].with_columns(hours=pl.col("block_id").replace_strict({0: 60, 1: 40}))
    upper, lower = (hydros.filter(hydro_id=hydro) for hydro in (0, 1))
    for own, arriving in ((upper, 0), (lower, upper["turbined_m3s"] + upper["spillage_m3s"])):
        net_m3s = own["incremental_inflow_m3s"] + arriving - own["turbined_m3s"] - own["spillage_m3s"]
        gain = (net_m3s * own["hours"] * 0.0036).to_numpy().reshape(3, 3, 2).sum(axis=2).cumsum(axis=1)
        assert own["storage_final_hm3"][1::2].to_numpy() == approx(
            own["storage_initial_hm3"][0] + gain.ravel(), abs=1e-6
        )
    made = [table.select(*moment, "generation_mw") for table in (hydros, result["thermals"])]
    supply = pl.concat(made).group_by(moment).sum().sort(moment)["generation_mw"]
    buses, batteries = result["buses"], result["batteries"]
    supply += batteries["discharge_mw"] - batteries["charge_mw"] + buses["deficit_mw"] - buses["excess_mw"]
    assert supply.to_list() == approx(buses["load_mw"].to_list())
    assert result.summary.unconverged_stages == 0


@pytest.mark.parametrize("production_model", ["case", "exact"])
def test_workers_and_batches_do_not_change_the_result(tmp_path, monkeypatch, production_model):
    model = Model(river_case().write(tmp_path))
    policy, settings = model.policy(3), {"selection": "sampled", "scenarios": 7, "production_model": production_model}
    alone = Simulation(model, policy, tmp_path / "alone", **settings)
    monkeypatch.setattr(run, "_MOST_SCENARIOS_PER_BATCH", 2)
    monkeypatch.setattr(writer, "BATCHES_PER_PART", 3)
    shared = Simulation(model, policy, tmp_path / "shared", workers=2, **settings)
    assert len(list((tmp_path / "shared" / "hydros.parquet").iterdir())) == 2
    assert shared.summary == alone.summary
    assert all(shared[path.stem].equals(alone[path.stem]) for path in alone.directory.iterdir())


def test_a_policy_of_another_case_is_refused(tmp_path):
    policy = Model(known_answer_case().write(tmp_path / "other")).policy(1)
    with pytest.raises(CaseError, match="trained for other stages"):
        Simulation(Model(river_case().write(tmp_path)), policy, tmp_path)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_all_equipment_together_costs_the_optimum_and_runs_under_the_exact_function(tmp_path, seed):
    model = Model(random_case(seed, stages=2).write(tmp_path))
    policy = model.policy(40)
    trained = Simulation(model, policy, tmp_path / "trained", selection="enumerated")
    assert trained.summary.mean_cost == approx(model.optimum(), rel=1e-6)
    exact = Simulation(model, policy, tmp_path / "exact", selection="enumerated", production_model="exact")
    plant = exact["hydros"].filter(hydro_id=0)
    assert plant["generation_mw"].to_list() == approx(plant["exact_generation_mw"].to_list(), rel=1e-5, abs=1e-5)
    assert exact.summary.unconverged_stages == 0
