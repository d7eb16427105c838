"""The periods that inflow lags and statistics refer to: one season in one year."""

import math
from abc import ABC, abstractmethod
from calendar import monthrange
from datetime import date, timedelta
from typing import NamedTuple

from cobre_pipeline.case.time.calendar import Calendar, Period, Season

_WEEKS = 52
_PLAIN_YEAR = 2001
_MONTHS = tuple(Season(month, "", month, None, None, None) for month in range(1, 13))


class Span(NamedTuple):
    start: date
    end: date
    season: int  # its place in the cycle, not its id
    year: int


def shared_days(one: Span | Period, other: Span | Period) -> int:
    return max(0, (min(one.end, other.end) - max(one.start, other.start)).days)


class Timeline(ABC):
    previous: tuple[int, ...]  # by season, the one that precedes it at the same resolution
    stages: tuple[Span, ...]
    pre_study: tuple[Span, ...]

    @abstractmethod
    def before(self, span: Span) -> Span: ...

    def lags(self, span: Span, count: int) -> list[Span]:
        """The periods before `span`, latest first."""
        spans = []
        for _ in range(count):
            span = self.before(span)
            spans.append(span)
        return spans


class Cycle(Timeline):
    """Seasons that return every year, so that a history can be sorted into them."""

    def __init__(self, calendar: Calendar, previous: tuple[int, ...], season_of_id: dict[int, int]) -> None:
        self.previous = previous
        self.stages = tuple(self._span_of(stage, season_of_id) for stage in calendar.stages)
        self.pre_study = tuple(self._span_of(period, season_of_id) for period in calendar.pre_study)

    @abstractmethod
    def occurrence(self, season: int, year: int) -> Span: ...

    def before(self, span: Span) -> Span:
        earlier = self.occurrence(self.previous[span.season], span.year)
        return earlier if earlier.start < span.start else self.occurrence(earlier.season, span.year - 1)

    def _span_of(self, period: Period, season_of_id: dict[int, int]) -> Span:
        """The occurrence of the period's season, or else of one that it starts in, that is closest to its dates."""
        named = None if period.season_id is None else season_of_id.get(period.season_id)
        seasons = range(len(self.previous)) if named is None else [named]
        spans = [self.occurrence(season, period.start.year + shift) for season in seasons for shift in (-1, 0, 1)]
        if named is None:
            spans = [span for span in spans if span.start <= period.start < span.end] or spans
        return min(spans, key=lambda span: abs(span.start - period.start) + abs(span.end - period.end))


class _Ranges(Cycle):
    """Months, or custom ranges of days, which may overlap as months and quarters do."""

    def __init__(self, calendar: Calendar, seasons: tuple[Season, ...], season_of_id: dict[int, int]) -> None:
        self._seasons = seasons
        spans = [self.occurrence(season, _PLAIN_YEAR) for season in range(len(seasons))]
        super().__init__(calendar, tuple(_predecessor(span, spans) for span in spans), season_of_id)

    def occurrence(self, season: int, year: int) -> Span:
        rule = self._seasons[season]
        start = _day(year, rule.month_start, rule.day_start or 1)
        month, day = rule.month_end or rule.month_start, rule.day_end or 31
        if (month, day) == (2, 28):  # the leap day belongs to the season that ends February
            day = 29
        last = _day(year, month, day)
        return Span(start, (last if last >= start else _day(year + 1, month, day)) + timedelta(days=1), season, year)


def _day(year: int, month: int, day: int) -> date:
    return date(year, month, min(day, monthrange(year, month)[1]))


def _predecessor(span: Span, spans: list[Span]) -> int:
    def gap_then_unlikeness(other: Span) -> tuple[int, float]:
        return (span.start - other.end).days % 365, abs(math.log((other.end - other.start) / (span.end - span.start)))

    return min(spans, key=gap_then_unlikeness).season


class _Weeks(Cycle):
    """ISO weeks; a 53rd week joins the 52nd."""

    def __init__(self, calendar: Calendar) -> None:
        ids = sorted(season.id for season in calendar.seasons)
        season_of_id = {id_: min(week, _WEEKS - 1) for week, id_ in enumerate(ids)} if len(ids) >= _WEEKS else {}
        super().__init__(calendar, tuple((week - 1) % _WEEKS for week in range(_WEEKS)), season_of_id)

    def occurrence(self, season: int, year: int) -> Span:
        start = date.fromisocalendar(year, season + 1, 1)
        end = start + timedelta(weeks=1) if season < _WEEKS - 1 else date.fromisocalendar(year + 1, 1, 1)
        return Span(start, end, season, year)


class _Stages(Timeline):
    """Without seasons each stage is a period of its own, and all earlier periods share one last season."""

    def __init__(self, calendar: Calendar) -> None:
        self._earlier = earlier = len(calendar.stages)
        self.previous = (earlier, *range(earlier - 1), earlier)
        self.stages = tuple(Span(stage.start, stage.end, place, 0) for place, stage in enumerate(calendar.stages))
        self.pre_study = tuple(Span(period.start, period.end, earlier, 0) for period in calendar.pre_study)
        spans = self.pre_study + self.stages
        self._before = dict(zip(spans[1:], spans, strict=False))

    def before(self, span: Span) -> Span:
        length = max(span.end - span.start, timedelta(days=1))
        return self._before.get(span) or Span(span.start - length, span.start, self._earlier, 0)


def timeline_of(calendar: Calendar) -> Timeline:
    """Stages that are whole months follow the monthly cycle even without season definitions."""
    if calendar.cycle == "weekly":
        return _Weeks(calendar)
    if calendar.cycle == "custom" and calendar.seasons:
        seasons = tuple(sorted(calendar.seasons, key=lambda season: season.id))
        return _Ranges(calendar, seasons, {season.id: place for place, season in enumerate(seasons)})
    if calendar.cycle == "monthly" or all(_is_month(stage) for stage in calendar.stages):
        return _Ranges(calendar, _MONTHS, {season.id: season.month_start - 1 for season in calendar.seasons})
    return _Stages(calendar)


def _is_month(period: Period) -> bool:
    return period.start.day == period.end.day == 1 and 28 <= (period.end - period.start).days <= 31
