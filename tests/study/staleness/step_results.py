"""What each step makes of a few small cases, as recorded in step_results.json.

    python -m tests.study.staleness.step_results               # after raising the version of each step that changed
    python -m tests.study.staleness.step_results --unreleased  # if no release has had the present versions

These values show only that a result has moved. Other tests say whether it is right.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from cobre_pipeline.results.query import query
from cobre_pipeline.study.staleness.code_version import VERSIONS
from cobre_pipeline.study.storage.encoding import checksum
from cobre_pipeline.study.storage.store import read_value
from tests.support.random_cases import random_case
from tests.support.studies import study_of

RECORDED = Path(__file__).with_suffix(".json")
_COLUMNS = "SELECT table_name || '.' || column_name FROM information_schema.columns ORDER BY ALL"
# Solvers may differ in which of several optima they find, so of a solved step only these figures are compared.
_SOLVED = {"training": ("lower_bound",), "simulation": ("scenarios",), "results": ("mean_cost", "simulations")}


def present_results(folder):
    """By step and case: a digest of the names in what it stores, and sums of its numbers."""
    found = {step: {} for step in VERSIONS}
    for seed in (1, 2):
        case = random_case(seed)
        case.config["training"]["selection"] = {"method": "enumerated"}
        case.simulate()
        study = study_of(case.write(folder / str(seed)), folder / str(seed) / "output", iterations=12)
        study.run()
        for step in VERSIONS:
            record, names, numbers = study.context.record(step), set(), []
            for made in record.partitions.values():
                _walk(read_value(study.output.directory / made.file), "", names, numbers)
            names |= {"/".join(Path(name).parts[:2]) for name in record.files}
            if step == "results":
                names |= set(query(study.output.directory / "results.duckdb", _COLUMNS).to_series())
            sums = [study.facts(step)[""][name] for name in _SOLVED[step]] if step in _SOLVED else _sums(numbers)
            found[step][f"case {seed}"] = {"names": checksum(" ".join(sorted(names)).encode())[:12], "numbers": sums}
    return found


def changed_steps(recorded, present):
    def same(before, now):
        return before["names"] == now["names"] and before["numbers"] == pytest.approx(now["numbers"], rel=1e-6)

    return [
        step
        for step, cases in present.items()
        if not all(same(recorded[step]["results"][name], now) for name, now in cases.items())
    ]


def _walk(value, path, names, numbers):
    names.add(path)
    if isinstance(value, dict):
        for key, part in value.items():
            _walk(part, f"{path}/{key}", names, numbers)
    elif isinstance(value, tuple | list):
        for part in value:
            _walk(part, path, names, numbers)
    elif isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f":
        numbers.append(np.ravel(value))


def _sums(arrays):
    """On a logarithmic scale, so that a large penalty hides no small coefficient; the second tells their order."""
    values = np.arcsinh(np.nan_to_num(np.concatenate([[], *arrays]), nan=0.5, posinf=1e30, neginf=-1e30))
    return [len(values), float(np.abs(values).sum()), float(values @ (1 + np.arange(len(values)) % 7))]


def record(unreleased):
    with tempfile.TemporaryDirectory() as folder:
        present = present_results(Path(folder))
    if not unreleased:
        recorded = json.loads(RECORDED.read_text())
        if unraised := [
            step for step in changed_steps(recorded, present) if recorded[step]["version"] == VERSIONS[step]
        ]:
            sys.exit(f"First raise the version of {', '.join(unraised)} in study/staleness/code_version.py.")
    steps = {step: {"version": VERSIONS[step], "results": results} for step, results in present.items()}
    RECORDED.write_text(json.dumps(steps, indent=1) + "\n")


if __name__ == "__main__":
    record("--unreleased" in sys.argv)
