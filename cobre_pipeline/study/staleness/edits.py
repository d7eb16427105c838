"""A case whose files are edited while a run is under way."""

from pathlib import Path
from typing import NamedTuple

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError, Problem, some
from cobre_pipeline.study.catalog.file_signature import file_signature
from cobre_pipeline.study.staleness.fingerprints import Fingerprints

_MOST_READINGS = 3


class Reading(NamedTuple):
    case: Case
    signature: str | None = None  # of its files just before they were read; None for a case that came loaded


def read_settled(path: Path) -> Reading:
    """A case that is saved while it is being read would mix old files with new ones, so it is read again."""
    for _ in range(_MOST_READINGS):
        signature = file_signature(path)
        case = load_case(path)
        if file_signature(path) == signature:
            break
    return Reading(case, signature)


def edited_since(reading: Reading, path: Path) -> Problem | None:
    """A warning, if the files no longer say what was read. Touching or reformatting them is no edit."""
    if file_signature(path) == reading.signature:
        return None
    try:
        before, now = Fingerprints(reading.case).parts, Fingerprints(load_case(path)).parts
    except CaseError:
        what = "it is no longer valid"
    else:
        if before == now:
            return None
        what = f"{some(name for name in now if now[name] != before[name])} changed"
    message = f"the case was edited during the run ({what}). These results are of the case as it was before."
    return Problem(path.name, "", "", message, "Run again to take the edit in.")
