"""A scenario that cannot meet a hard limit misses it by as little as possible, and is kept."""

from pytest import approx

from tests.support.cases import CaseBuilder
from tests.support.simulate import Simulation
from tests.support.solve import Model


def drier_than_trained(directory, make_case, trained_for, simulated_on):
    model = Model(make_case(trained_for).write(directory))
    policy, other = model.policy(6), make_case(simulated_on)
    other.tables.pop("constraints/hydro_bounds.parquet", None)  # a floor that the openings cannot reach is refused
    model.scenarios = Model(other.write(directory)).scenarios
    return Simulation(model, policy, directory / "tables", selection="enumerated")


def misses(result):
    return result["hard_limit_misses"].select("scenario_id", "stage_id", "entity_kind", "limit_name", "amount").rows()


def floor_case(inflows_m3s):
    """It must end with 30 hm³, from 20. 10 m³/s for a stage are 3.6 hm³."""
    case = CaseBuilder(stages=2)
    case.bus(50)
    case.thermal(max_mw=60)
    case.hydro(inflows_m3s, storage_hm3=(0, 40))
    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=1, min_storage_hm3=30)
    return case


def test_only_the_dry_scenario_misses_its_floor_and_it_saves_all_that_it_can(tmp_path):
    """After a dry first stage the policy's margin is out of reach, but the water is still kept for the floor."""
    result = drier_than_trained(tmp_path, floor_case, [[30, 40], [10, 20]], [[5, 40], [10, 20]])
    assert misses(result) == [
        (0, 1, "hydro", "minimum storage_hm3", approx(10 - 15 * 0.36)),
        (1, 1, "hydro", "minimum storage_hm3", approx(10 - 25 * 0.36)),
    ]
    assert result.summary.scenarios == 4
    assert result["hydros.turbined_m3s"][:4] == approx([0] * 4, abs=1e-5)
    assert result["buses.spot_price"][:4] == approx([10] * 4)


def test_water_is_added_only_to_an_empty_reservoir_and_is_reported(tmp_path):
    def case(inflow_m3s):
        built = CaseBuilder(stages=1)
        built.bus(10)
        built.hydro([inflow_m3s], storage_hm3=(1.8, 40), initial_hm3=3.6)
        return built

    result = drier_than_trained(tmp_path, case, [10, 20], [-25, 20])
    assert misses(result) == [
        (0, 0, "hydro", "minimum storage_hm3", approx(1.8)),
        (0, 0, "hydro", "water added to inflow_m3s", approx(15)),
    ]
    dry = result["hydros"].row(0, named=True)
    assert (dry["incremental_inflow_m3s"], dry["inflow_nonnegativity_slack_m3s"]) == approx((-25, 15))
    assert dry["storage_final_hm3"] == approx(0, abs=1e-6)


def test_a_hard_constraint_and_a_spillway_give_way(tmp_path):
    def case(inflow_m3s):
        built = CaseBuilder(stages=1)
        built.bus(10)
        built.hydro([inflow_m3s], storage_hm3=(0, 0), spillage={"max_spillage_m3s": 50})
        built.constraint("hydro_turbined(0)", lower=30)
        return built

    result = drier_than_trained(tmp_path, case, [40, 60], [12, 170])
    assert misses(result) == [
        (0, 0, "constraint", "bound on expression", approx(18)),
        (1, 0, "hydro", "maximum spillage_m3s", approx(20)),
    ]
