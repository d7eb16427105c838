import highspy
import pytest

import cobre_pipeline
from tests.support.cases import CaseBuilder, known_answer_case
from tests.support.graphs import add_memory
from tests.support.solve import Model


def refusal(case, tmp_path):
    with pytest.raises(cobre_pipeline.CaseError) as caught:
        cobre_pipeline.run(case.write(tmp_path), tmp_path / "output")
    return str(caught.value)


def test_a_floor_many_stages_ahead_holds_water_back_from_the_first(tmp_path):
    case = CaseBuilder(stages=5, hours=[1])
    case.bus(100)
    case.hydro([[0, 20]] * 5, storage_hm3=(0, 0.72), initial_hm3=0.36)
    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=4, min_storage_hm3=0.324)
    model = Model(case.write(tmp_path))
    state = model.train(60, forward_passes=2)
    assert any(cuts.feasibility.any() for cuts in state.cuts)
    # Of 500 MWh, 10 come from storage and 50 from the expected inflow; the rest is deficit.
    assert state.log[-1].lower_bound == pytest.approx(440 * 1000)


def test_limits_in_conflict_are_named_and_their_lp_is_saved(tmp_path):
    case = known_answer_case()
    case.entries("thermals")[0]["name"] = "Angra"
    case.constraint("thermal_generation(0) + hydro_generation(0)", lower=160, stages=[1], name="Too much")
    message = refusal(case, tmp_path)
    for part in ("stage 1", "opening", "Too much", "Angra", "generation_mw ≤ 50", "≥ 160"):
        assert part in message
    (saved,) = (tmp_path / "output").rglob("*.lp")
    assert str(saved) in message
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(saved))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible


def test_a_floor_that_the_dry_scenario_cannot_reach_is_traced_to_its_stage(tmp_path):
    # Two dry stages leave at most 0.162 + 2 × 0.072 = 0.306 hm³.
    message = refusal(known_answer_case(min_final_hm3=0.33), tmp_path)
    for part in ("stage 1", "hydro 0", "0.33"):
        assert part in message


@pytest.mark.parametrize("residual", ["normal", "lognormal_3p"])
def test_a_lag_that_only_a_pass_outside_the_tree_reaches_proves_nothing(tmp_path, residual):
    """The two dry openings leave 20 − 0.6 × 8 − 8 = 7.2 m³/s at the least, but fresh noise can be drier."""
    case = CaseBuilder(stages=2, hours=[1])
    case.bus(100)
    case.hydro([[10, 30]] * 2, storage_hm3=(0, 0))
    case.constraint("hydro_generation(0)", lower=7, stages=[1])
    case.thermal(100, 10)
    add_memory(case, 0.6, 20)
    case.config["training"]["scenario_source"] = {"seed": 1, "inflow": {"scheme": "out_of_sample"}}
    case.config.setdefault("modeling", {})["inflow_residual"] = {"distribution": residual}
    model = Model(case.write(tmp_path))
    # Lognormal inflows make the bound an estimate.
    assert model.bound(3, forward_passes=60) == pytest.approx(
        model.optimum(), rel=1e-6 if residual == "normal" else 0.02
    )
