"""Training is never lost: going back to an earlier policy computes nothing."""

import errno
import os
import shutil

import pytest
from click.testing import CliRunner

from cobre_pipeline.cli.commands.policies import policies
from cobre_pipeline.study.history.entries import history_entries
from cobre_pipeline.study.history.kept import kept_policies, unfinished_trainings
from tests.support.studies import assert_same_tables, cascade, contents, study_of


def iterations_kept(output):
    return [policy.facts["iterations"] for policy in kept_policies(output)]


@pytest.mark.parametrize(
    "trial",
    [{"iterations": 2, "seed": 9}, {"simulations": 1}, {"changes": [{"scale": "thermal_cost", "by": 2}]}],
    ids=["other_training", "other_simulation", "an_edit"],
)
def test_going_back_after_a_trial_computes_nothing(case, output, finished, trial):
    assert study_of(case, output, **trial).run()["simulation"] == 1
    assert study_of(case, output).run_and_finish().recomputed == {}
    assert contents(output) | {"summary.json": b""} == contents(finished) | {"summary.json": b""}


def test_a_damaged_kept_file_is_never_used(case, output, finished):
    [policy] = kept_policies(output)
    study_of(case, output, seed=9).run(until="training")
    os.truncate(policy.folder / "policy" / "cuts.parquet", 100)
    assert study_of(case, output).run(until="simulation") == {"training": 1}
    assert_same_tables(output, finished)


def test_a_file_system_without_links_gets_copies(case, output, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links here")

    monkeypatch.setattr("pathlib.Path.hardlink_to", refuse)
    study_of(case, output, seed=9).run(until="training")
    assert study_of(case, output).run() == study_of(case, output, seed=9).run(until="training") == {}


def test_the_latest_policies_stay_and_so_does_the_one_that_took_longest(case, output):
    for iterations in (1, 2, 3):
        study_of(case, output, iterations=iterations, seed=iterations, keep_policies=2).run(until="training")
    assert iterations_kept(output) == [3, 2, 4]
    assert len(list(output.glob(".cobre-pipeline/checkpoints/*"))) <= 3 + len(unfinished_trainings(output))

    listing = CliRunner().invoke(policies, [str(output), "--remove", kept_policies(output)[1].folder.name]).output
    assert iterations_kept(output) == [3, 4]
    assert f"{kept_policies(output)[0].folder.name} *" in listing and "seed=3" in listing
    assert CliRunner().invoke(policies, [str(output), "--remove", "../.."]).exit_code == 2
    assert CliRunner().invoke(policies, [str(output), "--prune", "1"]).exit_code == 0
    assert iterations_kept(output) == [3]


def test_an_entry_of_the_history_has_its_policy_and_takes_no_more_disk(tmp_path):
    case, output = cascade().write(tmp_path), tmp_path / "output"
    study_of(case, output).run_and_finish()
    [entry] = history_entries(output)
    assert all((entry / name).samefile(output / name) for name in ("results.duckdb", "policy/cuts.parquet"))

    policy = contents(entry / "policy")
    os.truncate(output / "results.duckdb", 100)
    study_of(case, output).run_and_finish()
    assert (entry / "results.duckdb").read_bytes() == (output / "results.duckdb").read_bytes()

    shutil.rmtree(output / ".cobre-pipeline")
    study_of(case, output, iterations=1).run(until="training")
    assert contents(entry / "policy") == policy != contents(output / "policy")
