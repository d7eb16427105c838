"""Kills, full disks, damaged files and other programs: the last good results survive, and the next run repairs."""

import errno
import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import cobre_pipeline
from cobre_pipeline import CaseError, StudyError
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.results.query import query
from cobre_pipeline.study.errors import OutputBusy
from cobre_pipeline.study.history.entries import history_entries
from cobre_pipeline.study.storage.output import Output
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.cases import known_answer_case
from tests.support.studies import assert_same_tables, cascade, contents, copy_of, python_process, study_of

RESULTS = ("summary.json", "results.duckdb", "report.html")
BOUND = "SELECT arg_max(lower_bound, iteration) FROM convergence"

# For each line of input, a child runs the study and is killed by the system as it makes its nth change to a file.
KILLED_RUNS = """
import os, signal, sys
import cobre_pipeline, cobre_pipeline.study.study, cobre_pipeline.results.report, cobre_pipeline.results.database

def count(event, arguments):
    global left
    if event in ("os.rename", "os.remove") and (left := left - 1) == 0:
        os.kill(os.getpid(), signal.SIGKILL)

for line in sys.stdin:
    left = int(line)
    if not (child := os.fork()):
        sys.addaudithook(count)
        cobre_pipeline.run(sys.argv[1], sys.argv[2], workers=1)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""
HOLD_DATABASE = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print("open", flush=True)
sys.stdin.readline()
print(connection.execute(sys.argv[3]).fetchone()[0], flush=True)
"""

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, signals or resource limits")


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """A case that differs from that of `finished` in every step, and its output from scratch."""
    folder, builder = tmp_path_factory.mktemp("edited"), cascade()
    builder.tables["system/hydro_geometry.parquet"][2]["height_m"] += 5
    builder.tables["scenarios/inflow_seasonal_stats.parquet"][1]["mean_m3s"] = 30.0
    cobre_pipeline.run(builder.write(folder), folder / "output")
    return folder / "case", folder / "output"


def results_in(output):
    return {name: (output / name).read_bytes() for name in RESULTS}


def assert_repaired(case, output, expected):
    summary = cobre_pipeline.run(case, output)
    assert_same_tables(output, expected)
    assert summary.lower_bound == query(output / "results.duckdb", BOUND).item() == read_summary(expected).lower_bound
    assert not list(output.glob(".cobre-pipeline/staging/*"))
    return summary


@posix_only
def test_a_run_killed_again_and_again_keeps_good_results_and_gets_there(edited, output, finished):
    case, expected = edited
    bounds, moments = {read_summary(each).lower_bound for each in (finished, expected)}, np.random.default_rng(8)
    with python_process(KILLED_RUNS, case, output) as runs:
        for kills in range(60):
            print(moments.integers(8, 45 + kills), file=runs.stdin, flush=True)
            if (code := int(runs.stdout.readline())) == 0:
                break
            assert code == -9
            assert {read_summary(output).lower_bound, query(output / "results.duckdb", BOUND).item()} <= bounds
            assert (output / "report.html").read_text(encoding="utf-8").rstrip().endswith("</html>")
            with study_of(case, output).lock():
                assert len(read_policy(output / "policy")) == 3
                assert read_summary(output).lower_bound == query(output / "results.duckdb", BOUND).item()
    assert kills >= 3
    assert assert_repaired(case, output, expected).recomputed == {}
    assert len(history_entries(output)) == 2


@posix_only
@pytest.mark.parametrize("most_bytes", [3_000, 15_000, 200_000])
def test_a_full_disk_is_named_and_nothing_is_lost(edited, output, finished, most_bytes):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        with pytest.raises(StudyError, match="the disk is full"):
            cobre_pipeline.run(edited[0], output)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert results_in(output) == results_in(finished)
    assert len(read_policy(output / "policy")) == 3
    assert_repaired(edited[0], output, edited[1])


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (".cobre-pipeline/fpha/*.bin", {"fpha": 3}),
        (".cobre-pipeline/templates/*.bin", {"templates": 3}),
        (".cobre-pipeline/records/scenarios.json", {}),
        (".cobre-pipeline/*.json", {}),
        ("hydro_models/fpha_hyperplanes.parquet", {"fpha": 1}),
        ("policy/cuts.parquet", {"training": 1}),
        ("simulation/hydros.parquet/*", {"simulation": 1}),
        ("results.duckdb", {"results": 1}),
        ("summary.json", {}),
    ],
)
def test_a_truncated_file_is_made_again_and_nothing_else(case, output, finished, pattern, expected):
    paths = list(output.glob(pattern))
    assert paths
    for path in paths:
        os.truncate(path, path.stat().st_size // 2)
    assert assert_repaired(case, output, finished).recomputed == expected


def test_damage_that_keeps_a_files_size_and_date_is_repaired_when_it_is_read(case, output):
    [path] = output.glob(".cobre-pipeline/scenarios/*.bin")
    stat = path.stat()
    path.write_bytes(path.read_bytes()[:-4] + b"\xff" * 4)
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert cobre_pipeline.run(case, output, simulations=5).recomputed["scenarios"] == 1


@pytest.mark.parametrize("name", ["scenarios/*.bin", "records/training.json", "written.json"])
def test_a_read_error_is_tried_again_and_never_costs_a_good_file(case, output, monkeypatch, name):
    [path] = output.glob(f".cobre-pipeline/{name}")
    read, data, failures = Path.read_bytes, path.read_bytes(), iter(range(7))

    def flaky(file):
        if file == path and next(failures, None) is not None:
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE), str(file))
        return read(file)

    monkeypatch.setattr(Path, "read_bytes", flaky)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(StudyError, match="It has been left as it is"):
        study_of(case, output, simulations=1).run(until="simulation")
    assert read(path) == data
    assert study_of(case, output, simulations=1).run(until="simulation").keys() - {"validate"} == {"simulation"}


