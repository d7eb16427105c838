"""A cyclic horizon laid out in time: the stages that a simulation walks, each with an id and dates of its own."""

import itertools
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from cobre_pipeline.case.time.calendar import Calendar, StageTime

_MONTHS = 12


class SimulatedStage(NamedTuple):
    position: int  # of the case's stage that it is, or repeats
    time: StageTime


def simulated_stages(calendar: Calendar, years: float | None) -> tuple[SimulatedStage, ...]:
    """Every stage once, or with a cycle and `years`, the stages that start within that many years."""
    if years is None or calendar.graph.cycle_start is None:
        return tuple(itertools.starmap(SimulatedStage, enumerate(calendar.stages)))
    end = _months_later(calendar.stages[0].start, max(round(years * _MONTHS), 1))
    return tuple(itertools.takewhile(lambda stage: stage.time.start < end, unrolled_stages(calendar)))


def unrolled_stages(calendar: Calendar) -> Iterator[SimulatedStage]:
    """The stages, and then the cycle's without end, numbered on from the last id."""
    stages, start = calendar.stages, calendar.graph.cycle_start
    yield from itertools.starmap(SimulatedStage, enumerate(stages))
    if start is None:
        return
    first, end, ids = stages[start].start, stages[-1].end, itertools.count(stages[-1].id + 1)
    months = (end.year - first.year) * _MONTHS + end.month - first.month

    def later(day: date, laps: int) -> date:
        """A cycle of whole months keeps its days of the month, whatever the leap years."""
        return _months_later(day, laps * months) if end.day == first.day else day + laps * (end - first)

    for laps in itertools.count(1):
        for position, stage in enumerate(stages[start:], start):
            time = replace(stage, id=next(ids), start=later(stage.start, laps), end=later(stage.end, laps))
            yield SimulatedStage(position, time)


def _months_later(day: date, months: int) -> date:
    year, month = divmod(day.year * _MONTHS + day.month - 1 + months, _MONTHS)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
