"""One policy under each production model."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.lp.nonlinear.successive import Accuracy
from cobre_pipeline.simulation.stages import model as stage_model
from cobre_pipeline.study.analysis.compare import compare
from tests.support.cases import CaseBuilder
from tests.support.simulate import simulated

MW_PER_M3S_PER_M = 0.9 * 0.00981


def draining_case(load_mw=300, hours=(100,), factors=None, **keys):
    """One stage, a thermal at 10 $/MWh, and a reservoir at 180 + 0.2·v m that holds 50 m³/s for 100 hours."""
    case = CaseBuilder(stages=1, hours=hours)
    case.bus(load_mw, factors=factors)
    case.thermal(max_mw=500)
    case.fpha_hydro(**{"heights_m": (180, 200), "initial_hm3": 18} | keys)
    return case


def exact_mw(flow_m3s, initial_hm3=18):
    return MW_PER_M3S_PER_M * flow_m3s * (80 + 0.2 * (initial_hm3 - 0.18 * flow_m3s) - 0.01 * flow_m3s)


def test_exact_generation_and_its_water_value(tmp_path):
    """One more hm³ is 1/0.36 m³/s more, raises the mean level by 0.1 m, and the tailrace by 0.01/0.36 m."""
    result = simulated(draining_case(), tmp_path, production_model="exact")
    assert result["hydros.generation_mw"] == approx([MW_PER_M3S_PER_M * 50 * 81.3])
    assert result["hydros.net_head_m"] == approx([81.3])
    assert result["buses.spot_price"] == approx([10])
    mw_per_hm3 = MW_PER_M3S_PER_M * (81.3 / 0.36 + 50 * (0.1 - 0.01 / 0.36))
    assert result["hydros.water_value_per_hm3"] == approx([1000 * mw_per_hm3])


def test_exact_flow_is_what_the_load_needs(tmp_path):
    case = draining_case(load_mw=20)
    case.penalties["hydro"] |= {"turbined_cost": 0.01, "spillage_cost": 0.01}
    result = simulated(case, tmp_path, production_model="exact")
    assert result["hydros.turbined_m3s"] == approx([brentq(lambda flow: exact_mw(flow) - 20, 0, 50)], rel=1e-5)


def test_an_optimum_between_vertices_is_found(tmp_path):
    """A steep tailrace makes the flow worth sharing between a dear and a cheap block."""
    case = draining_case(hours=(50, 50), factors=[2, 1], tailrace_m=(100, 0.3))
    case.thermal(max_mw=500, cost=12)

    def saving(peak_m3s):
        flows = np.array([peak_m3s, 100 - peak_m3s])
        return 50 * MW_PER_M3S_PER_M * flows * (81.8 - 0.3 * flows) @ [12, 10]

    best = minimize_scalar(lambda flow: -saving(flow), bounds=(0, 100))
    result = simulated(case, tmp_path, production_model="exact")
    assert result.summary.mean_cost == approx(50 * (800 * 10 + 100 * 12) + best.fun, rel=1e-6)
    assert result["hydros.turbined_m3s"][0] == approx(best.x, rel=0.02)


def test_a_plant_on_two_buses_has_one_head(tmp_path):
    limits = {"min_turbined_m3s": 0, "max_turbined_m3s": 25, "min_generation_mw": 0, "max_generation_mw": 500}
    case = draining_case(unit_groups=[{"id": bus, "name": f"G{bus}", "bus_id": bus, **limits} for bus in (0, 1)])
    case.bus(100)
    case.thermal(max_mw=500, bus=1)
    result = simulated(case, tmp_path, production_model="exact")
    assert result["hydro_bus_generation.generation_mw"] == approx([exact_mw(50) / 2] * 2, rel=1e-5)


def test_a_stage_that_does_not_converge_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(stage_model, "ACCURACY", Accuracy(1e-5, 1e-6, max_iterations=1))
    result = simulated(draining_case(), tmp_path, production_model="exact")
    assert (result.summary.unconverged_stages, result["stage_solves.converged"]) == (1, [False])
    assert result["stage_solves.residual_mw"] == approx([result["hydros.generation_mw"][0] - exact_mw(50)])


def test_linearized_head_is_chosen_by_stage_in_the_case(tmp_path):
    """At the reference, 50 hm³, the head is 89 m. The second stage drains the reservoir from 18 hm³."""
    case = CaseBuilder(stages=2)
    case.bus([0, 300])
    case.thermal(max_mw=500)
    case.fpha_hydro(heights_m=(180, 200), initial_hm3=18)
    choice = {"model": "constant_productivity", "productivity_mw_per_m3s": 0.8, "reference_volume": {"volume_hm3": 50}}
    ranges = [{"start_stage_id": 0, "end_stage_id": 0, **choice}, {"start_stage_id": 1, **choice}]
    case.entries("hydro_production_models")[0]["stage_ranges"] = ranges
    ranges[1]["simulation_model"] = "linearized_head"
    assert simulated(case, tmp_path)["hydros.generation_mw"] == approx([0, 0.8 * 50 * (1 - 0.2 * 41 / 89)])
    assert simulated(case, tmp_path, production_model="constant_productivity")["hydros.generation_mw"] == approx(
        [0, 40]
    )
    assert simulated(case, tmp_path, production_model="fpha")["hydros.generation_mw"][1] == approx(
        exact_mw(50), rel=0.1
    )


def test_linearized_head_is_refused_in_training(tmp_path):
    case = draining_case()
    choice = {"start_stage_id": 0, "model": "linearized_head", "productivity_mw_per_m3s": 0.8}
    case.entries("hydro_production_models")[0]["stage_ranges"] = [choice]
    with pytest.raises(CaseError, match="simulation_model"):
        compare(case.write(tmp_path), tmp_path / "out")


def test_planes_are_reported_beside_the_exact_function(tmp_path):
    case = draining_case(planes=[(0, 0, 0.75, 0)])
    result = simulated(case, tmp_path)
    assert result["hydros.generation_mw"] == approx([37.5])
    assert result["hydros.exact_generation_mw"] == approx([exact_mw(50)])
    assert result["hydros.below_planes"] == result["hydros.outside_validity"] == [False]
    case.tables["system/fpha_hyperplanes.parquet"][0]["valid_q_max_m3s"] = 40
    assert simulated(case, tmp_path)["hydros.outside_validity"] == [True]


@pytest.mark.parametrize(("initial_hm3", "flagged"), [(18, True), (0, False)])
def test_storage_outside_the_planes_range_matters_only_to_a_running_plant(tmp_path, initial_hm3, flagged):
    case = draining_case(initial_hm3=initial_hm3, fpha_config={"fitting_window": {"volume_min_hm3": 50}})
    assert simulated(case, tmp_path)["hydros.outside_validity"] == [flagged]


def test_water_turbined_for_nothing_is_flagged(tmp_path):
    case = draining_case(load_mw=10, planes=[(0, 0, 0.75, 0)], min_outflow_m3s=40)
    case.penalties["hydro"]["spillage_cost"] = case.penalties["bus"]["excess_cost"] = 1
    assert simulated(case, tmp_path)["hydros.below_planes"] == [True]


def test_compare_prices_each_approximation(tmp_path):
    case = draining_case(planes=[(0, 0, 0.75, 0)])
    case.simulate()
    table = compare(case.write(tmp_path), tmp_path / "out", iterations=1, workers=1)
    assert table["model"].to_list() == ["constant_productivity", "linearized_head", "fpha", "exact"]
    constant = MW_PER_M3S_PER_M * 50 * 92  # the reference volume is 65 hm³, and the flow 100 m³/s
    generation_mw = np.array([constant, constant * (1 - 0.2 * 56 / 92), 37.5, exact_mw(50)])
    assert table["hydro_generation_mw"].to_numpy() == approx(generation_mw)
    assert table["cost_minus_exact"].to_numpy() == approx(1000 * (exact_mw(50) - generation_mw))
    assert table["exact_gap_percent"].to_numpy() == approx(100 * (1 - exact_mw(50) / generation_mw), abs=1e-6)
    assert (tmp_path / "out" / "comparison" / "comparison.png").read_bytes().startswith(b"\x89PNG")
