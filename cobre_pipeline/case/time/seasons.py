"""The season of each stage."""

from dataclasses import replace

from cobre_pipeline.case.problems import Problems, numbered, some
from cobre_pipeline.case.time.calendar import Calendar, StageTime
from cobre_pipeline.case.time.periods import Cycle, Span, timeline_of

_FILE = "stages.json"
_WEEKS = 52


def has_known_seasons(calendar: Calendar, problems: Problems) -> bool:
    known = {None, *(season.id for season in calendar.seasons)}
    periods = [period for period in (*calendar.pre_study, *calendar.stages) if period.season_id not in known]
    if calendar.cycle is None or not periods:
        return True
    message = f"season_definitions has no season with id {some(dict.fromkeys(p.season_id for p in periods))}."
    fix = "Correct the id or add the season."
    problems.error(_FILE, numbered("stage", (period.id for period in periods)), "season_id", message, fix)
    return False


def warn_of_wrong_months(calendar: Calendar, problems: Problems) -> None:
    months = {season.id: season.month_start for season in calendar.seasons if calendar.cycle == "monthly"}
    wrong = [
        stage.id
        for stage in calendar.stages
        if stage.season_id in months
        and 28 <= (stage.end - stage.start).days <= 31
        and months[stage.season_id] != (stage.start + (stage.end - stage.start) / 2).month
    ]
    if wrong:
        message = "the season is another month than the stage's dates; seasonal data follow the season."
        problems.warn(_FILE, numbered("stage", wrong), "season_id", message, "Check it against season_definitions.")


def with_seasons_from_dates(calendar: Calendar) -> Calendar:
    """From v0.18 on, a stage that names no season is in the one that it starts in."""
    if not calendar.seasons or all(stage.season_id is not None for stage in calendar.stages):
        return calendar
    cycle = timeline_of(calendar)
    if not isinstance(cycle, Cycle):
        return calendar
    stages = zip(calendar.stages, cycle.stages, strict=True)
    return replace(calendar, stages=tuple(_in_season(stage, span, calendar) for stage, span in stages))


def _in_season(stage: StageTime, span: Span, calendar: Calendar) -> StageTime:
    if stage.season_id is not None:
        return stage
    if calendar.cycle == "monthly":
        ids = [season.id for season in calendar.seasons if season.month_start == span.start.month]
    else:
        is_listed = calendar.cycle == "custom" or len(calendar.seasons) >= _WEEKS
        ids = [calendar.seasons[span.season].id] if is_listed else []
    return replace(stage, season_id=next(iter(ids), None))
