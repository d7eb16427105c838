"""Which cuts a warm start keeps, what it says, and where it takes them from."""

import shutil

import numpy as np
import pytest

import cobre_pipeline
from cobre_pipeline import CaseError
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.results.query import query
from tests.support.cases import CaseBuilder
from tests.support.studies import copy_of, study_of

FUEL = {"scale": "thermal_cost"}


def dry_season(stages=4, skipped=0, **keys):
    """10,000 MWh of load a month and 7,500 in store. A river brings 1,000 or 3,000, and thermals make the rest."""
    case = CaseBuilder(stages=stages, hours=[100], **keys)
    case.stages[:] = case.stages[skipped:]
    case.bus(load_mw=100)
    case.hydro([[10, 30]] * len(case.stages), initial_hm3=27)
    case.thermal(max_mw=50, cost=10)
    case.thermal(max_mw=50, cost=100)
    case.config["training"]["selection"]["forward_passes"] = 3
    case.config["training"]["stopping_rules"][0]["limit"] = 8
    return case


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    study_of(dry_season().write(folder), folder / "output").run(until="training")
    return folder / "output"


def started(case, folder, source, **options):
    """The inherited cuts of each stage, what the study said, and its bound after one iteration."""
    study = study_of(case.write(folder), folder / "output", warm_start=source, **{"iterations": 1} | options)
    study.run(until="training")
    facts = study.facts("training")[""]
    inherited = [node.cuts[node.cuts.iterations == 0] for node in read_policy(folder / "output")]
    return inherited, facts["warm_start"], facts["lower_bound"]


def counts(pools):
    return [len(pool) for pool in pools]


def counts_in(output):
    return counts(node.cuts for node in read_policy(output))


@pytest.mark.parametrize(
    ("change", "stages_kept", "told"),
    [
        ({"scale": "initial_storage", "by": 0.9}, [0, 1, 2], "Stages 0 to 2: kept, because nothing after them"),
        ({"scale": "inflow", "by": 2, "stages": [1]}, [1, 2], "Stage 0: dropped, because stage 1 has other inflows"),
        (FUEL | {"by": 1.2}, [0, 1, 2], "can only have risen (the last change: stage 3 has other costs"),
        ({"scale": "thermal_capacity", "by": 0.9}, [0, 1, 2], "stage 3 has tighter limits"),
        ({"scale": "thermal_capacity", "by": 2, "stages": [2]}, [2], "stage 2 has a looser limit"),
        ({"set": "risk_measure", "to": {"cvar": {"alpha": 0.5, "lambda": 0.5}}}, [0, 1, 2], "more averse to risk"),
    ],
)
def test_the_cuts_that_are_still_bounds_are_kept_as_they_were(earlier, tmp_path, change, stages_kept, told):
    inherited, sentence, _ = started(dry_season(), tmp_path, earlier, changes=[change])
    assert counts(inherited) == [count * (at in stages_kept) for at, count in enumerate(counts_in(earlier))]
    np.testing.assert_array_equal(inherited[2].intercepts, read_policy(earlier)[2].cuts.intercepts)
    assert told in sentence


def test_cheaper_fuel_keeps_the_cuts_at_its_own_ratio(earlier, tmp_path):
    """Fuel is the only cost, so the optimum falls by a fifth too, and one iteration finds it."""
    inherited, sentence, bound = started(dry_season(), tmp_path, earlier, changes=[FUEL | {"by": 0.8}])
    np.testing.assert_allclose(inherited[0].slopes, 0.8 * read_policy(earlier)[0].cuts.slopes)
    assert "kept at 80% of their height" in sentence
    assert bound == pytest.approx(0.8 * study_of(tmp_path / "case", earlier).facts("training")[""]["lower_bound"])


def test_stages_are_matched_by_date_and_a_longer_horizon_keeps_their_cuts(earlier, tmp_path):
    inherited, sentence, _ = started(dry_season(stages=5, skipped=1), tmp_path, earlier)
    assert counts(inherited) == [*counts_in(earlier)[1:], 0]
    assert "counts costs after the earlier one's end" in sentence


