"""From a case and a list of changes to the changed case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.changes.risk import weighs_no_tail
from cobre_pipeline.case.changes.schema import Change, read_changes
from cobre_pipeline.case.changes.selection import ChangeError, select
from cobre_pipeline.case.changes.subjects import SUBJECTS
from cobre_pipeline.case.problems import Problems, some

_FILE = "changes"


def apply_changes(case: Case, changes: Sequence[Change | Mapping[str, Any]]) -> Case:
    """Each change acts on what those before it left. Raises `CaseError` with every change that cannot be made."""
    if not changes:
        return case
    problems, changed = Problems(), case
    checked = read_changes(changes, problems)
    problems.raise_errors()
    for number, change in enumerate(checked, start=1):
        place = f"change {number} ({change.verb} {change.subject})"
        try:
            changed = _apply(changed, change, problems, place)
        except ChangeError as error:
            problems.error(_FILE, place, error.key, error.message, error.fix)
    if not problems.errors and weighs_no_tail(case, changed):
        message = "with lambda at 0 or alpha at 1 the risk measure is still the expectation, so nothing changes."
        problems.error(_FILE, "", "", message, "Set both cvar_lambda and cvar_alpha, or set risk_measure.")
    problems.raise_errors()
    return replace(changed, warnings=(*case.warnings, *problems.warnings))


def _apply(case: Case, change: Change, problems: Problems, place: str) -> Case:
    subject = SUBJECTS[change.subject]
    chosen = select(change, getattr(case.system, subject.registry) if subject.registry else None, case.calendar)
    changed = subject.edit(case, chosen)
    if not chosen.touched:
        message = "this change touches nothing: what it chooses is zero, fixed or out of service in all its stages."
        raise ChangeError(change.verb, message, "Check its entities and stages, or remove it.")
    for (message, fix), who in chosen.notes.items():
        problems.warn(_FILE, place, some(map(chosen.registry.label, np.flatnonzero(who))), message, fix)
    return changed
