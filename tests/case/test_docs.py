"""The examples in the manual are valid input, and its lists are whole."""

import json
import re
from pathlib import Path

import pytest

from cobre_pipeline.case.case import KINDS
from cobre_pipeline.case.files.layout import INPUTS
from tests.support.cases import CaseBuilder
from tests.support.solve import Model

DOCS = Path(__file__).parents[2] / "docs"


def examples(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_example_constraints_hold_back_30_percent_of_the_water(tmp_path):
    case = CaseBuilder(stages=2, hours=[100])
    case.bus(100)
    case.hydro(storage_hm3=(0, 36), initial_hm3=36)
    case.thermal(max_mw=100, cost=10)
    for name, text in zip(("constraints", "parameters"), examples("generic-constraints.md", "json"), strict=True):
        case.documents[f"constraints/generic_{name}.json"] = json.loads(text)
    root = case.write(tmp_path)
    (root / "constraints/generic_constraint_bounds.csv").write_text(*examples("generic-constraints.md", "csv"))
    # 30 MW go unserved in the first stage, and 70 of the reservoir's 100 MW-stages replace thermal output.
    assert Model(root).optimum() == pytest.approx(100 * (30 * 1000 + (170 - 70) * 10))


def test_every_input_file_is_named():
    pages = ("case-format.md", "inflows.md", "generic-constraints.md")
    text = "".join((DOCS / page).read_text(encoding="utf-8") for page in pages)
    inputs = INPUTS | {file for kind in KINDS.values() for file in kind.files}
    assert [name for name in sorted(inputs) if Path(name).stem not in text] == []
