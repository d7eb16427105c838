"""What runs again after each kind of edit, and that the outcome is that of a run from scratch."""

import itertools
import json
import os

import polars as pl
import pytest

import cobre_pipeline
from cobre_pipeline import CaseError
from cobre_pipeline.results.query import query
from cobre_pipeline.study.errors import StaleInputs
from cobre_pipeline.study.steps import base
from cobre_pipeline.study.storage.summary import read_summary
from cobre_pipeline.study.study import Study
from tests.support.studies import EVERYTHING, assert_same_tables, cascade, contents, study_of

FROM_TRAINING = {"training": 1, "simulation": 1}


def raise_the_dam(case):
    case.tables["system/hydro_geometry.parquet"][2]["height_m"] += 5


def widen_a_lake_that_does_not_evaporate(case):
    case.tables["system/hydro_geometry.parquet"][2]["area_km2"] += 5


def raise_one_price(case):
    case.row("constraints/thermal_bounds", thermal_id=1, stage_id=1, cost_per_mwh=95.0)


def simulate_more(case):
    case.simulate(6)


def dry_one_month(case):
    case.tables["scenarios/inflow_seasonal_stats.parquet"][1]["mean_m3s"] = 30.0


def start_fuller(case):
    case.boundary["hydros"][0]["storage_hm3"] = 30


def fear_drought(case):
    case.stages[0]["risk_measure"] = {"cvar": {"alpha": 0.3, "lambda": 0.5}}


def rename_a_block(case):
    case.stages[0]["blocks"][0]["name"] = "peak"


def drop_a_plant(case):
    for entries in (case.entries("hydros"), case.entries("hydro_production_models"), case.boundary["hydros"]):
        entries.pop()
    del case.tables["scenarios/inflow_seasonal_stats.parquet"][6:]


EDITS = {
    raise_the_dam: {"geometry": 1, "fpha": 1, "templates": 3, **FROM_TRAINING},
    widen_a_lake_that_does_not_evaporate: {"geometry": 1, "fpha": 1, "simulation": 1},
    raise_one_price: {"templates": 1, **FROM_TRAINING},
    simulate_more: {"simulation": 1},
    dry_one_month: {"scenarios": 1, **FROM_TRAINING},
    start_fuller: FROM_TRAINING,
    fear_drought: FROM_TRAINING,
    rename_a_block: {"scenarios": 1},
    drop_a_plant: {"geometry": 1, "fpha": 1, "scenarios": 1, "templates": 3, **FROM_TRAINING},
}


def stale(study):
    return {name: status.reason for name, status in study.status().items() if not status.fresh}


def test_a_first_run_computes_everything(finished):
    assert read_summary(finished).recomputed == EVERYTHING


@pytest.mark.parametrize("edit", EDITS, ids=lambda edit: edit.__name__)
def test_an_edit_runs_only_what_depends_on_it(edit, output, tmp_path):
    edit(builder := cascade())
    case = builder.write(tmp_path)
    study = study_of(case, output)
    assert study.run(until="simulation") == {"validate": 1} | EDITS[edit]
    assert set(stale(study)) == {"results"}
    study_of(case, tmp_path / "scratch").run(until="simulation")
    assert_same_tables(output, tmp_path / "scratch")


def test_the_summary_and_the_database_follow_an_edit(output, finished, tmp_path):
    raise_one_price(builder := cascade())
    case = builder.write(tmp_path)
    again, scratch = (cobre_pipeline.run(case, folder) for folder in (output, tmp_path / "scratch"))
    assert again.recomputed == {"validate": 1, "templates": 1, **FROM_TRAINING, "results": 1}
    assert again.lower_bound == scratch.lower_bound > read_summary(finished).lower_bound
    costs = [query(each / "results.duckdb", "FROM costs ORDER BY ALL") for each in (output, tmp_path / "scratch")]
    assert costs[0].equals(costs[1])


def test_touching_reordering_and_reformatting_run_nothing(case, output, finished):
    for path in case.rglob("*.json"):
        document = json.loads(path.read_text(encoding="utf-8"))
        if path.parent.name == "system":
            document = {key: entries[::-1] for key, entries in document.items()}
        path.write_text(json.dumps(document, indent=4, sort_keys=True), encoding="utf-8", newline="\r\n")
    for path in list(case.glob("scenarios/*.parquet")):
        pl.read_parquet(path).reverse().write_csv(path.with_suffix(".csv"))
        path.unlink()
    for path in output.rglob("*"):
        os.utime(path)
    summary = cobre_pipeline.run(case, output)
    assert summary.as_dict() == read_summary(finished).as_dict() | {"recomputed": {}}
    assert contents(output) | {"summary.json": b""} == contents(finished) | {"summary.json": b""}


def test_a_new_name_reaches_the_results_without_training(output, tmp_path):
    builder = cascade()
    builder.entries("thermals")[0]["name"] = "Biomassa"
    assert cobre_pipeline.run(builder.write(tmp_path), output).recomputed == {"validate": 1, "results": 1}
    assert query(output / "results.duckdb", "SELECT name FROM thermal_info WHERE thermal_id = 0").item() == "Biomassa"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"simulations": 5}, {"validate": 1, "simulation": 1}),
        ({"seed": 3}, {"validate": 1, "scenarios": 1, **FROM_TRAINING}),
        ({"forward_passes": 3}, {"validate": 1, **FROM_TRAINING}),
        ({"fit_method": "worst_case"}, {"validate": 1, "fpha": 2, "templates": 3, **FROM_TRAINING}),
        ({"workers": 2, "history": 3, "iterations": 4}, {}),
    ],
)
def test_an_option_counts_as_the_setting_that_it_replaces(case, output, options, expected):
    assert study_of(case, output, **options).run(until="simulation") == expected


