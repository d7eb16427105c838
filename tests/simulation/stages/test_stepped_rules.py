from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.lp.equipment.steps import envelope, steps_at, with_steps
from tests.support.cases import CaseBuilder
from tests.support.simulate import simulated
from tests.support.solve import Model

FILE = "constraints/stepped_rules.json"


def thermal_case(load_mw, excess_cost=0, **bus_keys):
    """A stepped plant of 40 to 100 MW at 10 $/MWh, and a free one at 30."""
    case = CaseBuilder(stages=1, hours=[1] * len(bus_keys.get("factors", [1])))
    case.penalties["bus"]["excess_cost"] = excess_cost
    case.bus(load_mw, **bus_keys)
    case.thermal(min_mw=40, max_mw=100, cost=10)
    case.thermal(max_mw=100, cost=30)
    case.documents[FILE] = {"thermals": [{"thermal_id": 0}]}
    return case


@pytest.mark.parametrize(
    ("load_mw", "excess_cost", "generation_mw", "cost", "price"),
    [(10, 1, [0, 10], 300, 30), (20, 1, [40, 0], 420, -1), (20, 50, [0, 20], 600, 30), (60, 1, [60, 0], 600, 10)],
)
def test_a_stepped_thermal_is_off_or_at_its_minimum(tmp_path, load_mw, excess_cost, generation_mw, cost, price):
    result = simulated(thermal_case(load_mw, excess_cost), tmp_path)
    assert result["thermals.generation_mw"] == approx(generation_mw)
    assert (result.summary.mean_cost, *result["buses.spot_price"]) == approx((cost, price))


def test_each_block_has_its_own_switch(tmp_path):
    result = simulated(thermal_case(10, factors=[1, 2, 6]), tmp_path)
    assert result["thermals.generation_mw"] == approx([0, 40, 60, 10, 0, 0])


def test_training_lets_a_stepped_thermal_run_below_its_minimum(tmp_path):
    assert Model(thermal_case(10).write(tmp_path)).bound(1) == approx(100)
    assert simulated(thermal_case(10), tmp_path, stepped_rules=False)["thermals.generation_mw"] == approx([10, 0])


def test_stepped_thermals_work_with_the_exact_function(tmp_path):
    """The river gives 0.9 × 0.00981 × 50 × 80 MW, which leaves too little load for the stepped plant."""
    case = thermal_case(45)
    case.fpha_hydro(heights_m=(180, 180), tailrace_m=(100,), inflow_m3s=50, initial_hm3=0)
    assert simulated(case, tmp_path, production_model="exact")["thermals.generation_mw"] == approx([0, 45 - 35.316])


def test_a_constraint_can_force_a_stepped_thermal_on(tmp_path):
    case = thermal_case(10)
    case.constraint("thermal_generation(0)", lower=5)
    assert simulated(case, tmp_path)["thermals.generation_mw"] == approx([40, 0])


def test_a_constraint_that_no_switch_meets_is_flagged(tmp_path):
    case = thermal_case(10)
    case.constraint("thermal_generation(0)", lower=5, upper=20)
    misses = simulated(case, tmp_path)["hard_limit_misses"].select("entity_kind", "entity_id", "limit_name", "amount")
    assert misses.rows() == [("thermal", 0, "off or at its minimum", approx(10))]


def hydro_case(limit, steps, initial_hm3, load_mw=100, **rule):
    """100 m³/s for a stage are 36 hm³."""
    case = CaseBuilder(stages=3)
    case.bus(load_mw)
    case.thermal(max_mw=200)
    case.hydro(storage_hm3=(0, 200), initial_hm3=initial_hm3)
    steps = [{"from_storage_hm3": storage, "value_m3s": value} for storage, value in steps]
    case.documents[FILE] = {"hydros": [{"hydro_id": 0, "limit": limit, "steps": steps, **rule}]}
    return case


@pytest.mark.parametrize("limit", ["max_outflow_m3s", "max_turbined_m3s"])
def test_a_maximum_follows_the_storage_at_the_start_of_each_stage(tmp_path, limit):
    """From 100 hm³, which is on the top step, to 64, and then just to 50, since 20 m³/s would be left below that."""
    case = hydro_case(limit, [(0, 20), (50, 50), (100, None)], initial_hm3=100)
    case.penalties["hydro"]["spillage_cost"] = 0.001
    case.documents["stages.json"]["policy_graph"]["annual_discount_rate"] = 0.1  # so that water is used at once
    assert simulated(case, tmp_path)["hydros.turbined_m3s"] == approx([100, 14 / 0.36, 50])
    # Training's line runs from 20 m³/s when empty to the turbines' 100 at 100 hm³.
    linear = [100, 20 + 0.8 * 64, 20 + 0.8 * (64 - 0.36 * 71.2)]
    assert simulated(case, tmp_path, stepped_rules=False)["hydros.turbined_m3s"] == approx(linear)


