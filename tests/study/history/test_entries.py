"""Past results: which are kept, asking about them together, and what differs between two."""

import pytest

import cobre_pipeline
from cobre_pipeline import CaseError
from cobre_pipeline.results.query import query
from cobre_pipeline.study.history.diff import diff
from cobre_pipeline.study.history.entries import history_entries
from cobre_pipeline.study.storage.summary import read_summary
from tests.support.cases import known_answer_case
from tests.support.studies import cascade, contents, study_of

# The thermal makes 50 MWh in a dry first hour and 50 or 5 in the next; after a wet one, 5 and then 50 or 0.
THERMAL_MWH = 53.75


def night(folder, cost, **options):
    """The two-hour case, with another price for its thermal."""
    case = known_answer_case()
    case.entries("thermals")[0]["cost_per_mwh"] = cost
    case.simulate()
    return cobre_pipeline.run(case.write(folder), folder / "output", **options)


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    night(folder, 5, history=2)
    for cost in (10, 20, 20):
        night(folder, cost)
    return folder / "output"


def test_the_latest_distinct_results_are_kept_up_to_the_number_last_given(nights):
    assert [entry.name[-2:] for entry in history_entries(nights)] == ["-2", "-3"]
    assert sorted((nights / "history").iterdir()) == history_entries(nights)


def test_all_kept_results_answer_one_query(nights):
    runs = {entry.name: entry / "results.duckdb" for entry in history_entries(nights)}
    sql = "SELECT run, mean_cost FROM history.cost_breakdown WHERE kind = 'thermal' ORDER BY run"
    answer = query(nights / "results.duckdb", sql, runs)
    assert answer["run"].to_list() == list(runs)
    assert answer["mean_cost"].to_list() == pytest.approx([10 * THERMAL_MWH, 20 * THERMAL_MWH])


def test_a_diff_names_the_input_and_measures_what_moved(nights):
    found = diff(history_entries(nights)[0], nights)
    assert found.inputs == ("thermal 0 (T0): cost_per_mwh 10 → 20 in every stage",)
    moved = {(row["measure"], row["bus"]): row for row in found.results.to_dicts()}
    assert moved["lower bound", None]["before"] == pytest.approx(4287.5)
    assert moved["simulated cost", None]["change"] == pytest.approx(10 * THERMAL_MWH)
    assert moved["risk of any deficit", "B0"]["after"] == pytest.approx(25)
    assert {("mean spot price", "B0"), ("final stored energy", "B0")} <= moved.keys()


def test_a_result_does_not_differ_from_itself(nights):
    found = diff(history_entries(nights)[-1], nights)
    assert found.inputs == ()
    assert set(found.results["change"]) == {0}


def test_a_diff_needs_finished_results(nights, tmp_path):
    with pytest.raises(CaseError, match="no summary of a finished run"):
        diff(nights, tmp_path)


def invalid(case):
    case.entries("hydros")[0]["downstream_id"] = 99


def infeasible(case):
    case.constraint("thermal_generation(0) + thermal_generation(1)", lower=81, stages=[1])


@pytest.mark.parametrize("fault", [invalid, infeasible])
def test_a_failed_night_leaves_the_last_good_result_and_shows_it_as_stale(fault, output, finished, tmp_path):
    fault(builder := cascade())
    with pytest.raises(CaseError):
        cobre_pipeline.run(builder.write(tmp_path), output)
    assert {name: data for name, data in contents(output).items() if name != "infeasible.lp"} == contents(finished)
    if fault is infeasible:
        assert not study_of(tmp_path / "case", output).status()["results"].fresh
    summary = cobre_pipeline.run(cascade().write(tmp_path / "mended"), output)
    assert summary.lower_bound == read_summary(finished).lower_bound
    assert "training" not in summary.recomputed
    assert len(history_entries(output)) == 1
    assert not (output / "infeasible.lp").exists()
