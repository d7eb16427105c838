"""Whatever route a run takes, Dagster's marks say what is stale."""

import dagster as dg

import cobre_pipeline
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.cases import CaseBuilder
from tests.support.orchestration import command, deployed
from tests.support.studies import EVERYTHING, assert_same_tables, cascade

ROLL_UPS = {"reservoirs", "planes", "stage_lps"}
AFTER_THE_PLANES = {"templates 0", "templates 1", "templates 2", "training", "simulation", "results"} | ROLL_UPS


def raise_baixo(folder):
    case = cascade()
    case.tables["system/hydro_geometry.parquet"][-1]["height_m"] += 2
    return case.write(folder)


def test_an_edited_plant_is_marked_until_the_edit_is_undone(finished):
    with deployed() as ui:
        ui.watch("case")
        assert ui.unsynced("case") == set()
        assert ui.watch("case").asset_events == []
        raise_baixo(finished.case.parent)
        ui.watch("case")
        assert ui.unsynced("case") == {"validate", "geometry 1", "fpha 1"} | AFTER_THE_PLANES
        check = ui.check("case", "fpha", "up_to_date")
        assert (check.passed, check.description) == (False, "hydro 1: the plant changed (Baixo).")

        cascade().write(finished.case.parent)
        ui.watch("case")
        assert ui.unsynced("case") == set()
        assert ui.check("case", "fpha", "up_to_date").passed


def test_materializing_the_results_runs_and_records_all_that_is_stale(finished, tmp_path):
    raise_baixo(finished.case.parent)
    with deployed() as ui:
        ui.watch("case")
        assert ui.materialize("case", "results").success
        assert ui.unsynced("case") == set()
        assert ui.metadata("case", "planes")["plants_recomputed"] == "Baixo"
        assert len(ui.instance.fetch_materializations(dg.AssetKey(["case", "fpha"]), limit=9).records) == 3 + 1
        ui.watch("case")
        assert ui.unsynced("case") == set()
    ran = {step: count for step, count in EVERYTHING.items() if step != "scenarios"} | {"geometry": 1, "fpha": 1}
    assert read_summary(finished.output).recomputed == ran
    cobre_pipeline.run(finished.case, tmp_path / "scratch", workers=1)
    assert_same_tables(finished.output, tmp_path / "scratch")


def test_one_partition_runs_alone_and_what_follows_stays_marked(finished):
    raise_baixo(finished.case.parent)
    with deployed() as ui:
        ui.watch("case")
        assert ui.materialize("case", "fpha", partition="1").success
        assert ui.unsynced("case") == AFTER_THE_PLANES
        assert ui.metadata("case", "fpha", "1")["recomputed"]


def test_a_case_that_breaks_marks_everything_and_blocks_the_run(finished):
    before = (finished.output / "results.duckdb").read_bytes()
    case = cascade()
    case.entries("thermals")[0]["bus_id"] = 9
    case.write(finished.case.parent)
    with deployed() as ui:
        result = ui.materialize("case", "validate", "scenarios")
        assert "system/thermals.json, thermal 0 (Gás)" in ui.check("case", "validate", "valid").description
        assert not result.success and not result.get_asset_materialization_events()
        assert not ui.check("case", "validate", "valid").passed
        ui.watch("case")
        assert {"validate", "fpha 0", "scenarios", "results"} <= ui.unsynced("case")
    assert (finished.output / "results.duckdb").read_bytes() == before


def test_a_run_outside_dagster_is_marked_and_then_recorded_without_computing(finished):
    case = cascade()
    case.simulate(2)
    cobre_pipeline.run(case.write(finished.case.parent), finished.output, workers=1)
    with deployed() as ui:
        ui.watch("case")
        assert ui.unsynced("case") == {"validate", "simulation", "results"}
        assert ui.run_job("case_study").success
        assert ui.unsynced("case") == set()
        shown = ui.metadata("case", "simulation")
        assert (shown["scenarios"], shown["recomputed"]) == (2, False)


def test_marks_hold_beyond_the_hundred_partitions_at_which_dagster_gives_up(tmp_path):
    case = CaseBuilder(stages=1)
    case.bus(load_mw=10)
    for _ in range(101):
        case.hydro()
    command("run", case.write(tmp_path), "-o", "out", "--asset", "templates")
    case.entries("hydros")[100]["reservoir"]["max_storage_hm3"] = 90
    case.write(tmp_path)
    with deployed() as ui:
        ui.watch("case")
        assert ui.unsynced("case") == {"validate", "geometry 100", "fpha 100", "templates 0"} | ROLL_UPS
        assert len(ui.instance.get_materialized_partitions(dg.AssetKey(["case", "fpha"]))) == 101