def test_turning_the_simulation_off_removes_its_tables(case, output):
    summary = cobre_pipeline.run(case, output, simulations=0)
    assert summary.recomputed == {"validate": 1, "simulation": 1, "results": 1}
    assert summary.simulations == 0
    assert not (output / "simulation").exists()
    assert "costs" not in query(output / "results.duckdb", "SHOW TABLES")["name"]


def test_new_code_makes_its_step_stale_and_later_ones_only_if_its_result_changes(case, output, monkeypatch):
    version = base.code_version
    monkeypatch.setattr(base, "code_version", lambda step: "new" if step == "fpha" else version(step))
    study = study_of(case, output)
    assert stale(study)["fpha"] == "every hydro: the step's code changed"
    assert study.run() == {"fpha": 3}


def test_status_says_what_is_stale_and_why_and_writes_nothing(output, tmp_path):
    builder = cascade()
    raise_the_dam(builder)
    raise_one_price(builder)
    before = {path: path.stat().st_mtime_ns for path in output.rglob("*")}
    study = study_of(builder.write(tmp_path), output)
    reasons = stale(study)
    assert reasons["geometry"] == reasons["fpha"] == "hydro 0: the plant changed"
    assert "stage 1: the thermals changed" in reasons["templates"]
    assert reasons["training"] == "it waits for templates"
    assert "scenarios" not in reasons
    assert {path: path.stat().st_mtime_ns for path in output.rglob("*")} == before


def test_status_is_exact_where_no_earlier_step_has_to_run(output, tmp_path):
    raise_one_price(builder := cascade())
    assert stale(study_of(builder.write(tmp_path), output))["templates"] == "stage 1: the thermals changed"
    assert stale(study_of(cascade().write(tmp_path), output, simulations=9)) == {
        "validate": "the settings changed",
        "simulation": "the simulation settings changed",
        "results": "the settings changed",
    }


def test_one_partition_runs_alone_but_never_over_stale_inputs(output, tmp_path):
    builder = cascade()
    for row in (2, 5):
        builder.tables["system/hydro_geometry.parquet"][row]["height_m"] += 5
    study = study_of(builder.write(tmp_path), output)
    assert study.update("fpha", ["0", "2"]) == {"validate": ("",), "geometry": ("0",), "fpha": ("0",)}
    with pytest.raises(StaleInputs, match="geometry: hydro 1: the plant changed"):
        study.finish()
    with pytest.raises(CaseError, match="geometry has no partition '7'"):
        study.update("geometry", ["7"])
    assert study.run(until="simulation") == {"geometry": 1, "fpha": 1, "templates": 3, **FROM_TRAINING}
    study_of(study.case_directory, tmp_path / "scratch").run(until="simulation")
    assert_same_tables(output, tmp_path / "scratch")


def test_an_edit_undone_half_way_leaves_nothing_of_it_behind(output, finished, tmp_path):
    raise_the_dam(builder := cascade())
    study_of(builder.write(tmp_path), output).run(until="training")
    study_of(cascade().write(tmp_path), output).run()
    assert_same_tables(output, finished)


def test_an_output_remembers_its_case_and_options(case, output):
    study_of(case, output, simulations=5).run(until="validate")
    remembered = Study.last_run(output)
    assert (remembered.case_directory, remembered.options.simulations) == (case.resolve(), 5)
    with pytest.raises(CaseError, match="no study has run here"):
        Study.last_run(case)


def test_one_step_is_brought_up_to_date_with_what_it_needs_and_nothing_else(case, tmp_path):
    study = study_of(case, tmp_path / "output")
    assert study.update("fpha", ["1"]) == {"validate": ("",), "geometry": ("1",), "fpha": ("1",)}
    assert study.update("templates", ["2"]) == {"geometry": ("0", "2"), "fpha": ("0", "2"), "templates": ("2",)}
    assert study.update("training") == {"scenarios": ("",), "templates": ("0", "1"), "training": ("",)}
    assert study.update("training") == {}


@pytest.mark.parametrize("edit", [start_fuller, lambda _: None], ids=["edited", "only_saved_again"])
def test_an_edit_during_the_run_is_told_and_the_results_stay_those_of_the_case_as_read(case, output, tmp_path, edit):
    study = study_of(case, output)
    study.run(until="training")
    edit(builder := cascade())
    builder.write(tmp_path)
    summary = study.run_and_finish()
    assert summary.recomputed == {}
    assert ("edited during the run (the initial state changed)" in summary.warnings[0]) == (edit is start_fuller)


def test_a_case_that_is_saved_while_it_is_read_is_read_again(case, tmp_path, monkeypatch):
    start_fuller(builder := cascade())
    saves = iter([builder])

    def load_and_save(path):
        found = cobre_pipeline.load_case(path)
        for saved in saves:
            saved.write(tmp_path)
        return found

    monkeypatch.setattr("cobre_pipeline.study.staleness.edits.load_case", load_and_save)
    assert 30 in study_of(case, tmp_path / "output").case.initial_state.values()


def test_inflows_that_only_the_simulation_reads_never_retrain(output, tmp_path):
    builder = cascade()
    builder.simulate(2, scenario_source={"seed": 1, "inflow": {"scheme": "external"}})
    for stage, hydro in itertools.product(range(3), repeat=2):
        builder.row("scenarios/external_inflow_scenarios", stage_id=stage, scenario_id=0, hydro_id=hydro, value_m3s=5.0)
    ran = study_of(builder.write(tmp_path), output).run(until="simulation")
    assert ran == {"validate": 1, "scenarios": 1, "simulation": 1}
