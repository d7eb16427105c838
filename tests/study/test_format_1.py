"""An output of format 1 must stay readable.

format_1.zip holds the output of `known_answer_case` with its whole tree simulated. Never write it anew: a later format
gets an archive of its own.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import cobre_pipeline
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.results.query import query
from cobre_pipeline.study.history.diff import diff
from cobre_pipeline.study.history.entries import history_entries
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.cases import known_answer_case


@pytest.fixture
def saved(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path / "saved")
    return tmp_path / "saved"


def test_its_summary_database_and_policy_open(saved):
    summary = read_summary(saved)
    assert (summary.format_version, summary.lower_bound) == (1, pytest.approx(4287.5))
    assert query(saved / "results.duckdb", "SELECT sum(mean_cost) FROM cost_breakdown").item() == pytest.approx(4287.5)
    cuts = read_policy(saved)[0].cuts
    # With 15 MWh in store, the second hour costs 15,500 if it is dry and 50 if it is wet.
    assert np.max(cuts.intercepts + cuts.slopes @ [0.054]) == pytest.approx(7775)


def test_a_run_goes_on_in_it_and_is_compared_with_it(saved, tmp_path):
    case = known_answer_case()
    case.entries("thermals")[0]["cost_per_mwh"] = 20
    case.simulate()
    cobre_pipeline.run(case.write(tmp_path), saved)
    old, new = history_entries(saved)
    found = diff(old, new)
    assert "thermal 0 (T0): cost_per_mwh 10 → 20 in every stage" in found.inputs
    assert found.results.filter(measure="lower bound")["change"].item() == pytest.approx(537.5)
    runs = {entry.name: entry / "results.duckdb" for entry in (old, new)}
    assert query(saved / "results.duckdb", "SELECT count(*) FROM history.costs", runs).item() == 2 * 8
