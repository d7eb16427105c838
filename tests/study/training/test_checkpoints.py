"""However training is broken up, it ends as an unbroken run would."""

import pytest

from tests.support.studies import assert_same_tables, cascade, study_of


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert train(cascade().write(folder), folder / "output", 7) == [1, 2, 3, 4, 5, 6, 7]
    return folder / "output"


def train(case, output, iterations, cancel_after=None, **options):
    """The iterations that were computed."""
    computed = []

    def watch(progress):
        if progress.iteration:
            computed.append(progress.done)
            if progress.done == cancel_after:
                raise KeyboardInterrupt

    study_of(case, output, watch, iterations=iterations, **options).run(until="simulation")
    return computed


def test_a_cancelled_run_goes_on_from_its_last_iteration(case, unbroken, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        train(case, tmp_path / "output", 7, cancel_after=3)
    assert not (tmp_path / "output" / "policy").exists()
    assert train(case, tmp_path / "output", 7) == [4, 5, 6, 7]
    assert_same_tables(tmp_path / "output", unbroken)


def test_a_higher_limit_continues_and_a_lower_one_computes_nothing(case, output, unbroken, finished):
    assert train(case, output, 6) == [5, 6]
    assert train(case, output, 4) == []
    assert_same_tables(output, finished)
    assert train(case, output, 7) == [7]
    assert_same_tables(output, unbroken)


@pytest.mark.parametrize(
    ("damaged", "first_computed"), [("cuts-000004", 4), ("bases-000004", 4), ("bases-*", 1), ("cuts-000002", 1)]
)
def test_a_truncated_checkpoint_costs_only_time(case, output, unbroken, damaged, first_computed):
    for path in output.glob(f".cobre-pipeline/checkpoints/*/{damaged}.bin"):
        path.write_bytes(path.read_bytes()[:-9])
    assert train(case, output, 7) == list(range(first_computed, 8))
    assert_same_tables(output, unbroken)


def test_cuts_of_another_problem_are_never_continued(output, tmp_path):
    builder = cascade()
    builder.entries("thermals")[1]["cost_per_mwh"] = 20
    assert train(builder.write(tmp_path), output, 5) == [1, 2, 3, 4, 5]


def test_a_new_stopping_rule_stops_where_it_would_have_from_scratch(case, output, tmp_path):
    train(case, output, 9)
    builder = cascade()
    builder.config["training"]["stopping_rules"] = [
        {"type": "iteration_limit", "limit": 9},
        {"type": "bound_stalling", "iterations": 2, "tolerance": 0.01},
    ]
    builder.write(tmp_path)
    assert train(case, output, None) == []
    assert len(train(case, tmp_path / "scratch", None)) < 9
    assert_same_tables(output, tmp_path / "scratch")
