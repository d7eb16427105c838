"""The real web server and daemon, driven in Chromium."""

import shutil
import sys
from pathlib import Path

import pytest
import yaml

import cobre_pipeline
from cobre_pipeline.examples import bundled_study
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.browser import chromium_page, dagster_started, eventually, free_port
from tests.support.cases import known_answer_case
from tests.support.studies import assert_same_tables

pytestmark = pytest.mark.browser

CHECKOUT = Path(__file__).parents[2]
SHORT = {"iterations": 2, "simulations": 2, "workers": 1}
STALE = """query($key: [String!]!, $partitions: [String!]) {
    assetNodeOrError(assetKey: {path: $key}) {
        ... on AssetNode { staleStatusByPartition(partitions: $partitions) } } }"""
STAGE_LPS = '{ assetNodeOrError(assetKey: {path: ["sereno", "stage_lps"]}) { ... on AssetNode { staleStatus } } }'
LAST_STEPS = "{ runsOrError(limit: 1) { ... on Runs { results { stepStats { stepKey } } } } }"
CHECKS = """{ assetNodeOrError(assetKey: {path: ["sereno", "fpha"]}) { ... on AssetNode { assetChecksOrError {
    ... on AssetChecks { checks { executionForLatestMaterialization { status } } } } } } }"""


def list_studies(folder, *studies):
    (folder / "studies.yaml").write_text(yaml.safe_dump({"studies": list(studies)}))


def ui_of(folder, *studies):
    list_studies(folder, *studies)
    port = free_port()
    return dagster_started(
        [sys.executable, "-m", "cobre_pipeline.cli", "ui", "studies.yaml", "--port", port], port, folder
    )


def stale_plants(dagster):
    found = dagster.ask(STALE, key=["sereno", "fpha"], partitions=list("01234"))["assetNodeOrError"]
    return [plant for plant, status in enumerate(found["staleStatusByPartition"]) if status != "FRESH"]


def launchpad(page, dagster, options):
    page.goto(f"{dagster.url}/locations/cobre_pipeline/jobs/sereno_study/playground")
    page.get_by_text("study_options").first.wait_for()
    config = f"resources: {{study_options: {{config: {options}}}}}"
    page.locator(".CodeMirror").first.evaluate("(editor, text) => editor.CodeMirror.setValue(text)", config)


def open_menu(page):
    page.get_by_role("button").filter(has=page.get_by_label("arrow_drop_down")).first.click()


def test_launch_terminate_go_on_edit_a_plant_see_it_marked_and_fit_it_alone(tmp_path):
    case, output = shutil.copytree(bundled_study(), tmp_path / "case"), tmp_path / "outputs" / "sereno"
    study, broken = {"name": "sereno", "case": "case", "options": SHORT}, {"name": "broken", "case": "nowhere"}
    endless = study | {"options": SHORT | {"iterations": 1_000_000}}
    with ui_of(tmp_path, endless, broken) as dagster, chromium_page() as page:
        launchpad(page, dagster, "{iteration: 3}")
        page.get_by_text("unexpected config entry").first.wait_for()
        launchpad(page, dagster, "{simulations: 3}")
        page.get_by_text("No errors").wait_for()
        page.get_by_role("button", name="Launch Run").click()
        page.get_by_text("training: iteration").first.wait_for()  # the log is shown while the step is at work
        page.get_by_role("button", name="Terminate").click()
        page.get_by_role("button", name="Terminate 1 run").click()
        assert dagster.wait_for_run("sereno_study", 1) == "CANCELED"

        list_studies(tmp_path, study, broken)
        page.reload()
        open_menu(page)
        page.get_by_role("menuitem", name="From failure").click()
        assert dagster.wait_for_run("sereno_study", 2) == "SUCCESS"
        [steps] = dagster.ask(LAST_STEPS)["runsOrError"]["results"]
        assert {step["stepKey"][8:] for step in steps["stepStats"]} == {"training", "simulation", "results"}
        assert (read_summary(output).iterations, read_summary(output).simulations) == (2, 3)
        eventually(lambda: stale_plants(dagster) == [], "fresh planes")
        checks = dagster.ask(CHECKS)["assetNodeOrError"]["assetChecksOrError"]["checks"]
        assert [check["executionForLatestMaterialization"] for check in checks] == [{"status": "SUCCEEDED"}] * 2

        geometry = case / "system" / "hydro_geometry.csv"
        rows = [line.split(",") for line in geometry.read_text().splitlines()]
        raised = [[*row[:2], str(float(row[2]) + 1), *row[3:]] if row[0] == "2" else row for row in rows]
        geometry.write_text("".join(",".join(row) + "\n" for row in raised))
        eventually(lambda: stale_plants(dagster) == [2], "the edited plant to be marked")
        eventually(lambda: dagster.ask(STAGE_LPS)["assetNodeOrError"]["staleStatus"] == "STALE", "the last mark")
        page.goto(f"{dagster.url}/assets/sereno/fpha?view=partitions&partition=2")
        page.get_by_text("Unsynced").first.wait_for()

        page.goto(f"{dagster.url}/locations/cobre_pipeline/asset-groups/sereno")
        page.get_by_role("button", name="Materialize all").wait_for()
        open_menu(page)
        page.get_by_role("menuitem", name="Materialize unsynced").click()
        page.get_by_role("button", name="Materialize 7 assets").click()  # it leaves the partitioned ones out
        assert dagster.wait_for_run("__ASSET_JOB", 1) == "SUCCESS"
        ran = read_summary(output).recomputed
        assert (ran["geometry"], ran["fpha"], ran["training"], "scenarios" in ran) == (1, 1, 1, False)
        eventually(lambda: stale_plants(dagster) == [], "fresh planes")

        page.goto(f"{dagster.url}/assets/broken/validate?view=checks")
        page.get_by_text("nowhere does not exist").first.wait_for()
    assert (dagster.exit_code, dagster.survivors) == (0, [])
    cobre_pipeline.run(case, tmp_path / "scratch", **SHORT)
    assert_same_tables(output, tmp_path / "scratch")


def test_the_daemon_runs_the_schedule(tmp_path):
    known_answer_case().write(tmp_path)
    with ui_of(tmp_path, {"name": "often", "case": "case", "schedule": {"cron": "* * * * *"}}) as dagster:
        assert dagster.wait_for_run("often_study", 1) == "SUCCESS"
        runs = dagster.ask("{ runsOrError { ... on Runs { results { tags { key } } } } }")["runsOrError"]["results"]
        assert all({"key": "dagster/schedule_name"} in run["tags"] for run in runs)  # none was started by another run
    assert (dagster.exit_code, dagster.survivors) == (0, [])
    assert read_summary(tmp_path / "outputs" / "often").lower_bound == pytest.approx(4287.5)


def test_plain_dagster_dev_in_the_checkout_shows_the_bundled_study(tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "dagster", "dev", "--host", "127.0.0.1", "--port", port]
    environment = {"DAGSTER_HOME": None, "COBRE_PIPELINE_OUTPUTS": str(tmp_path)}
    with dagster_started(command, port, CHECKOUT, **environment) as dagster, chromium_page() as page:
        page.goto(f"{dagster.url}/assets/rio_sereno/planes")
        page.get_by_role("button", name="Materialize").first.click()
        page.get_by_role("button", name="Confirm").click()  # that nothing upstream has run yet
        assert dagster.wait_for_run("__ASSET_JOB", 1) == "SUCCESS"
    assert (tmp_path / "rio_sereno" / "hydro_models" / "fpha_hyperplanes.parquet").exists()
