"""A fuller output of format 1 loses nothing to this version, and serves as a policy and as a warm start.

format_1_full.tar.xz holds a case with planes, an inflow lag and a storage floor, and its output by the first release:
feasibility cuts, checkpoints, and two history entries, with thermal 1 at 70 and then at 80. Never write it anew.
"""

import tarfile
from pathlib import Path

import pytest

import cobre_pipeline
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.study.history.diff import diff
from cobre_pipeline.study.history.entries import history_entries
from cobre_pipeline.study.history.kept import kept_policies
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.solve import Model
from tests.support.studies import contents, study_of


@pytest.fixture
def saved(tmp_path):
    with tarfile.open(Path(__file__).with_name("format_1_full.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "case", tmp_path / "output"


def test_a_trial_in_it_loses_neither_its_policy_nor_its_results_nor_its_history(saved):
    case, output = saved
    before, checkpoints = contents(output), contents(output / ".cobre-pipeline" / "checkpoints")
    assert any(node.cuts.feasibility.any() and node.lag_keys for node in read_policy(output))
    cobre_pipeline.run(case, output, iterations=1, simulations=0)

    first, second, _ = history_entries(output)
    after = contents(output)
    history = {name: data for name, data in before.items() if name.startswith("history") and "entry.json" not in name}
    assert history.items() <= after.items()
    assert checkpoints.items() <= contents(output / ".cobre-pipeline" / "checkpoints").items()
    policy = {name.removeprefix("policy/"): data for name, data in before.items() if name.startswith("policy/")}
    assert contents(second / "policy") == contents(kept_policies(output)[1].folder / "policy") == policy
    assert diff(first, second).inputs == ("thermal 1 (T1): cost_per_mwh 70 → 80 in every stage",)


def test_its_status_blames_the_upgrade_and_not_the_case(saved):
    reasons = {reason for status in study_of(*saved).status().values() for reason in status.stale.values()}
    assert reasons == {"the step's code changed"}


def test_it_serves_as_a_policy(saved, tmp_path):
    case, output = saved
    summary = cobre_pipeline.run(case, tmp_path / "new", policy=output)
    assert (summary.iterations, summary.mean_cost) == (0, pytest.approx(read_summary(output).mean_cost))


@pytest.mark.parametrize("in_place", [False, True])
def test_it_serves_as_a_warm_start_with_all_its_cuts(saved, tmp_path, in_place):
    case, output = saved
    cuts = sum((~node.cuts.feasibility).sum() for node in read_policy(output))
    study = study_of(case, output if in_place else tmp_path / "new", warm_start=output, iterations=6)
    study.run(until="training")
    facts = study.facts("training")[""]
    assert facts["warm_start"].startswith(f"Kept {cuts} cuts")
    assert facts["lower_bound"] == pytest.approx(Model(case).optimum())


def test_its_cuts_are_not_trusted_if_its_stored_lps_are_of_a_later_failed_run(saved, tmp_path):
    case, output = saved
    record = output / ".cobre-pipeline" / "records" / "templates.json"
    record.write_text(record.read_text().replace('"content": "', '"content": "0', 1))
    study = study_of(case, tmp_path / "new", warm_start=output, iterations=1)
    study.run(until="training")
    assert study.facts("training")[""]["warm_start"].startswith("Kept 0 cuts")
