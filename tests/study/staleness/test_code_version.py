"""A step's version changes when its results do. step_results.py says how to record them anew."""

import json

from cobre_pipeline.study.staleness.code_version import VERSIONS
from cobre_pipeline.study.study import STEP_NAMES
from tests.study.staleness.step_results import RECORDED, changed_steps, present_results

ADVICE = "Raise their versions in code_version.py, then run: python -m tests.study.staleness.step_results"


def test_each_step_gives_what_was_recorded_for_its_version(tmp_path):
    recorded = json.loads(RECORDED.read_text())
    assert changed_steps(recorded, present_results(tmp_path)) == [], ADVICE
    assert {step: recorded[step]["version"] for step in STEP_NAMES} == VERSIONS, ADVICE
