import pytest

from cobre_pipeline.policy.files import read_policy, write_policy
from tests.support.cases import CaseBuilder
from tests.support.solve import Model


def study(stages):
    case = CaseBuilder(stages, hours=[1], discount_rate=0.3)
    case.bus(100)
    case.hydro([[20, 80]] * stages, storage_hm3=(0, 0.36), initial_hm3=0.162)
    case.thermal(max_mw=50, cost=10)
    return case


def test_a_short_study_that_ends_in_a_long_one_has_the_long_one_s_optimum(tmp_path):
    whole = Model(study(4).write(tmp_path / "whole"))
    write_policy(whole.policy(40, forward_passes=4), tmp_path / "policy")
    short = study(2)
    alone = Model(short.write(tmp_path / "alone")).bound()
    short.config["policy"] = {"boundary": {"path": str(tmp_path / "policy")}}
    assert Model(short.write(tmp_path / "short")).bound() == pytest.approx(whole.optimum(), rel=1e-9)
    assert alone < 0.9 * whole.optimum()


def test_a_saved_policy_reads_back_exactly(tmp_path):
    policy = Model(study(3).write(tmp_path)).policy(5)
    write_policy(policy, tmp_path / "policy")
    for saved, read in zip(policy, read_policy(tmp_path / "policy"), strict=True):
        assert (read.stage_id, read.end, read.keys, read.floor) == (saved.stage_id, saved.end, saved.keys, saved.floor)
        assert read.cuts.intercepts.tolist() == saved.cuts.intercepts.tolist()
        assert read.cuts.slopes.tolist() == saved.cuts.slopes.tolist()
