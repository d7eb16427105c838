"""The flags that follow from the list of options."""

import json

import pytest

from cobre_pipeline.study.storage.summary import read_summary
from tests.support.cases import known_answer_case
from tests.support.orchestration import command

DEARER = {"set": "thermal_cost", "to": 20}


@pytest.mark.parametrize("in_a_file", [False, True])
def test_changes_come_as_json_or_in_a_file(tmp_path, in_a_file):
    (tmp_path / "dear.yaml").write_text("- {set: thermal_cost, to: 20}")
    changes = tmp_path / "dear.yaml" if in_a_file else json.dumps(DEARER)
    case = known_answer_case().write(tmp_path)
    command("run", case, "-o", tmp_path / "out", "--no-record", "--warm-start", "last", "--changes", changes)
    assert read_summary(tmp_path / "out").lower_bound == pytest.approx(4287.5 + 10 * 53.75)


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (("--changes", "{scale"), "neither a file nor JSON"),
        (("--changes", '{"scale": "fuel", "by": 2}'), "thermal_cost"),
        (("--changes", '{"scale": "thermal_cost", "by": 2, "ids": [9]}'), "9"),
        (("--forward-passes", 10**9), "1000000"),
        (("--warm-start", "nowhere"), "there is no policy in"),
        (("--reuse", "nowhere"), "does not exist"),
        (("--currency", "Brazilian reais"), "currency"),
    ],
)
def test_a_bad_option_is_told_before_any_step_runs(tmp_path, flags, told):
    case = known_answer_case().write(tmp_path)
    assert told in command("run", case, "-o", tmp_path / "out", "--no-record", *flags, exit_code=2).stderr
    assert not (tmp_path / "out" / ".cobre-pipeline" / "records").exists()
