"""Which basins keep their cuts. Penalties are the only cost, so a cut that is kept wrongly lifts the bound."""

import pytest

from cobre_pipeline.lp.build.extensive import solve_extensive_form
from cobre_pipeline.policy.files import read_policy
from tests.support.cases import CaseBuilder
from tests.support.studies import study_of


@pytest.fixture(autouse=True)
def small_lps_have_basins(monkeypatch):
    monkeypatch.setattr("cobre_pipeline.study.training.relaxations.RELAXED_FROM_ROWS", 0)


def dry_rivers(stages=3, **keys):
    """Three rivers that cannot meet their least flow. The last has no reservoir, and so is part of basin 0."""
    case = CaseBuilder(stages=stages, hours=[100], **keys)
    case.bus(load_mw=200)
    case.thermal(max_mw=300, cost=0)
    for storage_hm3 in ((0, 10), (0, 10), (1, 1)):
        case.hydro([[5, 15]] * stages, storage_hm3=storage_hm3, initial_hm3=1, min_outflow_m3s=30)
    return case


def cheapen(case, hydro_id, stage_id):
    case.row(
        "constraints/penalty_overrides_hydro", hydro_id=hydro_id, stage_id=stage_id, outflow_violation_below_cost=1
    )


def trained(case, folder):
    """The study, and by stage the basins whose cuts it inherited."""
    study = study_of(case.write(folder), folder / "output", warm_start="last", iterations=2)
    study.run(until="training")
    pools = [node.cuts.basins for node in read_policy(folder / "output")]
    return study, [set(pool.made_in(0, 0).basin.tolist()) if pool else set() for pool in pools]


def assert_at_optimum(study):
    optimum = solve_extensive_form(study.case, study.context.templates(), study.context.scenarios())
    assert study.facts("training")[""]["lower_bound"] == pytest.approx(optimum)


@pytest.mark.parametrize(("stage_id", "expected"), [(1, [{0, 2}, {0, 1, 2}, set()]), (2, [{0, 2}, {0, 2}, set()])])
def test_a_basin_that_gets_cheaper_loses_its_cuts_in_every_earlier_stage(tmp_path, stage_id, expected):
    case = dry_rivers()
    trained(case, tmp_path)
    cheapen(case, 0, stage_id)
    study, kept = trained(case, tmp_path)
    assert_at_optimum(study)
    assert kept == expected


@pytest.mark.parametrize(("price", "basins"), [(0, {0, 1, 2}), (-1e5, {1, 2})])
def test_a_basin_that_can_earn_money_after_the_old_end_loses_its_cuts(tmp_path, price, basins):
    trained(dry_rivers(), tmp_path)
    case = dry_rivers(stages=4)
    case.contract("export", price=price, max_mw=20, entry_stage_id=3)
    study, kept = trained(case, tmp_path)
    assert_at_optimum(study)
    assert kept == [basins, basins, set(), set()]


def test_a_change_at_the_start_of_a_cycle_reaches_the_cuts_of_all_its_stages(tmp_path):
    case = dry_rivers(stages=12, discount_rate=1e4)
    links = [{"source_id": 11, "target_id": 0, "probability": 1.0}]
    case.documents["stages.json"]["policy_graph"] |= {"type": "cyclic", "transitions": links}
    trained(case, tmp_path)
    cheapen(case, 0, 2)
    assert trained(case, tmp_path)[1] == [{0, 2}] * 12