@pytest.mark.parametrize("ban_below_hm3", [1, 16])
def test_a_ban_near_empty_neither_makes_water_worthless_nor_strands_it(tmp_path, ban_below_hm3):
    """The thermal can carry the first stage alone, and the second needs 14.4 of the 20 hm³."""
    case = CaseBuilder(stages=2)
    case.bus([60, 100])
    case.thermal(max_mw=60)
    case.hydro(storage_hm3=(0, 40))
    steps = [{"from_storage_hm3": 0, "value_m3s": 0}, {"from_storage_hm3": ban_below_hm3, "value_m3s": None}]
    case.documents[FILE] = {"hydros": [{"hydro_id": 0, "limit": "max_turbined_m3s", "steps": steps}]}
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=0, cost_per_mwh=11)  # so that water is used early
    kept_mwh = max(14.4, ban_below_hm3) / 0.0036
    cost = 11 * (6000 - 20 / 0.0036 + kept_mwh) + 10 * (10_000 - kept_mwh)
    assert simulated(case, tmp_path).summary.mean_cost == approx(cost)


@pytest.mark.parametrize("limit", ["max_turbined_m3s", "min_outflow_m3s"])
def test_the_envelope_never_cuts_into_a_step_and_touches_some(tmp_path, limit):
    rng, sign = np.random.default_rng(0), -1 if limit.startswith("min") else 1
    hydros = hydro_case(limit, [(0, 1)], 100).load(tmp_path).stages[0].hydros
    for _ in range(100):
        starts, values = np.sort(rng.uniform(-50, 250, 5)), rng.uniform(0, 120, 5)
        rule = replace(hydros.steps[0], from_storage_hm3=starts, value_m3s=values)
        ruled = with_steps(replace(hydros, steps=(rule,)))
        lines = envelope(ruled, limit, getattr(ruled, limit))
        storages = np.clip([0, 200, *starts, *starts - 1e-5], 0, 200)
        true = [getattr(with_steps(ruled, steps_at(ruled, np.array([hm3]))), limit)[0, 0] for hm3 in storages]
        room = sign * (lines.intercept_m3s[:, None] + lines.slope_m3s_per_hm3[:, None] * storages - true)
        assert room.min(axis=1) == approx(np.zeros(len(room)), abs=1e-2)
        assert (room > -1e-9).all()


@pytest.mark.parametrize("limit", ["min_outflow_m3s", "min_turbined_m3s"])
def test_a_minimum_follows_the_storage_within_the_stages_of_its_rule(tmp_path, limit):
    case = hydro_case(limit, [(0, 10), (90, 50)], initial_hm3=100, load_mw=0, start_stage_id=1)
    case.penalties["hydro"] |= {"spillage_cost": 2, "turbined_cost": 1}
    result = simulated(case, tmp_path)
    assert result["hydros.outflow_m3s"] == approx([0, 50, 10])
    assert Model(case.write(tmp_path)).bound(5) <= result.summary.mean_cost


@pytest.mark.parametrize(
    ("steps", "rule", "expected"),
    [
        ([(0, 1), (0, 2)], {}, "two steps start at 0"),
        ([(0, None)], {}, "a minimum cannot be null"),
        ([(0, 1)], {"start_stage_id": 9}, "covers no stage"),
        ([(0, 1)], {"hydro_id": 5}, "5"),
    ],
)
def test_a_faulty_rule_is_refused(tmp_path, steps, rule, expected):
    with pytest.raises(CaseError, match=f"{FILE}.*{expected}"):
        hydro_case("min_outflow_m3s", steps, 100, **rule).load(tmp_path)


def test_scenarios_of_one_batch_are_each_on_their_own_step(tmp_path):
    case = CaseBuilder(stages=2)
    case.bus([0, 100])
    case.thermal(max_mw=200)
    case.penalties["hydro"] |= {"spillage_cost": 0.001, "turbined_cost": 0.001}
    case.hydro(inflow_m3s=[[50, 200, 60, 250, 70], 0], initial_hm3=0)
    steps = [{"from_storage_hm3": 0, "value_m3s": 20}, {"from_storage_hm3": 50, "value_m3s": 90}]
    case.documents[FILE] = {"hydros": [{"hydro_id": 0, "limit": "max_turbined_m3s", "steps": steps}]}
    assert simulated(case, tmp_path)["hydros.turbined_m3s"][1::2] == approx([20, 90, 20, 90, 20])
