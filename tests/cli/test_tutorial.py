"""The tutorial's commands run as they are printed, and the examples of what-if.md are valid."""

import json
import re
import shlex
from datetime import date
from pathlib import Path
from typing import get_args

from click.testing import CliRunner

from cobre_pipeline.case.changes.apply import apply_changes
from cobre_pipeline.case.changes.schema import Quantity, Removable
from cobre_pipeline.case.changes.subjects import SUBJECTS
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.load import load_case
from cobre_pipeline.cli.main import commands
from cobre_pipeline.examples import starter_case
from cobre_pipeline.study.storage.summary import read_summary

DOCS = Path(__file__).parents[2] / "docs"


def test_the_tutorial_runs_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for file, language, block in re.findall(r"(?:as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", text, re.DOTALL):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        for program, *arguments in map(shlex.split, block.splitlines() if language == "sh" else ()):
            result = CliRunner().invoke(commands, arguments, catch_exceptions=False)
            assert (program, result.exit_code) == ("cobre-pipeline", 0), result.output
    base, dry = (read_summary(Path("outputs", name)) for name in ("base", "dry"))
    assert 0 < base.lower_bound < dry.lower_bound
    february = load_case("february")
    assert (february.stages[0].time.start, february.stages[-1].time.end) == (date(2027, 2, 1), date(2028, 2, 1))
    assert february.initial_state[StateKey(STORAGE, 0)] == 500 + 0.42 * 2500


def test_the_page_on_changes_is_whole_and_its_example_applies():
    text = (DOCS / "what-if.md").read_text(encoding="utf-8")
    assert SUBJECTS.keys() == {*get_args(Quantity), *get_args(Removable), "risk_measure"}
    assert [name for name in SUBJECTS if f"`{name}`" not in text] == []
    (example,) = re.findall(r"```json\n(.*?)```", text, re.DOTALL)
    changed = apply_changes(load_case(starter_case()), json.loads(example))
    assert changed.initial_state[StateKey(STORAGE, 0)] == 500 + 0.3 * 2500
