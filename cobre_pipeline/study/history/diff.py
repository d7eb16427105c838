"""Two results side by side: which inputs changed, and how the answers moved."""

import os
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.results.difference import difference
from cobre_pipeline.study.history.input_changes import changed_inputs
from cobre_pipeline.study.storage.output import DATABASE, INPUTS
from cobre_pipeline.study.storage.store import read_value
from cobre_pipeline.study.storage.summary import read_summary


@dataclass(frozen=True)
class Diff:
    inputs: tuple[str, ...]
    results: pl.DataFrame


def diff(before: str | os.PathLike[str], after: str | os.PathLike[str]) -> Diff:
    """Each is an output directory, or an entry in the history of one."""
    first, second = _finished(Path(before).expanduser()), _finished(Path(after).expanduser())
    old, new = (read_value(folder / INPUTS) for folder in (first, second))
    lines = changed_inputs(old["case"], new["case"])
    lines += [f"{name} changed" for name, now in new["others"].items() if old["others"].get(name, now) != now]
    return Diff(tuple(lines), difference(first / DATABASE, second / DATABASE))


def _finished(folder: Path) -> Path:
    read_summary(folder)
    if missing := [name for name in (DATABASE, INPUTS) if not (folder / name).is_file()]:
        fix = "Give the output directories of two studies that have run, or entries of their history."
        raise CaseError([Problem(str(folder), "", "", f"{missing[0]} is missing.", fix)])
    return folder
