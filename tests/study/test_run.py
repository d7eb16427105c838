"""`cobre_pipeline.run` from end to end, on cases worked out by hand."""

import json
import logging

import highspy
import pytest

import cobre_pipeline
from cobre_pipeline import CaseError
from cobre_pipeline.results.query import query
from tests.support.cases import CaseBuilder, known_answer_case
from tests.support.studies import assert_same_tables, copy_of, study_of

CVAR = {"cvar": {"alpha": 0.5, "lambda": 0.5}}
NO_TERMINAL_VALUE = "water left at the end of the study has no value"


def test_the_risk_adjusted_cost_is_the_same_in_the_log_the_summary_and_the_database(tmp_path, caplog):
    case = known_answer_case(risk_measure=CVAR)
    case.simulate()
    with caplog.at_level(logging.INFO, "cobre_pipeline"):
        summary = cobre_pipeline.run(case.write(tmp_path), tmp_path / "output")
    assert summary.lower_bound == pytest.approx(9209.375, rel=1e-12)
    assert any("iteration 20/20, lower bound 9,209.375," in line for line in caplog.messages)
    assert json.loads((tmp_path / "output" / "summary.json").read_text()) == summary.as_dict()
    last = query(tmp_path / "output" / "results.duckdb", "SELECT lower_bound FROM convergence WHERE iteration = 20")
    assert last.item() == summary.lower_bound
    assert summary.mean_cost == pytest.approx(4287.5)
    assert (summary.converged, summary.gap_kind, summary.gap_percent) == (True, "exact", pytest.approx(0, abs=1e-9))


def test_the_policy_does_not_depend_on_the_number_of_workers(case, finished, tmp_path):
    study_of(case, tmp_path / "output").run(until="scenarios")
    study_of(case, tmp_path / "output", workers=2).run(until="training")
    study_of(case, tmp_path / "output").run(until="simulation")
    assert_same_tables(tmp_path / "output", finished)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iteration": 3}, "(?i)did you mean.*iterations"),
        ({"iterations": 0}, "iterations"),
        ({"seed": "x"}, "seed"),
        ({"forward_passes": 10**9}, "(?s)forward_passes.*1,?000,?000"),
        ({"simulations": 10**6 + 1}, "simulations"),
        ({"fit_method": "best"}, "worst_case"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(case, tmp_path, options, message):
    with pytest.raises(CaseError, match=message):
        cobre_pipeline.run(case, tmp_path / "output", **options)
    assert not (tmp_path / "output").exists()


def test_an_infeasible_stage_is_explained_and_its_lp_saved(tmp_path):
    case = known_answer_case()
    case.constraint("thermal_generation(0)", lower=60, stages=[1], name="must run")
    with pytest.raises(CaseError) as raised:
        cobre_pipeline.run(case.write(tmp_path), tmp_path / "output")
    saved = (tmp_path / "output" / "infeasible.lp").resolve()
    for part in ("stage 1", "constraint 0 (must run)", "thermal 0 (T0)", f"The LP is in {saved}"):
        assert part in str(raised.value)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(saved))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible


def test_a_copied_policy_is_simulated_without_training(tmp_path):
    case = known_answer_case()
    study_of(case.write(tmp_path), tmp_path / "trained").run(until="training")
    case.config["training"]["enabled"] = False
    case.simulate()
    with pytest.raises(CaseError, match="holds no policy to simulate"):
        cobre_pipeline.run(case.write(tmp_path), tmp_path / "output")
    copy_of(tmp_path / "trained" / "policy", tmp_path / "output" / "policy")
    summary = cobre_pipeline.run(tmp_path / "case", tmp_path / "output")
    assert (summary.iterations, summary.mean_cost) == (0, pytest.approx(4287.5))


def months(stages, dear_cost=100):
    """50 MW of load for 100 hours a month, 7,500 MWh in store, no inflow, and a thermal that is dear from March."""
    case = CaseBuilder(stages=stages, hours=[100])
    case.bus(load_mw=50)
    case.hydro(storage_hm3=(0, 100), initial_hm3=27)
    case.thermal(max_mw=50, cost=10)
    for stage in range(2, stages):
        case.row("constraints/thermal_bounds", thermal_id=0, stage_id=stage, cost_per_mwh=float(dear_cost))
    return case


def test_a_longer_study_gives_a_shorter_one_the_value_of_the_water_left(tmp_path):
    """The 7,500 MWh in store are all kept for the dear months, which need 10,000."""
    longer, short = tmp_path / "longer", months(2)
    alone = cobre_pipeline.run(short.write(tmp_path), tmp_path / "output")
    assert alone.lower_bound == pytest.approx(2_500 * 10)
    assert sum(NO_TERMINAL_VALUE in warning for warning in alone.warnings) == 1

    study_of(months(4).write(longer), longer / "output").run(until="training")
    short.config["policy"] = {"boundary": {"path": "../longer/output"}}
    short.simulate()
    coupled = cobre_pipeline.run(short.write(tmp_path), tmp_path / "output")
    assert [coupled.lower_bound, coupled.mean_cost] == pytest.approx([10_000 * 10 + 2_500 * 100] * 2)
    assert not any(NO_TERMINAL_VALUE in warning for warning in coupled.warnings)
    costs = query(tmp_path / "output" / "results.duckdb", "FROM cost_breakdown WHERE mean_cost <> 0")
    assert dict(costs.rows()) == pytest.approx({"thermal": 100_000, "end_of_horizon": 250_000})

    study_of(months(4, dear_cost=200).write(longer), longer / "output").run(until="training")
    study = study_of(tmp_path / "case", tmp_path / "output")
    assert study.status()["training"].reason == "the boundary policy changed"
    assert study.run_and_finish().lower_bound == pytest.approx(10_000 * 10 + 2_500 * 200)


def test_a_study_cannot_be_its_own_boundary(tmp_path):
    study_of(months(4).write(tmp_path / "longer"), tmp_path / "output").run(until="training")
    short = months(2)
    short.config["policy"] = {"boundary": {"path": "../output"}}
    with pytest.raises(CaseError, match="each run would replace its own input"):
        cobre_pipeline.run(short.write(tmp_path), tmp_path / "output")
