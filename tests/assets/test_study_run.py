"""One run: its steps, its options, and what becomes of it when it is cut short or meets another."""

import os
import threading

import dagster as dg
import pytest

from cobre_pipeline.study.storage.output import Output
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.orchestration import command, deployed

ASSETS = ["validate", "reservoirs", "planes", "scenarios", "stage_lps", "training", "simulation", "results"]


def test_a_command_is_one_run_with_a_step_for_each_asset(finished):
    with deployed() as ui:
        [run] = ui.instance.get_runs()
        steps = {step.step_key for step in ui.instance.get_run_step_stats(run.run_id)}
    assert (run.job_name, steps) == ("case_study", {f"case__{asset}" for asset in ASSETS})


def test_options_hold_for_one_run_and_bad_ones_are_refused_before_it(finished):
    with deployed() as ui:
        assert ui.instance.get_runs()[0].run_config["resources"]["study_options"]["config"] == {"workers": 1}
        for bad in ({"iteration": 5}, {"iterations": "five"}, {"fit_method": "best"}, {"iterations": 0}):
            with pytest.raises((dg.DagsterInvalidConfigError, dg.DagsterInvalidInvocationError)):
                ui.run_job("case_study", **bad)
        assert ui.instance.get_runs_count() == 1

        command("run", "case", "-o", "out", "--simulations", 2)
        assert (result := ui.run_job("case_study", iterations=5)).success
        assert any("training: iteration 5/5" in entry.user_message for entry in ui.instance.all_logs(result.run_id))
        summary = read_summary(finished.output)
        assert (summary.iterations, summary.simulations) == (5, 4)
        ui.watch("case")  # the study's own four iterations are not what the output holds
        assert ui.unsynced("case") == {"validate", "training", "simulation", "results"}


def test_a_damaged_file_is_repaired_within_the_run(finished):
    for stored in (finished.output / ".cobre-pipeline" / "scenarios").glob("*.bin"):
        before = stored.stat()
        stored.write_bytes(bytes(before.st_size))
        os.utime(stored, ns=(before.st_atime_ns, before.st_mtime_ns))  # so that only reading it shows the damage
    with deployed() as ui:
        assert ui.run_job("case_study", simulations=2).success
        assert ui.metadata("case", "scenarios")["recomputed"]
    assert read_summary(finished.output).recomputed["scenarios"] == 1


def test_the_command_line_refuses_a_busy_output_and_the_job_waits_for_it(finished, monkeypatch):
    taken, waited = threading.Event(), threading.Event()

    def other_run():
        with Output(finished.output, finished.case).lock():
            taken.set()
            waited.wait(300)

    def lock(output, wait_seconds=0, lock=Output.lock):
        if wait_seconds:
            waited.set()
        return lock(output, wait_seconds)

    threading.Thread(target=other_run, daemon=True).start()
    taken.wait(300)
    assert "Another run is writing to" in command("run", "case", "-o", "out", exit_code=1).stderr
    monkeypatch.setattr(Output, "lock", lock)
    with deployed() as ui:
        assert ui.materialize("case", "validate").success
    assert waited.is_set()


def test_a_fault_of_the_program_is_not_hidden(finished, monkeypatch):
    (finished.output / "report.html").unlink()
    monkeypatch.setattr("cobre_pipeline.study.steps.results.Results.compute", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        command("run", "case", "-o", "out")
    with deployed() as ui:
        assert ui.instance.get_runs(limit=1)[0].status == dg.DagsterRunStatus.FAILURE
        ui.watch("case")
        assert ui.unsynced("case") == {"results"}
