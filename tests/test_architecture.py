"""Follow docs/architecture.md on a copy of the package, and use the new kind of equipment."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cases import CaseBuilder

ROOT = Path(__file__).parents[1]
FILE = "system/interruptibles.json"
USE = """
import json, duckdb, cobre_pipeline
from cobre_pipeline.study.history.input_changes import changed_inputs
from cobre_pipeline.study.storage.encoding import decode, encode

summary = cobre_pipeline.run("cheap/case", "out", workers=1)
database = duckdb.connect("out/results.duckdb", read_only=True)
try:
    cobre_pipeline.load_case("faulty/case")
except cobre_pipeline.CaseError as error:
    faults = [problem.entity + ": " + problem.field for problem in error.problems]
cases = [decode(encode(cobre_pipeline.load_case(name + "/case"))) for name in ("cheap", "dear")]
print(json.dumps({
    "bound": summary.lower_bound,
    "faults": faults,
    "diff": changed_inputs(*cases),
    "rows": database.sql("SELECT name, interrupted_mwh FROM interruptibles JOIN interruptible_info "
                         "USING (interruptible_id) ORDER BY stage_id").fetchall(),
    "mix": database.sql("SELECT sum(mean_mwh) FROM generation_mix WHERE source = 'interruption'").fetchall()[0][0],
    "cost": database.sql("SELECT sum(interruption_cost) FROM costs").fetchall()[0][0],
    "failed": database.sql("SELECT name FROM checks WHERE NOT passed").fetchall(),
}))
"""


def add_the_kind(folder):
    shutil.copytree(ROOT / "cobre_pipeline", folder / "cobre_pipeline")
    *modules, lines = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.S)
    assert len(modules) == 2
    for module in modules:
        name, text = module.split("\n", 1)
        (folder / name.removeprefix("# ")).write_text(text, "utf-8")
    import_line, field_line = filter(None, lines.splitlines())
    path, last_import, last_field = folder / "cobre_pipeline/case/case.py", "import Batteries\n", ": Batteries\n"
    text = path.read_text("utf-8").replace(last_import, f"{last_import}{import_line}\n")
    path.write_text(text.replace(last_field, f"{last_field}{field_line}\n"), "utf-8")


def write_case(folder, **keys):
    """For two stages of 2 hours, 60 MW of load and 50 MW of thermal; 10 MW can be interrupted, then only 4."""
    case = CaseBuilder(stages=2, hours=[2], deficit_cost=1000)
    case.bus(60)
    case.thermal(max_mw=50, cost=10)
    case.simulate(1)
    smelter = {"id": 3, "name": "Smelter", "bus_id": 0, "max_mw": 10, "price_per_mwh": 100}
    case.documents[FILE] = {"interruptibles": [smelter | keys]}
    case.row("constraints/interruptible_bounds", interruptible_id=3, stage_id=1, max_mw=4)
    case.write(folder)


def test_a_kind_of_equipment_is_two_modules_and_two_lines(tmp_path):
    add_the_kind(tmp_path)
    write_case(tmp_path / "cheap")
    write_case(tmp_path / "dear", price_per_mwh=150)
    write_case(tmp_path / "faulty", bus_id=9, max_mw=-1)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "bound": pytest.approx(200 * 10 + 28 * 100 + 12 * 1000),
        "faults": ["interruptible 3 (Smelter): max_mw", "interruptible 3 (Smelter): bus_id"],
        "diff": ["interruptible 3 (Smelter): price_per_mwh 100 → 150 in every stage"],
        "rows": [["Smelter", pytest.approx(20)], ["Smelter", pytest.approx(8)]],
        "mix": pytest.approx(28),
        "cost": pytest.approx(2800),
        "failed": [],
    }
