"""The definitions load, describe themselves, and keep a broken study apart."""

import base64
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import pytest
import yaml

from cobre_pipeline.assets.definitions import definitions
from cobre_pipeline.study.catalog.home import SETTINGS
from cobre_pipeline.study.storage.summary import read_summary
from tests.support import dispatches
from tests.support.cases import known_answer_case
from tests.support.orchestration import deployed, failure_of

CHECKOUT = Path(__file__).parents[2]


def studies_file(folder, *studies):
    (folder / "studies.yaml").write_text(yaml.safe_dump({"studies": list(studies)}))
    return folder / "studies.yaml"


def test_the_bundled_study_loads_when_nothing_else_is_named():
    loaded = definitions()
    dg.Definitions.validate_loadable(loaded)
    nodes = {node.key.path[1]: node for node in loaded.resolve_asset_graph().asset_nodes}
    assert {node.group_name for node in nodes.values()} == {"rio_sereno"}
    assert all(node.description and node.kinds for node in nodes.values())
    sizes = {name: len(node.partitions_def.get_partition_keys()) for name, node in nodes.items() if node.partitions_def}
    assert sizes == {"geometry": 5, "fpha": 5, "templates": 24, "case_files": 5 + 5 + 24 + 8}
    assert {key.path[1] for key in nodes["training"].parent_keys} == {"case_files", "scenarios", "stage_lps"}
    graph = loaded.resolve_asset_graph()
    assert isinstance(graph.get_partition_mapping(nodes["templates"].key, nodes["fpha"].key), dg.AllPartitionMapping)
    assert loaded.resolve_schedule_def("rio_sereno_nightly").default_status == dg.DefaultScheduleStatus.STOPPED


def test_the_checkout_and_a_new_home_have_the_same_settings():
    assert yaml.safe_load((CHECKOUT / "dagster.yaml").read_text()) == SETTINGS
    assert SETTINGS["telemetry"] == {"enabled": False}


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ('São "João" d\'Oeste', "Sao_Joao_d_Oeste"),
        ("a\\b; c", "a_b_c"),
        ("2025-rv0", "study_2025_rv0"),
        ("水", "study"),
        ("in", "in"),
        ("x" * 200, "x" * 60),
    ],
)
def test_any_folder_name_gives_a_valid_study_name(tmp_path, folder, name):
    case = known_answer_case().write(tmp_path).rename(tmp_path / folder)
    with deployed(case) as ui:
        dg.Definitions.validate_loadable(ui.definitions)
        assert dg.AssetKey([name, "results"]) in ui.definitions.resolve_asset_graph().get_all_asset_keys()


def test_broken_studies_show_their_errors_and_the_schedule_of_a_good_one_runs(tmp_path):
    good = known_answer_case()
    good.entries("hydros")[0]["name"] = 'São/João "d\'Água" | ![x](y)'
    good.write(tmp_path)
    (known_answer_case().write(tmp_path / "cut") / "system" / "hydros.json").write_text('{"hydros": [')
    file = studies_file(
        tmp_path,
        {"name": "cut_short", "case": "cut/case"},
        {"name": "absent", "case": "nowhere"},
        {"name": "it's/bad", "case": "case"},
        {"name": "never", "case": "case", "schedule": {"cron": "0 25 * * *"}},
        {"name": "good", "case": "case", "schedule": {"cron": "30 2 * * *", "timezone": "America/Sao_Paulo"}},
    )
    errors = {
        "cut_short": "system/hydros.json",
        "absent": "nowhere does not exist",
        "study_3": "cannot name a group",
        "never": "is not a cron schedule",
    }
    with deployed(file) as ui:
        dg.Definitions.validate_loadable(loaded := ui.definitions)
        for name, error in errors.items():
            ui.watch(name)
            assert error in ui.check(name, "validate", "valid").description
        assert "system/hydros.json" in failure_of(ui.run_job("cut_short_study"))

        schedule = loaded.resolve_schedule_def("good_nightly")
        assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 2 * * *", "America/Sao_Paulo")
        assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING
        night = dg.build_schedule_context(ui.instance, datetime(2030, 1, 1, 5, 30, tzinfo=UTC))
        [request] = schedule.evaluate_tick(night).run_requests
        job = loaded.resolve_job_def(schedule.job_name)
        assert job.execute_in_process(request.run_config, ui.instance, tags=request.tags).success
        assert ui.metadata("good", "geometry", "0")["plant"] == good.entries("hydros")[0]["name"]
    assert read_summary(tmp_path / "outputs" / "good").lower_bound == pytest.approx(4287.5)
    assert [path.name for path in (tmp_path / "outputs").iterdir()] == ["good"]


def test_the_assets_explain_themselves(finished):
    with deployed() as ui:
        training, planes = ui.metadata("case", "training"), ui.metadata("case", "fpha", "1")
        assert training["lower_bound"] == pytest.approx(read_summary(finished.output).lower_bound, rel=1e-4)
        summary = read_summary(finished.output)
        assert training["bound_kind"] == ui.metadata("case", "results")["bound_kind"] == summary.bound_kind
        assert ui.metadata("case", "results")["gap_percent"] == pytest.approx(summary.gap_percent, rel=1e-4)
        assert base64.b64decode(training["convergence_plot"].split(",")[1][:-1]).startswith(b"\x89PNG")
        assert (planes["plant"], "worst_over_mw" in planes["fit_report"]) == ("Baixo", True)
        assert ui.metadata("case", "templates", "2")["states"] == 3
        assert "| thermal |" in ui.metadata("case", "results")["cost_breakdown"]
        assert "The planes miss the exact function" in ui.check("case", "fpha", "fit_error").description
        for balance in ("water_balance", "bus_balance"):
            check = ui.check("case", "results", balance)
            assert check.passed and check.metadata["worst_relative_error"].value < 1e-6
        [run] = ui.instance.get_runs()
        assert run.tags["converged"] == ("yes" if ui.check("case", "results", "convergence").passed else "no")
        lines = [entry.user_message for entry in ui.instance.all_logs(run.run_id)]
        assert sum(line.startswith("training: iteration") for line in lines) == 4


def test_a_dispatch_is_a_study(tmp_path):
    file = dispatches.write(tmp_path, dispatches.document())
    with deployed(file) as ui:
        with pytest.raises(dg.DagsterInvalidInvocationError, match="Leave out seed"):
            ui.run_job("dispatch_study", seed=1)
        assert ui.instance.get_runs_count() == 0
        assert ui.run_job("dispatch_study").success
        assert read_summary(tmp_path / "outputs" / "dispatch").recomputed == {"dispatch": 1}
        assert ui.metadata("dispatch", "results")["objective"] == 40_000  # 120 MWh of water for 160 of demand
        assert ui.unsynced("dispatch") == set()
        dispatches.write(tmp_path, dispatches.document(demand=(80, 90)))
        ui.watch("dispatch")
        assert ui.unsynced("dispatch") == {"validate", "results"}
