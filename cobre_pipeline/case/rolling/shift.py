"""Which old stage each stage of the rolled case takes its data from."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.case.time.calendar import Period

_DAYS_OFF_A_YEAR = 3  # 52 weeks are a year, near enough


@dataclass(frozen=True)
class StageShift:
    """Ids fall by `offset`, so that the first stage has the id that the first stage had. Dates stay."""

    passed: Sequence[Period]
    kept: Sequence[Period]
    added: Sequence[tuple[Period, Period]]  # each new stage, under its new id, and the old one that it repeats

    @property
    def offset(self) -> int:
        return self.kept[0].id - self.passed[0].id

    @property
    def start(self) -> date:
        return self.kept[0].start

    def sources(self, in_service_from: int | None = None) -> dict[int, int]:
        """By new id, the old id. A plant that enters in the last year does not repeat the time before its entry."""
        entered = (
            [] if in_service_from is None else [p.id for p in (*self.passed, *self.kept) if p.id >= in_service_from]
        )
        repeated = {new.id: max([old.id, *entered[:1]]) for new, old in self.added}
        return {stage.id - self.offset: stage.id for stage in self.kept} | repeated

    def after_the_end(self, day: date) -> date:
        """A date after the old horizon, as far after the new one."""
        old, new = self.kept[-1].end, self.added[-1][0].end if self.added else self.kept[-1].end
        if old.day == new.day == day.day == 1:
            return months_later(day, 12 * (new.year - old.year) + new.month - old.month)
        return day + (new - old)


def refusal(message: str, fix: str) -> CaseError:
    return CaseError([Problem("stages.json", "", "", message, fix)])


def stage_shift(stages: Sequence[Period], count: int, extend: bool) -> StageShift:
    if not 1 <= count < len(stages):
        raise refusal(f"the study has {len(stages)} stages, so it cannot move on by {count}.", "Keep at least one.")
    passed, kept = stages[:count], stages[count:]
    first_new_id = stages[-1].id - (kept[0].id - passed[0].id) + 1
    return StageShift(passed, kept, _repeats(stages, count, first_new_id) if extend else ())


def months_later(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _repeats(stages: Sequence[Period], count: int, first_id: int) -> list[tuple[Period, Period]]:
    end = stages[-1].end
    year_ago = months_later(end, -12)
    first = min(range(len(stages)), key=lambda at: abs(stages[at].start - year_ago))
    if abs(stages[first].start - year_ago).days > _DAYS_OFF_A_YEAR:
        message = f"no stage starts a year before the study ends on {end}, so there is no last year to repeat."
        raise refusal(message, "Roll without extending, and add the new stages yourself.")
    year, span = stages[first:], end - stages[first].start
    by_calendar = year[0].start == year_ago

    def later(day: date, years: int) -> date:
        return months_later(day, 12 * years) if by_calendar else day + timedelta(span.days * years)

    repeats = []
    for at in range(count):
        old, years = year[at % len(year)], at // len(year) + 1
        repeats.append((Period(first_id + at, later(old.start, years), later(old.end, years), old.season_id), old))
    return repeats
