"""What a cyclic horizon needs: discounting, so that its cost is finite, and seasons that close."""

import math
from collections.abc import Sequence

from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.time.periods import Cycle, timeline_of

_FILE = "stages.json"
_MOST_YEARS = 500  # keeps every simulated date within the calendar


def check_cycle(calendar: Calendar, discounts: Sequence[float], problems: Problems) -> None:
    start = calendar.graph.cycle_start
    if start is None:
        return
    lap = calendar.stages[start:]
    if math.prod(discounts[start:]) >= 1:
        message = "the cycle is not discounted, so the cost of its endless laps has no limit."
        problems.error(_FILE, "", "policy_graph.annual_discount_rate", message, "Give a rate above 0, such as 0.12.")
    if seasons_close(calendar) or all(stage.season_id is None for stage in lap):
        return
    if len({stage.season_id for stage in lap}) == 1:
        message = f"the cycle stays in season {lap[0].season_id} for ever."
        fix = "That suits a stage which stands for an average year; otherwise let the cycle span whole years."
        problems.warn(_FILE, f"stage {lap[-1].id}", "policy_graph.transitions", message, fix)
    else:
        refuse_open_seasons(calendar, problems)


def check_simulated_years(calendar: Calendar, years: float | None, problems: Problems) -> None:
    place = "config.json", "", "simulation.years"
    if years is not None and calendar.graph.cycle_start is None:
        fix = 'Remove the setting, or make policy_graph.type "cyclic" in stages.json.'
        problems.error(*place, "a finite horizon is simulated to its end, whatever the number of years.", fix)
    elif years is not None and not 0 < years <= _MOST_YEARS:
        problems.error(*place, f"{years:g} years cannot be simulated.", f"Give more than 0 and at most {_MOST_YEARS}.")


def seasons_close(calendar: Calendar) -> bool:
    """Whether the cycle's first stage is in the season that follows the last stage, or that it stopped short in."""
    timeline, start = timeline_of(calendar), calendar.graph.cycle_start
    if start is None or not isinstance(timeline, Cycle):
        return True
    first, last = timeline.stages[start], timeline.stages[-1]
    if first.season == last.season and first != last:
        return calendar.stages[start].start > first.start and calendar.stages[-1].end < last.end
    return timeline.before(first).season == last.season


def refuse_open_seasons(calendar: Calendar, problems: Problems) -> None:
    first, last = calendar.stages[calendar.graph.cycle_start or 0], calendar.stages[-1]
    message = (
        f"the seasons of the cycle do not close: stage {last.id} ends on {last.end:%d %B}, "
        f"and leads back to stage {first.id}, which starts on {first.start:%d %B}."
    )
    problems.error(_FILE, "", "policy_graph.transitions", message, "Let the cycle span a whole number of years.")
