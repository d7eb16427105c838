"""Runs that are cut short, or that meet another."""

import threading

import dagster as dg
import pytest
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin

from cobre_pipeline.assets.abandoned import end_abandoned_runs
from cobre_pipeline.assets.catalog import last_study, studies_in
from cobre_pipeline.assets.driver import recorded_session
from cobre_pipeline.study.storage.output import Output
from tests.support.orchestration import command, deployed


def test_the_command_line_refuses_a_busy_output_and_the_job_waits_for_it(finished, monkeypatch):
    taken, waited = threading.Event(), threading.Event()

    def other_run():
        with Output(finished.output, finished.case).lock():
            taken.set()
            waited.wait(300)

    threading.Thread(target=other_run, daemon=True).start()
    taken.wait(300)
    assert "Another run is writing to" in command("run", "case", "-o", "out", exit_code=1).stderr
    monkeypatch.setattr("cobre_pipeline.assets.session.sleep", lambda _: waited.set())
    with deployed() as ui:
        assert ui.run_job("case_study").success
    assert waited.is_set()


def test_a_step_left_running_by_a_killed_process_is_closed_by_the_next_run(finished):
    tags = {"cobre_pipeline/study": "case", "cobre_pipeline/step": "training"}
    with deployed() as ui:
        left = ui.instance.add_run(dg.DagsterRun("case__training_step", tags=tags))
        command("run", "case", "-o", "out")
        assert ui.instance.get_run_by_id(left.run_id).status == dg.DagsterRunStatus.CANCELED


def test_a_new_server_closes_the_runs_of_the_last_one_and_no_others(finished):
    def launched(location):
        origin = RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(location), "repository"), "job")
        return dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTED, remote_job_origin=origin)

    step = dg.DagsterRun("step", tags={"cobre_pipeline/study": "case", "cobre_pipeline/step": "fpha"})
    with deployed() as ui:
        runs = [ui.instance.add_run(run) for run in (launched("ours"), launched("theirs"), step)]
        end_abandoned_runs(ui.instance, "ours", studies_in([]))
        assert [ui.instance.get_run_by_id(run.run_id).is_finished for run in runs] == [True, False, True]


def test_a_case_edited_during_a_run_is_marked_when_the_run_ends(finished):
    def edit(_):
        config = finished.case / "config.json"
        config.write_text(config.read_text().replace('"num_scenarios": 4', '"num_scenarios": 5'))

    (finished.output / "report.html").unlink()
    with recorded_session(last_study(finished.output), edit) as session:
        assert session.run_all().recomputed == {"results": 1}
    with deployed() as ui:
        assert ui.unsynced("case") == {"validate", "simulation", "results"}


def test_a_fault_of_the_program_is_not_hidden(finished):
    (finished.output / "report.html").unlink()
    with pytest.raises(ZeroDivisionError), recorded_session(last_study(finished.output), lambda _: 1 / 0) as session:
        session.run_all()
    with deployed() as ui:
        assert ui.instance.get_runs(limit=1)[0].status == dg.DagsterRunStatus.FAILURE
        assert ui.unsynced("case") == {"results"}
