"""Dagster's own commands as the manual gives them, and a team's deployment on PostgreSQL."""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from uuid import uuid4

import dagster as dg
import pytest
import yaml

from cobre_pipeline.study.catalog.home import SETTINGS
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.browser import dagster_started, eventually, free_port
from tests.support.orchestration import command, deployed
from tests.support.studies import EVERYTHING, cascade

pytestmark = pytest.mark.deployment

MANUAL = (Path(__file__).parents[2] / "docs" / "dagster.md").read_text(encoding="utf-8")
STUDIES = "studies: [{name: monthly, case: case, options: {workers: 1}}]"
LAUNCH = """mutation($run: ExecutionParams!) { launchRun(executionParams: $run) { __typename } }"""


def example(language, containing):
    [found] = [text for text in re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL) if containing in text]
    return found


@pytest.fixture
def storage():
    """The settings of a home that stores in a new, empty database."""
    import psycopg2

    assert "TEST_POSTGRES_URL" in os.environ, "Run this under .ci/with-postgres, as `make test-deployment` does."
    server, database = os.environ["TEST_POSTGRES_URL"], f"test_{uuid4().hex}"
    connection = psycopg2.connect(server)
    connection.autocommit = True
    connection.cursor().execute(f"CREATE DATABASE {database}")
    connection.close()
    address = f"{server.rpartition('/')[0]}/{database}".replace("postgresql:", "postgresql+psycopg2:")
    return SETTINGS | {"storage": {"postgres": {"postgres_url": address}}}


def enter_host(folder, settings, monkeypatch):
    if not (folder / "home").exists():
        (folder / "home").mkdir(parents=True)
        (folder / "home" / "dagster.yaml").write_text(yaml.safe_dump(settings))
        (folder / "studies.yaml").write_text(STUDIES)
        cascade().write(folder)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("DAGSTER_HOME", str(folder / "home"))


def test_dagsters_commands_work_as_the_manual_gives_them(tmp_path, monkeypatch):
    enter_host(tmp_path, SETTINGS, monkeypatch)
    (tmp_path / "trial.yaml").write_text(example("yaml", "study_options"))
    output, lines = tmp_path / "outputs" / "monthly", example("sh", "dagster job execute").splitlines()
    monkeypatch.setenv("COBRE_PIPELINE_STUDIES", str(tmp_path / "studies.yaml"))
    partition, whole, trial = [shlex.split(line, comments=True) for line in lines if line.startswith("dagster")]

    subprocess.run([sys.executable, "-m", *partition], check=True)
    with deployed() as ui:
        assert ui.instance.get_materialized_partitions(dg.AssetKey(["monthly", "fpha"])) == {"1"}
    subprocess.run([sys.executable, "-m", *whole], check=True)
    rest = {step: count for step, count in EVERYTHING.items() if step != "validate"} | {"geometry": 2, "fpha": 2}
    assert read_summary(output).recomputed == rest
    subprocess.run([sys.executable, "-m", *trial], check=True)
    assert read_summary(output).iterations == 5


def test_two_hosts_share_postgres_and_neither_takes_the_others_study_or_cancels_its_run(tmp_path, storage, monkeypatch):
    enter_host(tmp_path / "first", storage, monkeypatch)
    program = [sys.executable, "-m", "cobre_pipeline.cli", "run", "studies.yaml", "--iterations", "1000000"]
    with subprocess.Popen(program, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("iteration 2/" in line for line in process.stderr)
            process.send_signal(signal.SIGSTOP)  # it stays alive, and takes no processor from the other host
            enter_host(tmp_path / "second", storage, monkeypatch)
            command("run", "studies.yaml")
            with deployed() as ui:
                runs = {run.job_name: run.status.value for run in ui.instance.get_runs()}
                assert runs == {"monthly_study": "STARTED", "monthly_2_study": "SUCCESS"}
                assert ui.metadata("monthly_2", "results")["path"].startswith(str(tmp_path / "second"))
                ui.watch("monthly_2")
                assert ui.unsynced("monthly_2") == set()
        finally:
            process.kill()
    with deployed() as ui:  # even now, the run is the first host's to close
        assert ui.instance.get_runs(dg.RunsFilter(job_name="monthly_study"))[0].status.value == "STARTED"
    enter_host(tmp_path / "first", storage, monkeypatch)
    command("run", "studies.yaml")
    with deployed() as ui:
        statuses = [run.status.value for run in ui.instance.get_runs(dg.RunsFilter(job_name="monthly_study"))]
    assert statuses == ["SUCCESS", "CANCELED"]
    assert not (tmp_path / "first" / "home" / "history").exists()


def test_the_manuals_code_location_runs_queued_in_many_processes_on_postgres(tmp_path, storage, monkeypatch):
    queue = {"run_coordinator": {"module": "dagster", "class": "QueuedRunCoordinator"}}
    enter_host(tmp_path, storage | queue, monkeypatch)
    code = example("python", "study_definitions") + example("python", "run_failure_sensor")
    code += "\ndefs = dg.Definitions.merge(defs, dg.Definitions(sensors=[night_failed, night_unconverged]))"
    code += "\ndef send(text): Path('alerts').write_text(text)\n"
    (tmp_path / "team.py").write_text(code)
    port = free_port()
    server = [sys.executable, "-m", "dagster", "dev", "-f", "team.py", "-h", "127.0.0.1", "-p", port]
    with dagster_started(server, port, tmp_path) as dagster:
        eventually(lambda: dagster.has_ticked("night_unconverged"), "the alert to be armed")
        selector = {
            "repositoryLocationName": "team.py",
            "repositoryName": "__repository__",
            "jobName": "monthly_prices",
        }
        config = {"resources": {"study_options": {"config": {"iterations": 1}}}}
        launched = dagster.ask(LAUNCH, run={"selector": selector, "runConfigData": config})
        assert launched["launchRun"]["__typename"] == "LaunchRunSuccess"
        assert dagster.wait_for_run("monthly_prices", 1) == "SUCCESS"
        eventually((tmp_path / "alerts").exists, "the alert")
    assert "has not converged" in (tmp_path / "alerts").read_text()
    assert read_summary(tmp_path / "outputs" / "monthly").recomputed == EVERYTHING
    assert "spot_price" in (tmp_path / "prices.csv").read_text()
    with dg.DagsterInstance.get() as instance:
        [run] = instance.get_runs()
        events = [entry.dagster_event for entry in instance.all_logs(run.run_id) if entry.dagster_event]
    assert "PIPELINE_ENQUEUED" in {event.event_type_value for event in events}
    assert len({event.pid for event in events if event.is_step_success}) == len(EVERYTHING) + 1
