"""A change in a plain sentence, for the log and the report."""

from itertools import groupby

import numpy as np

from cobre_pipeline.case.changes.schema import Change
from cobre_pipeline.case.changes.selection import chosen_entities
from cobre_pipeline.case.changes.subjects import SUBJECTS
from cobre_pipeline.case.system import Registry, System
from cobre_pipeline.case.time.schema import RiskMeasure


def describe_change(change: Change, system: System) -> str:
    """ "Scale the cost of every thermal by 1.2, in stages 0 to 5." `system` is of a case that took the change."""
    subject = SUBJECTS[change.subject]
    who = _entities(change, getattr(system, subject.registry)) if subject.registry else ""
    what = " of ".join(part for part in (subject.wording, who) if part)
    if change.take_out:
        action = f"Take {what} out of service"
    elif change.scale:
        action = f"Scale {what} by {change.value:,.10g}"
    elif change.add:
        action = f"{'Lower' if change.value < 0 else 'Raise'} {what} by {abs(change.value):,.10g}{subject.unit}"
    elif isinstance(change.to, RiskMeasure):
        action = f"Set {what} to CVaR with alpha {change.to.cvar.alpha:g} and lambda {change.to.cvar.weight:g}"
    elif change.to == "expectation":
        action = f"Set {what} to the expectation"
    else:
        action = f"Set {what} to {change.value:,.10g}{subject.unit}"
    return action + _when(change) + "."


def _entities(change: Change, registry: Registry) -> str:
    if not (change.ids or change.names):
        return f"every {registry.kind}"
    return ", ".join(map(registry.label, np.flatnonzero(chosen_entities(change, registry))))


def _when(change: Change) -> str:
    if change.stages:
        ids = sorted(set(change.stages))
        runs = [[id_ for _, id_ in run] for _, run in groupby(enumerate(ids), lambda pair: pair[1] - pair[0])]
        spans = (f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
        return f", in {'stages' if len(ids) > 1 else 'stage'} {', '.join(spans)}"
    dates = [f"{word} {day}" for word, day in (("from", change.start_date), ("until", change.end_date)) if day]
    return ", " + " ".join(dates) if dates else ""