def test_losing_the_hidden_folder_loses_no_history(case, output, finished):
    shutil.rmtree(output / ".cobre-pipeline")
    assert_repaired(case, output, finished)
    assert len(history_entries(output)) == 1


@posix_only
def test_a_program_reading_the_database_keeps_the_old_one_and_stops_nothing(edited, output, finished):
    with python_process(HOLD_DATABASE, output / "results.duckdb", True, BOUND) as reader:
        reader.stdout.readline()
        assert_repaired(edited[0], output, edited[1])
        assert float(reader.communicate("\n")[0]) == read_summary(finished).lower_bound


def test_a_program_writing_to_the_database_is_named_and_no_work_is_lost(edited, output, finished):
    with python_process(HOLD_DATABASE, output / "results.duckdb", False, BOUND) as writer:
        writer.stdout.readline()
        with pytest.raises(OutputBusy, match="open for writing in another program"):
            cobre_pipeline.run(edited[0], output)
        writer.communicate("\n")
    assert results_in(output) == results_in(finished)
    assert assert_repaired(edited[0], output, edited[1]).recomputed == {"results": 1}


def test_two_runs_never_write_at_once(case, output):
    hold = "import sys; from cobre_pipeline.study.storage.output import Output\n"
    hold += "with Output(*sys.argv[1:]).lock(): print(flush=True); sys.stdin.read()"
    with python_process(hold, output, case) as other:
        other.stdout.readline()
        with pytest.raises(OutputBusy, match="Another run is writing"):
            cobre_pipeline.run(case, output)
        assert study_of(case, output).status()["results"].fresh
        other.kill()
    with study_of(case, output).lock(), ThreadPoolExecutor(1) as thread, pytest.raises(OutputBusy):
        thread.submit(cobre_pipeline.run, case, output).result()
    assert cobre_pipeline.run(case, output).recomputed == {}


def test_the_output_is_never_the_case_or_inside_it(case, tmp_path):
    (tmp_path / "link").symlink_to(case)
    before = sorted(case.rglob("*"))
    for place in (case, case / "output", tmp_path / "link" / "output"):
        with pytest.raises(CaseError, match="would be written into the case"):
            cobre_pipeline.run(case, place)
    assert sorted(case.rglob("*")) == before


def test_a_users_file_is_never_overwritten(case, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "report.html").write_text("mine")
    with pytest.raises(CaseError, match=r"report\.html: this was not written by Cobre Pipeline"):
        cobre_pipeline.run(case, tmp_path / "mine")
    assert (tmp_path / "mine" / "report.html").read_text() == "mine"
    assert not (tmp_path / "mine" / "policy").exists()  # it was found before training


def test_a_users_files_are_never_deleted(case, output):
    notes = [folder / "notes.txt" for folder in (output / "simulation", *history_entries(output))]
    for path in notes:
        path.write_text("mine")
    cobre_pipeline.run(case, output, simulations=0, history=1)
    assert [list(path.parent.iterdir()) for path in notes] == [[path] for path in notes]


def test_a_moved_output_is_still_fresh_and_still_opens(case, output, tmp_path):
    moved = output.rename(tmp_path / "it's [moved] * ação=1")
    assert query(moved / "results.duckdb", "SELECT count(*) FROM bus_prices").item() == 4 * 3
    assert cobre_pipeline.run(case, moved).recomputed == {}
    assert cobre_pipeline.run(case, moved, simulations=2, iterations=5).simulations == 2
    assert query(moved / "results.duckdb", "SELECT count(*) FROM bus_prices").item() == 2 * 3


def test_the_output_of_a_later_version_is_refused_untouched(case, finished, tmp_path):
    output = copy_of(finished, tmp_path / "later")
    ledger = output / ".cobre-pipeline" / "written.json"
    ledger.write_text(json.dumps(json.loads(ledger.read_text()) | {"format_version": 2}))
    with pytest.raises(StudyError, match="Upgrade Cobre Pipeline"):
        cobre_pipeline.run(case, output, simulations=0)
    assert contents(output) == contents(finished)


@posix_only
@pytest.mark.parametrize("name", ["a?b#c%20 {d} [e]* 'f' \"g\" h=1 i\\j\nk ação", "s3:", os.fsdecode(b"S\xe3o")])
def test_any_legal_path_works_as_a_case_and_as_an_output(tmp_path, name):
    builder = known_answer_case()
    builder.simulate()
    (tmp_path / name).mkdir()
    case, output = builder.write(tmp_path).rename(tmp_path / name / name), tmp_path / name / f"{name}.out"
    assert cobre_pipeline.run(case, output, iterations=4).mean_cost == pytest.approx(4287.5)
    assert query(output / "results.duckdb", BOUND).item() == pytest.approx(4287.5)
    assert study_of(case, output, iterations=4).status()["results"].fresh


@posix_only
def test_published_folders_and_files_have_the_usual_rights(case, tmp_path):
    output = Output(tmp_path / "output", case)
    with output.lock(), output.staging() as staging:
        assert staging.parent.stat().st_mode == staging.stat().st_mode == output.directory.stat().st_mode
