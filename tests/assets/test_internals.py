"""What we use of Dagster beyond its public interface still does what we take it to do."""

import ast
import shutil
from pathlib import Path

import dagster as dg

from cobre_pipeline.assets import internals
from cobre_pipeline.assets.abandoned import running
from tests.support.orchestration import deployed, stale_status

SOURCE, PARENT, CHILD = map(dg.AssetKey, ("source", "parent", "child"))


def test_nothing_private_is_imported():
    trees = [ast.parse(file.read_text(encoding="utf-8")) for file in Path(internals.__file__).parent.rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    modules = {node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert {module for module in modules if module.startswith("dagster")} == {"dagster"}


def test_dagster_reads_provenance_tags_as_it_does_its_own():
    @dg.asset
    def parent() -> None: ...

    @dg.asset(deps=[SOURCE, PARENT])
    def child() -> None: ...

    source = dg.AssetSpec(SOURCE, partitions_def=dg.StaticPartitionsDefinition(["a"]))
    definitions, instance = dg.Definitions([source, parent, child]), dg.DagsterInstance.ephemeral()

    def status_after(event):
        instance.report_runless_asset_event(event)
        return stale_status(instance, definitions)(CHILD).value

    def version(text):
        return {internals.DATA_VERSION_TAG: text}

    status_after(dg.AssetObservation(SOURCE, partition="a"))
    status_after(dg.AssetMaterialization(PARENT, tags=version("1")))
    [read] = instance.fetch_observations(SOURCE, limit=1).records
    assert internals.event_of(read).partition == "a"
    tags = internals.provenance_tags("x", {SOURCE: "any", PARENT: "1"}, {SOURCE: read.storage_id})
    assert status_after(dg.AssetMaterialization(CHILD, tags=tags)) == "FRESH"
    assert status_after(dg.AssetMaterialization(PARENT, tags=version("1"))) == "FRESH"
    assert status_after(dg.AssetObservation(SOURCE, partition="a", tags=version("edited"))) == "STALE"
    assert status_after(dg.AssetObservation(SOURCE, partition="a")) == "FRESH"
    assert status_after(dg.AssetMaterialization(PARENT, tags=version("2"))) == "STALE"


def test_a_run_can_be_tagged_and_a_check_reported_from_outside():
    with deployed() as ui:
        run = ui.instance.add_run(dg.DagsterRun("job"))
        internals.tag_run(ui.instance, run.run_id, {"converged": "no"})
        assert ui.instance.get_run_by_id(run.run_id).tags == {"converged": "no"}
        result = dg.AssetCheckResult(check_name="sound", passed=False, description="Not so.")
        ui.instance.report_runless_asset_event(internals.check_evaluation(dg.AssetKey(["a", "b"]), result))
        assert ui.check("a", "b", "sound").description == "Not so."

        @dg.asset
        def other(context) -> None:
            internals.log_check(context, dg.AssetKey(["a", "c"]), result)

        assert dg.materialize([other], instance=ui.instance).success
        assert ui.check("a", "c", "sound").description == "Not so."


def test_only_a_run_whose_process_of_this_home_was_killed_is_cancelled(tmp_path):
    with deployed() as ui:
        killed, alive, elsewhere = (ui.instance.add_run(dg.DagsterRun("job")).run_id for _ in range(3))
    notes = tmp_path / "home" / "cobre-pipeline-running"
    with running(killed):
        shutil.copytree(notes, tmp_path / "left")
    shutil.copytree(tmp_path / "left", notes, dirs_exist_ok=True)  # as a killed process leaves them
    with running(alive), deployed() as ui:
        ended = [ui.instance.get_run_by_id(run).is_finished for run in (killed, alive, elsewhere)]
    assert ended == [True, False, False]
    assert list(notes.iterdir()) == []


def test_the_event_files_are_where_we_hold_them_open(finished):
    with deployed() as ui:
        [run] = ui.instance.get_runs()
    folder = finished.output.parent / "home" / "history" / "runs"
    assert list(folder.glob("*wal")) == []
    with internals.event_files_held_open(run.run_id, *internals.SHARED_EVENT_FILES):
        assert {file.name for file in folder.glob("*-wal")} == {"index.db-wal", ".db-wal", f"{run.run_id}.db-wal"}
