"""The entities and stages that a change is for, and its arithmetic on them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.changes.schema import Change
from cobre_pipeline.case.files.messages import described, did_you_mean, folded
from cobre_pipeline.case.problems import some
from cobre_pipeline.case.system import Registry
from cobre_pipeline.case.time.calendar import Calendar


class ChangeError(Exception):
    def __init__(self, key: str, message: str, fix: str) -> None:
        super().__init__(key, message, fix)
        self.key, self.message, self.fix = key, message, fix


@dataclass
class Selection:
    change: Change
    registry: Registry
    entities: Bools
    stages: Bools
    touched: bool = False  # whether the change has met a value that it can act on
    notes: dict[tuple[str, str], Bools] = field(default_factory=dict)  # by message and fix, the entities concerned

    @property
    def cells(self) -> Bools:
        """By [stage, entity]."""
        return self.stages[:, None] & self.entities

    def changed(self, values: Floats, where: Bools | None = None, least: float = 0.0) -> Floats:
        """`values` after the change. `where` is the chosen entities by default, and spans the leading axes."""
        where = aligned(self.entities if where is None else where, values)
        change = self.change
        if change.take_out:
            new = np.zeros_like(values)
        elif change.scale:
            new = values * change.value if change.value else np.zeros_like(values)
        else:
            new = values + change.value if change.add else np.full_like(values, change.value)
        self.touched |= bool((where & (values != 0) if change.scale or change.take_out else where).any())
        if (lowest := new[where].min(initial=least)) < least:
            message = f"{change.subject} would fall to {lowest:g}, and cannot be below {least:g}."
            raise ChangeError("to" if change.set else "by", message, "Change the value, or choose fewer entities.")
        return np.where(where, new, values)

    def note(self, who: Bools, message: str, fix: str) -> None:
        """A warning about the entities `who`, which is by entity and then any other axes."""
        if who.any():
            concerned = self.notes.setdefault((message, fix), np.zeros(len(who), dtype=bool))
            concerned |= who.reshape(len(who), -1).any(axis=1)

    def note_entries(self, before_mw: Floats, after_mw: Floats) -> None:
        message = "there was no capacity in some of these stages, so the change also puts it in service there."
        self.note((before_mw == 0) & (after_mw > 0), message, "If that is not meant, name the stages, or scale.")

    def in_stages(self, case: Case, edit: Callable[[Stage], dict[str, Any]]) -> Case:
        """The case with the fields that `edit` gives replaced in each chosen stage."""
        chosen = zip(case.stages, self.stages, strict=True)
        return replace(case, stages=tuple(replace(stage, **edit(stage)) if on else stage for stage, on in chosen))


def aligned(where: Bools, values: Floats) -> Bools:
    """A mask over the leading axes of `values`, in their full shape."""
    return np.broadcast_to(where.reshape(where.shape + (1,) * (values.ndim - where.ndim)), values.shape)


def select(change: Change, registry: Registry | None, calendar: Calendar) -> Selection:
    """`registry` is None for a quantity of the study as a whole."""
    if registry is None:
        if change.ids or change.names:
            message = f"{change.subject} belongs to the stages, and to no entity."
            raise ChangeError("ids" if change.ids else "names", message, "Remove the key.")
        return Selection(change, Registry(""), np.ones(1, dtype=bool), _stages(change, calendar))
    return Selection(change, registry, chosen_entities(change, registry), _stages(change, calendar))


def chosen_entities(change: Change, registry: Registry) -> Bools:
    """Those that the change gives by id, and those that it gives by name."""
    if not len(registry):
        raise ChangeError(change.verb, f"the case has no {registry.kind}.", "Remove the change.")
    if not (change.ids or change.names):
        return np.ones(len(registry), dtype=bool)
    if unknown := [id_ for id_ in change.ids or () if id_ not in registry.position]:
        message = f"there is no {registry.kind} with id {some(unknown)}."
        raise ChangeError("ids", message, f"The ids run from {registry.ids[0]} to {registry.ids[-1]}.")
    chosen = np.isin(registry.ids, change.ids or ())
    known = np.array([folded(name) for name in registry.names])
    for name in change.names or ():
        matches = known == folded(name)
        if not matches.any():
            fix = did_you_mean(name, registry.names, "Check the name, or give the id.")
            raise ChangeError("names", f"there is no {registry.kind} named {described(name)}.", fix)
        if matches.sum() > 1:
            message = f"{described(name)} is the name of {some(map(registry.label, np.flatnonzero(matches)))}."
            raise ChangeError("names", message, "Give the ids of those that are meant.")
        chosen |= matches
    return chosen


def _stages(change: Change, calendar: Calendar) -> Bools:
    """Dates choose every stage that has a day between them."""
    stages = calendar.stages
    ids = [stage.id for stage in stages]
    if change.stages:
        if unknown := [id_ for id_ in change.stages if id_ not in ids]:
            fix = f"The stage ids run from {ids[0]} to {ids[-1]}."
            raise ChangeError("stages", f"there is no stage with id {some(unknown)}.", fix)
        return np.isin(ids, change.stages)
    start, end = change.start_date or stages[0].start, change.end_date or stages[-1].end
    chosen = np.array([stage.start < end and start < stage.end for stage in stages])
    if not chosen.any():
        fix = f"The study runs from {stages[0].start} to {stages[-1].end}."
        raise ChangeError("start_date" if change.start_date else "end_date", "no stage lies in these dates.", fix)
    return chosen
