"""The first release's output in format_1_full.tar.xz, cut back to a training that was interrupted."""

import logging
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest

import cobre_pipeline
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.study.history.kept import kept_policies
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.solve import Model


@pytest.fixture
def saved(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "format_1_full.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "case", tmp_path / "output"


def interrupted(finished: Path) -> Path:
    output = finished.with_name("interrupted")
    shutil.copytree(finished / ".cobre-pipeline" / "checkpoints", output / ".cobre-pipeline" / "checkpoints")
    return output


def test_its_cuts_become_the_policy_that_the_release_would_have_written(saved, tmp_path, caplog):
    case, finished = saved
    output, summary = interrupted(finished), read_summary(finished)
    with caplog.at_level(logging.INFO, "cobre_pipeline"):
        cobre_pipeline.run(case, output, iterations=1, simulations=0)

    _, older = kept_policies(output)
    assert str(older.folder) in caplog.text
    assert older.used > 0
    assert (older.facts["iterations"], older.facts["lower_bound"]) == (summary.iterations, summary.lower_bound)
    for ours, theirs in zip(read_policy(older.folder), read_policy(finished), strict=True):
        assert (ours.keys, ours.lag_keys, ours.end) == (theirs.keys, theirs.lag_keys, theirs.end)
        for name in ("intercepts", "slopes", "lag_slopes", "feasibility"):
            np.testing.assert_array_equal(getattr(ours.cuts, name), getattr(theirs.cuts, name))
    simulated = cobre_pipeline.run(case, tmp_path / "simulated", policy=older.folder)
    assert simulated.mean_cost == pytest.approx(summary.mean_cost)
    warm = cobre_pipeline.run(case, output, warm_start=older.folder, iterations=6, simulations=0)
    assert warm.lower_bound == pytest.approx(Model(case).optimum())


def test_a_training_that_finished_is_not_kept_twice(saved):
    case, output = saved
    cobre_pipeline.run(case, output, iterations=1, simulations=0)
    assert len(kept_policies(output)) == 2
