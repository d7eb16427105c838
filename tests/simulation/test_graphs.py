"""Graphs from the case to the result tables."""

import numpy as np
import pytest

from cobre_pipeline.policy.model import policy_of
from tests.support.graphs import (
    OPTIMA,
    REFERENCE_CASES,
    add_memory,
    fan_case,
    graph_of,
    random_graph_case,
)
from tests.support.properties import EFFORT
from tests.support.simulate import Simulation, simulated
from tests.support.solve import Model


@pytest.mark.parametrize("name", OPTIMA)
def test_the_extensive_form_and_training_reach_the_reference(name):
    model = Model(REFERENCE_CASES / name)
    assert model.optimum() == pytest.approx(OPTIMA[name], rel=1e-7)
    assert model.bound(10, enumerated=True) == pytest.approx(OPTIMA[name], rel=1e-6)


def test_a_fan_names_its_nodes_and_weighs_its_leaves(tmp_path):
    run = simulated(fan_case(), tmp_path, 2)
    assert run["paths.node_id"] == [5, 7, 5, 9]
    assert run["scenario_summary.probability"] == [0.75, 0.25]
    assert run["scenario_summary.total_cost"] == pytest.approx([1000 + 200, 1000 + 800])
    assert run.summary.mean_cost == pytest.approx(1350)


def test_a_sample_follows_the_probabilities(tmp_path):
    run = simulated(fan_case(), tmp_path, 2, scenarios=200)
    assert run["paths.node_id"].count(7) == pytest.approx(150, abs=3 * (200 * 0.75 * 0.25) ** 0.5)
    assert set(run["scenario_summary.probability"]) == {1 / 200}


def test_a_node_s_price_is_paid_and_reported(tmp_path):
    case = fan_case()
    graph_of(case)["nodes"][1]["thermal_costs"] = [{"thermal_id": 0, "cost_per_mwh": 50}]
    run = simulated(case, tmp_path, 2)
    assert run["thermals.generation_cost"] == run["costs.thermal_cost"] == pytest.approx([1000, 200, 1000, 80 * 50])
    assert run["buses.spot_price"][1::2] == pytest.approx([10, 50])


def test_with_lags_a_scenario_gives_the_residual(tmp_path):
    case = fan_case()
    case.tables["scenarios/external_inflow_scenarios.parquet"].append(
        {"stage_id": 0, "scenario_id": 1, "hydro_id": 0, "value_m3s": 30}
    )
    for row in case.tables["scenarios/inflow_seasonal_stats.parquet"]:
        row.update(mean_m3s=50, std_m3s=10)
    add_memory(case, 0.5, 50)
    # Scenario 1 has 80 after 30, and this path comes to it after 0.
    assert simulated(case, tmp_path, 2)["hydros.incremental_inflow_m3s"] == pytest.approx([0, 80 - 15, 0, 20])


@pytest.mark.parametrize("seed", range(8 * EFFORT))
def test_random_graphs_agree_with_the_extensive_form(seed, tmp_path):
    model = Model(random_graph_case(seed).write(tmp_path))
    optimum, state = model.optimum(), model.train(8, enumerated=True)
    bounds, policy = [row.lower_bound for row in state.log], policy_of(model.problem, state, model.case.calendar)
    assert max(bounds) <= optimum * (1 + 1e-7)
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6)
    if seed % 2 == 0:  # without risk aversion, the optimum is the policy's mean cost
        run = Simulation(model, policy, tmp_path / "tables", selection="enumerated")
        assert np.sum(run["scenario_summary.probability"]) == pytest.approx(1)
        assert run.summary.mean_cost == pytest.approx(optimum, rel=1e-6)