def test_added_stages_that_can_earn_money_lower_the_cuts_by_as_much(earlier, tmp_path):
    case = dry_season(stages=5)
    case.contract("export", price=-7, max_mw=20, entry_stage_id=4)
    inherited, _, _ = started(case, tmp_path, earlier)
    np.testing.assert_allclose(inherited[1].intercepts, read_policy(earlier)[1].cuts.intercepts - 7 * 20 * 100)


def test_less_risk_aversion_keeps_nothing_and_says_so_once(tmp_path):
    averse = {"set": "risk_measure", "to": {"cvar": {"alpha": 0.5, "lambda": 0.5}}}
    started(dry_season(), tmp_path, "last", changes=[averse])
    inherited, sentence, _ = started(dry_season(), tmp_path, "last")
    assert counts(inherited) == [0, 0, 0, 0]
    assert "Stages 0 to 2: dropped, because stage 2 is less averse to risk." in sentence


def test_a_shorter_horizon_keeps_nothing(earlier, tmp_path):
    inherited, sentence, _ = started(dry_season(stages=3), tmp_path, earlier)
    assert counts(inherited) == [0, 0, 0]
    assert "this study ends sooner" in sentence and "solved again" in sentence


@pytest.mark.parametrize(("factor", "is_kept"), [(1.5, True), (0.5, True), (None, False)])
def test_around_a_cycle_every_stage_must_bear_the_proof_out(tmp_path, factor, is_kept):
    case = dry_season(stages=12, discount_rate=3.0)
    links = [{"source_id": at, "target_id": (at + 1) % 12, "probability": 1.0} for at in range(12)]
    case.documents["stages.json"]["policy_graph"] |= {"type": "cyclic", "transitions": links}
    study_of(case.write(tmp_path), tmp_path / "earlier", iterations=2).run(until="training")
    change = FUEL | {"by": factor} if factor else {"scale": "inflow", "by": 2}
    inherited, _, _ = started(case, tmp_path, tmp_path / "earlier", changes=[change | {"stages": [0]}])
    assert counts(inherited) == [count * is_kept for count in counts_in(tmp_path / "earlier")]


@pytest.mark.parametrize("fault", ["no_record", "other_cuts"])
def test_cuts_of_unknown_origin_only_steer(earlier, tmp_path, fault):
    source = copy_of(earlier / "policy", tmp_path / "copied")
    if fault == "no_record":
        (source / "problem.bin").unlink()
        (source / "visited.parquet").unlink()
    else:
        study_of(dry_season().write(tmp_path), tmp_path / "dear", changes=[FUEL | {"by": 9}]).run(until="training")
        for name in ("cuts.parquet", "manifest.json"):
            shutil.copyfile(tmp_path / "dear" / "policy" / name, source / name)
    inherited, sentence, _ = started(dry_season(), tmp_path, source)
    assert counts(inherited) == [0, 0, 0, 0]
    assert "no record of the LPs" in sentence and "solved again" in sentence


def test_a_nightly_study_starts_from_its_own_last_policy_and_not_from_a_trial(tmp_path):
    case, output = dry_season(), tmp_path / "output"
    assert "no earlier policy" in started(case, tmp_path, "last", iterations=6)[1]
    assert study_of(tmp_path / "case", output, warm_start="last", iterations=6).run(until="training") == {}
    last_night = counts_in(output)
    study_of(tmp_path / "case", output, iterations=1).run(until="training")

    case.boundary["hydros"][0]["storage_hm3"] = 25
    case.config["policy"] = {"mode": "warm_start"}
    summary = cobre_pipeline.run(case.write(tmp_path), output, workers=1)
    assert f"Kept {sum(last_night)} cuts" in summary.warm_start
    assert summary.warm_start in query(output / "results.duckdb", "FROM notes").write_csv()
    assert "nothing after them has changed" in (output / "report.html").read_text(encoding="utf-8")


def test_a_source_with_no_policy_is_refused(tmp_path):
    with pytest.raises(CaseError, match="warm_start: there is no policy in"):
        cobre_pipeline.run(dry_season().write(tmp_path), tmp_path / "output", warm_start=tmp_path)
