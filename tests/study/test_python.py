"""What only Python offers: a loaded case, a callback, and a policy to ask. And a given policy, simulated."""

import math

import pytest

import cobre_pipeline
from cobre_pipeline import CaseError
from cobre_pipeline.study.progress.reports import Progress, time_left, with_time_left
from tests.support.cases import known_answer_case
from tests.support.studies import study_of


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("trained"), known_answer_case()
    case.simulate()
    loaded = cobre_pipeline.load_case(case.write(folder))
    assert cobre_pipeline.run(loaded, folder / "output").lower_bound == pytest.approx(4287.5)
    return folder / "case", folder / "output"


def test_a_loaded_case_is_the_same_study_as_its_directory_and_is_never_written_to(trained):
    case, output = trained
    assert all(status.fresh for status in study_of(case, output).status().values())
    with pytest.raises(CaseError, match="would be written into the case"):
        cobre_pipeline.run(cobre_pipeline.load_case(case), case / "output")


def test_a_callback_stops_training_and_the_next_run_goes_on(trained, tmp_path):
    seen = []

    def watch(line):
        seen.append(line.iteration)
        return line.iteration == 2

    stopped = cobre_pipeline.run(trained[0], tmp_path, iterations=4, on_iteration=watch)
    assert (stopped.iterations, stopped.stop_reason, stopped.simulations) == (2, "callback", 4)
    assert cobre_pipeline.run(trained[0], tmp_path, iterations=4, on_iteration=watch).iterations == 4
    assert seen == [1, 2, 3, 4]


def test_a_policy_gives_the_future_cost_and_the_water_value_at_any_state(trained):
    """With 15 MWh in store, one more saves a deficit of 1,000 if the next hour is dry, and fuel of 10 if it is wet."""
    policy = cobre_pipeline.load_policy(trained[1])
    assert policy.future_cost(0, {0: 0.054}) == pytest.approx((15_500 + 50) / 2)
    assert policy.water_values(0, storage_hm3={"H0": 0.05}) == {0: pytest.approx((1000 + 10) / 2 / 0.0036)}
    assert policy.future_cost(1) == 0
    for arguments, told in (((7,), "no stage 7"), ((0, {3: 1.0}), "no part of the state"), ((0, {"x": 1}), "named")):
        with pytest.raises(CaseError, match=told):
            policy.future_cost(*arguments)


def test_the_future_cost_is_infinite_where_a_later_floor_is_out_of_reach(tmp_path):
    """A dry hour brings 0.072 hm³ of the 0.216 that must be left."""
    study_of(known_answer_case(min_final_hm3=0.216).write(tmp_path), tmp_path / "output").run(until="training")
    policy = cobre_pipeline.load_policy(tmp_path / "output")
    assert policy.future_cost(0, {0: 0.14}) == math.inf > policy.future_cost(0, {0: 0.144})


@pytest.mark.parametrize("in_the_case", [False, True])
def test_a_given_policy_is_simulated_on_an_edited_case_without_training(trained, tmp_path, in_the_case):
    """The operation is the same, so its 53.75 MWh of fuel cost 1 more each."""
    case = known_answer_case()
    case.entries("thermals")[0]["cost_per_mwh"] = 11
    case.simulate()
    if in_the_case:
        case.config["training"]["enabled"], case.config["policy"] = False, {"path": str(trained[1] / "policy")}
    options = {} if in_the_case else {"policy": trained[1]}
    summary = cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", **options)
    assert (summary.lp_solves, summary.lower_bound) == (0, None)
    assert summary.mean_cost == pytest.approx(4287.5 + 53.75)


@pytest.mark.parametrize(
    ("options", "told"),
    [({"iterations": 2}, "would have no effect"), ({}, "replace its own input")],
)
def test_a_given_policy_is_never_trained_or_replaced(trained, options, told):
    with pytest.raises(CaseError, match=told):
        cobre_pipeline.run(*trained, policy=trained[1], **options)


def test_the_time_left_follows_the_pace_and_any_limit(monkeypatch):
    clock, seen = iter([0, 60, 120, 130]), []
    monkeypatch.setattr("cobre_pipeline.study.progress.reports.time.monotonic", lambda: next(clock))
    report = with_time_left(seen.append)
    for done, limit in ((10, None), (20, None), (30, 40)):
        report(Progress("simulation", done, 1270, seconds_left=limit))
    report(Progress("results", 0, 1))
    assert list(map(time_left, seen)) == ["", ", about 2 h 05 min left", ", about 40 s left", ""]
