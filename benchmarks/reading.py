"""Time and memory to read and validate a case, and the same case with every entity repeated ten times.

python benchmarks/reading.py CASE
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import polars as pl
from measure import copy_case, hardware

_ID_STEP = 100_000
_NOT_ENTITIES = {"block_id", "season_id", "family_id", "segment_id", "plane_id", "hydro_unit_group_id"}
_SHARED_FILES = ("config.json", "stages.json", "penalties.json", "conversion_manifest.json")
_LOAD = """
import json, resource, sys, time
from cobre_pipeline.case.load import load_case
def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
started, before_mb = time.process_time(), peak_mb()
case = load_case(sys.argv[1])
print(json.dumps([len(case.system.hydros), time.process_time() - started, peak_mb() - before_mb]))
"""


def is_entity_id(key: str) -> bool:
    return key == "id" or (key.endswith("_id") and not key.endswith("stage_id") and key not in _NOT_ENTITIES)


def renumbered(node: Any, copy: int, key: str = "") -> Any:
    """A part of a JSON file, with the ids and names of one copy of the system."""
    if isinstance(node, dict):
        copied = {name: renumbered(value, copy, name) for name, value in node.items()}
        return copied | {"id": node["id"]} if key == "unit_groups" else copied
    if isinstance(node, list):
        return [renumbered(item, copy, key) for item in node]
    if isinstance(node, int) and is_entity_id(key):
        return node + copy * _ID_STEP
    if isinstance(node, str) and key in ("expression", "active_when"):
        node = re.sub(r"(?<!\bif)(?<=\w)\((\d+)|(?<=bus=)(\d+)", lambda m: _shifted(m, copy), node)
        return re.sub(r"@\w+", rf"\g<0>_{copy}", node)
    return f"{node}_{copy}" if key == "name" else node


def _shifted(match: re.Match[str], copy: int) -> str:
    return f"{'(' if match[1] else ''}{int(match[1] or match[2]) + copy * _ID_STEP}"


def repeated(node: Any, copies: int, key: str = "") -> Any:
    """Every outermost list of entities, once for each copy."""
    if isinstance(node, dict):
        return {name: repeated(value, copies, name) for name, value in node.items()}
    if isinstance(node, list) and key != "schedule":
        return [renumbered(item, copy) for copy in range(copies) for item in node]
    return node


def enlarge(case: Path, copies: int) -> None:
    for file in case.rglob("*.json"):
        if file.name not in _SHARED_FILES:
            file.write_text(json.dumps(repeated(json.loads(file.read_bytes()), copies)))
    for file in case.rglob("*.parquet"):
        table = pl.read_parquet(file)
        ids = pl.col([name for name in table.columns if is_entity_id(name)])
        pl.concat(table.with_columns(ids + copy * _ID_STEP) for copy in range(copies)).write_parquet(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path, help="a case whose openings are generated")
    parser.add_argument("--copies", type=int, default=10)
    arguments = parser.parse_args()
    print(hardware())
    print(f"{'copies':>6} {'hydros':>7} {'CPU s':>7} {'added MB':>9}")
    for copies in (1, arguments.copies):
        with tempfile.TemporaryDirectory() as scratch:
            case = copy_case(arguments.case, Path(scratch))
            # In a process of its own, because a child's peak memory starts from its parent's.
            with get_context("spawn").Pool(1) as pool:
                pool.apply(enlarge, (case, copies))
            output = subprocess.run([sys.executable, "-c", _LOAD, case], check=True, stdout=subprocess.PIPE).stdout
        hydros, seconds, added_mb = json.loads(output)
        print(f"{copies:>6} {hydros:>7} {seconds:>7.2f} {added_mb:>9.0f}")


if __name__ == "__main__":
    main()
