"""run, fit, compare, dispatch and demo."""

import json
import shlex
import subprocess
import sys
from contextlib import contextmanager

import dagster as dg
import polars as pl
import pytest
import yaml

from cobre_pipeline.study.storage.summary import read_summary
from cobre_pipeline.workers.ray_link import ClusterError
from tests.support import dispatches
from tests.support.cases import known_answer_case
from tests.support.orchestration import command, deployed
from tests.support.studies import EVERYTHING, cascade, contents

PLANES = "hydro_models/fpha_hyperplanes.parquet"


def test_a_first_run_logs_each_iteration_and_prints_the_result(finished):
    summary = read_summary(finished.output)
    assert summary.recomputed == EVERYTHING
    assert finished.stderr.count("lower bound") == 4 and "\x1b" not in finished.stderr
    printed = finished.stdout.split("Lower bound")[1].split()[0]
    assert float(printed.replace(",", "")) == pytest.approx(summary.lower_bound, rel=1e-6)
    assert "out/report.html" in finished.stdout


def test_with_nothing_changed_nothing_runs_and_the_case_is_untouched(finished):
    before = contents(finished.case)
    assert "nothing: it was up to date" in command("run", "case", "-o", "out").stdout
    assert read_summary(finished.output).recomputed == {}
    assert contents(finished.case) == before
    with deployed() as ui:
        assert ui.instance.get_runs_count() == 2
        assert ui.metadata("case", "training")["recomputed"] is False
        assert "convergence_plot" in ui.metadata("case", "training")


def test_the_price_of_one_stage_runs_one_template_and_diff_shows_it(finished):
    case = cascade()
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=1, cost_per_mwh=20)
    case.write(finished.case.parent)
    assert "templates   stale: stage 1: " in command("status", "out").stdout
    command("run", "case", "-o", "out")
    ran = {"validate": 1, "templates": 1, "training": 1, "simulation": 1, "results": 1}
    assert read_summary(finished.output).recomputed == ran
    with deployed() as ui:
        assert len(ui.instance.fetch_materializations(dg.AssetKey(["case", "templates"]), limit=9).records) == 3 + 1

    moved = command("diff", "out").stdout
    assert "Gás" in moved and "lower bound" in moved
    runs = command("query", "out", "SELECT count(DISTINCT run) AS n FROM history.costs", "--format", "csv")
    assert runs.stdout == "n\n2\n"


def test_one_partition_runs_after_only_what_it_reads(tmp_path):
    done = command("run", cascade().write(tmp_path), "-o", "out", "--asset", "fpha", "--partition", 1).stdout
    assert "validate, geometry (1 plant), fpha (1 plant)\n" in done
    assert "hydros 0 and 2: it has not run yet" in command("status", "out").stdout


def test_no_record_runs_the_same_steps_without_dagster_or_its_home(tmp_path):
    code = "import sys; from cobre_pipeline.cli.main import commands\n"
    code += "for line in sys.argv[1:]: commands(line.split(), standalone_mode=False)\n"
    code += "assert 'dagster' not in sys.modules"
    known_answer_case().write(tmp_path)
    (tmp_path / "studies.yaml").write_text("studies: [{name: a, case: case, schedule: {cron: 0 2 * * *}}]")
    lines = "validate studies.yaml", "run studies.yaml --no-record --workers 1", "status outputs/a"
    done = subprocess.run([sys.executable, "-c", code, *lines], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert read_summary(tmp_path / "outputs" / "a").lower_bound == pytest.approx(4287.5)
    assert "outputs/a is up to date" in done.stdout
    assert not (tmp_path / "home").exists()


def test_fit_writes_the_planes_and_can_follow_a_simulation(finished):
    assert "for 2 plants of 3" in command("fit", "case", "-o", "refit", "--refit-from", "out").stdout
    before, after = (pl.read_parquet(f"{folder}/{PLANES}") for folder in ("out", "refit"))
    assert after.columns == before.columns and after.width == 11
    assert not after.equals(before)
    assert not (finished.output.parent / "refit" / "policy").exists()
    assert "fpha        up to date" in command("status", "refit").stdout


def test_compare_shows_four_models_and_leaves_the_ui_in_step(finished):
    lines = command("compare", "case", "-o", "out", "--simulations", 2).stdout.splitlines()
    assert [line.split()[0] for line in lines[2:6]] == ["constant_productivity", "linearized_head", "fpha", "exact"]
    assert read_summary(finished.output).recomputed["simulation"] == 1
    with deployed() as ui:
        assert ui.metadata("case", "simulation")["scenarios"] == 2
        assert ui.unsynced("case") == set()


def test_dispatch_prints_the_objective_and_takes_no_options(tmp_path):
    file = dispatches.write(tmp_path, dispatches.document())
    assert "dispatch format, " in command("validate", file).stdout
    assert "40,000" in command("dispatch", file, "-o", "out").stdout  # 120 MWh of water for 160 of demand
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["objective"] == pytest.approx(40_000)
    assert "out is up to date" in command("status", "out").stdout
    assert "takes no options" in command("run", file, "-o", "out", "--seed", 1, exit_code=2).stderr


def test_a_studies_file_runs_its_good_studies_and_fails_for_the_others(tmp_path):
    cascade().write(tmp_path)
    studies = [{"name": "lost", "case": "nowhere"}, {"name": "kept", "case": "case", "options": {"iterations": 2}}]
    (tmp_path / "studies.yaml").write_text(yaml.safe_dump({"studies": studies}))
    assert "Failed: lost." in command("run", "studies.yaml", "--asset", "validate", exit_code=2).stderr
    assert "validate    up to date" in command("status", "studies.yaml", "--study", "kept").stdout
    assert "validate    stale" in command("status", "studies.yaml", "--study", "kept", "--iterations", 3).stdout
    assert "case is valid" in command("validate", "studies.yaml", exit_code=2).stdout
    with deployed(tmp_path / "studies.yaml") as ui:
        assert ui.metadata("kept", "validate")["hydros"] == 3


def test_the_cluster_is_asked_for_and_its_failure_is_told(finished, monkeypatch):
    @contextmanager
    def unreachable(address, count, most):
        raise ClusterError(f"No {count} workers at {address}.")
        yield

    monkeypatch.setattr("cobre_pipeline.workers.ray_link.ray_links", unreachable)
    arguments = "--iterations", 5, "--cluster", "127.0.0.1:1", "--workers", 3
    assert "No 3 workers at 127.0.0.1:1." in command("run", "case", "-o", "out", *arguments, exit_code=1).stderr


def test_the_demo_prints_results_and_suggestions_that_parse(tmp_path, monkeypatch):
    case = known_answer_case()
    case.simulate()
    monkeypatch.setattr("cobre_pipeline.cli.commands.demo.bundled_study", lambda: case.write(tmp_path))
    printed = command("demo").stdout
    assert "Lower bound      4,287.5, proven\n" in printed
    suggested = [shlex.split(line)[1:] for line in printed.splitlines() if line.startswith("    cobre-pipeline")]
    assert [words[0] for words in suggested] == ["ui", "query", "plot", "run", "diff"]
    assert "thermal" in command(*suggested[1]).stdout
