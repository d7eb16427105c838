"""What is foretold of a study, against the study itself."""

import json
from collections import namedtuple

import polars as pl
import pytest
from click.testing import CliRunner

import cobre_pipeline
from cobre_pipeline.cli.commands.planning import plan
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.planning import size
from cobre_pipeline.study.study import Study
from tests.support.solve import Model
from tests.support.studies import cascade


def test_plan_counts_the_lps_of_the_run_and_leaves_the_case_alone(tmp_path):
    case = cascade().write(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    flags = ["--iterations", "3", "--forward-passes", "1", "--simulations", "50", "--workers", "1"]
    result = CliRunner().invoke(plan, [str(case), "--format", "json", *flags], catch_exceptions=False)
    found = json.loads(result.stdout)
    assert sorted(tmp_path.rglob("*")) == before
    summary = cobre_pipeline.run(case, tmp_path / "out", iterations=3, forward_passes=1, simulations=50, workers=1)
    # An iteration follows 3 stages, and solves the 3 openings of each.
    assert summary.lp_solves == 3 * (3 + 3 * 3)
    assert found["lp_solves"] == summary.lp_solves + len(
        pl.read_parquet(tmp_path / "out/simulation/stage_solves.parquet")
    )
    assert min(found["core_hours"], found["memory_gb"], found["disk_gb"]) > 0


def test_an_enumerated_tree_is_counted_node_by_node(tmp_path):
    builder = cascade()
    builder.config["training"]["selection"] = {"method": "enumerated"}
    model = Model(builder.write(tmp_path))
    assert size.size_of(model.case, model.problem).training_solves == 4 * 2 * (3 + 9 + 27)


@pytest.mark.parametrize(
    ("memory", "disk", "short_of"), [(10**9, 10**9, []), (1, 10**9, ["memory"]), (10**9, 1, ["disk"])]
)
def test_a_study_that_cannot_fit_is_warned_of(tmp_path, monkeypatch, memory, disk, short_of):
    model = Model(cascade().write(tmp_path))
    monkeypatch.setattr(size, "available_memory_bytes", lambda: memory)
    monkeypatch.setattr(size.shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(disk))
    warnings = " ".join(size.size_warnings(model.case, model.problem, tmp_path))
    assert [what for what in ("memory", "disk") if f"GB of {what}" in warnings] == short_of


def test_many_passes_are_warned_of_though_their_cuts_would_fit(tmp_path, monkeypatch):
    builder = cascade()
    builder.config["training"]["selection"]["forward_passes"] = 1_000_000
    builder.config["training"]["stopping_rules"] = [{"type": "iteration_limit", "limit": 1}]
    model = Model(builder.write(tmp_path))
    monkeypatch.setattr(size, "available_memory_bytes", lambda: 10**9)
    assert size.size_of(model.case, model.problem).cut_bytes < 10**9
    assert "GB of memory" in " ".join(size.size_warnings(model.case, model.problem, tmp_path))


@pytest.mark.parametrize(("cut_gb", "count"), [(0.0, 8), (0.7, 4), (5.0, 2)])
def test_workers_leave_memory_for_the_cuts(tmp_path, monkeypatch, cut_gb, count):
    study = Study(cascade().write(tmp_path), tmp_path / "out", options_of())
    study.run("templates")
    monkeypatch.setattr("cobre_pipeline.study.context.available_cores", lambda: 8)
    monkeypatch.setattr("cobre_pipeline.study.context.available_memory_bytes", lambda: 1.4e9)
    monkeypatch.setattr("cobre_pipeline.study.context.Workers", lambda count, **_: count)
    assert study.context.workers(1000.0, 100, cut_bytes=cut_gb * 1e9) == count
