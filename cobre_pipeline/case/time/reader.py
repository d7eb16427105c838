"""stages.json: the calendar, the policy graph, discounting and risk."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from cobre_pipeline.case.diagnostics.recover import faulty_keys, recovered
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.formats.rules import Generation
from cobre_pipeline.case.problems import Problems, numbered, some
from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.case.time.calendar import Calendar, Period, Season, StageTime
from cobre_pipeline.case.time.cycles import check_cycle
from cobre_pipeline.case.time.graph_reader import read_graph, repeated
from cobre_pipeline.case.time.schema import Block, PeriodEntry, StageEntry, StagesFile
from cobre_pipeline.case.time.seasons import has_known_seasons, warn_of_wrong_months, with_seasons_from_dates

FILE = "stages.json"
_DAYS_PER_YEAR = 365.25
_CALENDARS = {"season_definitions", "pre_study_stages", "post_study_water_stages", "post_study_thermal_stages"}
_YEARS = range(1000, 9001)  # leaves room to count lags back and seasons forward
_HOURS_TOLERANCE = 0.1  # lets February pass as an average month


@dataclass(frozen=True)
class Timeline:
    document: StagesFile
    entries: tuple[StageEntry, ...]  # by id, as are the next two
    discounts: tuple[float, ...]
    risks: tuple[Risk, ...]
    calendar: Calendar


def discount_over(days: float, annual_rate: float) -> float:
    return float((1.0 + annual_rate) ** (-days / _DAYS_PER_YEAR))


def read_timeline(files: CaseFiles, problems: Problems, generation: Generation) -> Timeline | None:
    """None if the stages cannot be made out, so that nothing else can be checked against them."""
    document = files.document(FILE, StagesFile, required=True) or _recovered_stages(files.raw(FILE))
    if document is None:
        return None
    entries = tuple(sorted(document.stages, key=lambda stage: stage.id))
    _check_rate(document.policy_graph.annual_discount_rate, problems)
    graph = read_graph(document.policy_graph, entries, problems)
    _check_stages(entries, problems)
    if not all([_has_unique_ids(document, problems), _has_sound_dates(document, problems)]):
        return None
    calendar = replace(_calendar(document, entries), declared_graph=graph)
    if not has_known_seasons(calendar, problems):
        return None
    warn_of_wrong_months(calendar, problems)
    if generation.rules.seasons_from_dates:
        calendar = with_seasons_from_dates(calendar)
    risks = (Risk(m.cvar.weight, m.cvar.alpha) if (m := stage.risk_measure) else Risk() for stage in entries)
    discounts = _discounts(document, entries, problems)
    check_cycle(calendar, discounts, problems)
    return Timeline(document, entries, discounts, tuple(risks), calendar)


def _recovered_stages(data: Any) -> StagesFile | None:
    """The stages of a faulty file, if their ids, dates, seasons and block ids survive."""
    stages = data.get("stages") if isinstance(data, dict) else None
    if not isinstance(stages, list) or faulty_keys(data, StagesFile) & _CALENDARS:
        return None
    if not all(isinstance(stage, dict) and "season_id" not in faulty_keys(stage, StageEntry) for stage in stages):
        return None
    try:
        entries = [recovered(stage, StageEntry, {"blocks": _recovered_blocks(stage.get("blocks"))}) for stage in stages]
        graph = {"type": "finite_horizon", "annual_discount_rate": 0}
        return recovered(data, StagesFile, {"stages": entries, "policy_graph": graph})
    except ValueError:
        return None


def _recovered_blocks(blocks: Any) -> list[Block]:
    return [recovered(block, Block, {"name": "", "hours": 1}) for block in blocks] if isinstance(blocks, list) else []


def _check_rate(annual_rate: float, problems: Problems) -> None:
    if annual_rate >= 1:
        message = f"the rate is a fraction, so this is {annual_rate:.0%} a year."
        problems.warn(FILE, "", "policy_graph.annual_discount_rate", message, "Write 0.12 for 12%.")


def _check_stages(entries: tuple[StageEntry, ...], problems: Problems) -> None:
    if negative := [stage.id for stage in entries if stage.id < 0]:
        fix = "Number the study stages from 0 up; negative ids are for pre_study_stages."
        problems.error(FILE, numbered("stage", negative), "id", "a study stage has a negative id.", fix)
    if any(stage.state_variables for stage in entries):
        problems.unused_settings.append("stages.state_variables")
    if gaps := [later.id for earlier, later in pairwise(entries) if later.start_date != earlier.end_date]:
        message = "the stage does not start on the day that the one before it ends."
        problems.warn(FILE, numbered("stage", gaps), "start_date", message, "End dates are exclusive; check the dates.")
    # Toy cases use any hours they like, so only a stage that departs from the habit of the others is suspect.
    odd = [stage.id for stage in entries if abs(_hours_per_day(stage) / 24 - 1) > _HOURS_TOLERANCE]
    if 0 < len(odd) < len(entries) / 4:
        message = "the hours of the blocks do not add up to the time between the stage's dates, as they do elsewhere."
        problems.warn(FILE, numbered("stage", odd), "hours", message, "Check them; water and energy follow the hours.")


def _hours_per_day(stage: StageEntry) -> float:
    return sum(block.hours for block in stage.blocks) / max((stage.end_date - stage.start_date).days, 1)


def _has_unique_ids(document: StagesFile, problems: Problems) -> bool:
    before = len(problems.errors)
    if stages := repeated(stage.id for stage in (*document.stages, *(document.pre_study_stages or ()))):
        problems.error(
            FILE, numbered("stage", stages), "id", "this id is used more than once.", "Give each stage its own."
        )
    for stage in document.stages:
        if blocks := repeated(block.id for block in stage.blocks):
            message = f"block id {some(blocks)} is used more than once."
            problems.error(FILE, f"stage {stage.id}", "blocks", message, "Give each block of a stage its own id.")
    definitions = document.season_definitions
    if definitions and (seasons := repeated(season.id for season in definitions.seasons)):
        message = f"season id {some(seasons)} is used more than once."
        problems.error(FILE, "", "season_definitions", message, "Give each season its own id.")
    return len(problems.errors) == before


def _has_sound_dates(document: StagesFile, problems: Problems) -> bool:
    before = len(problems.errors)
    periods: list[PeriodEntry] = sorted(document.pre_study_stages or (), key=lambda period: period.start_date)
    periods += sorted(document.stages, key=lambda stage: stage.id)
    for period in (*periods, *(document.post_study_water_stages or ()), *(document.post_study_thermal_stages or ())):
        if period.end_date <= period.start_date:
            message = f"the stage ends on {period.end_date}, which is not after its start on {period.start_date}."
            problems.error(FILE, f"stage {period.id}", "end_date", message, "Correct it; end dates are exclusive.")
    if remote := [p.id for p in periods if p.start_date.year not in _YEARS or p.end_date.year not in _YEARS]:
        message = f"its dates lie outside the years {_YEARS[0]} to {_YEARS[-1]}."
        problems.error(FILE, numbered("stage", remote), "start_date", message, "Write the year with four digits.")
    for earlier, later in pairwise(periods):
        # DECOMP's last week may start after the month that follows it, so only a stage wholly earlier is refused.
        if later.end_date <= earlier.start_date and later.id != earlier.id:
            message = f"the stage ends on {later.end_date}, before stage {earlier.id} starts on {earlier.start_date}."
            problems.error(FILE, f"stage {later.id}", "start_date", message, "Number the stages in the order of time.")
    return len(problems.errors) == before


def _calendar(document: StagesFile, entries: tuple[StageEntry, ...]) -> Calendar:
    earlier = sorted(document.pre_study_stages or (), key=lambda period: period.start_date)
    definitions = document.season_definitions
    seasons = sorted(definitions.seasons, key=lambda season: season.id) if definitions else []
    return Calendar(
        stages=tuple(map(_stage_time, entries)),
        pre_study=tuple(Period(p.id, p.start_date, p.end_date, p.season_id) for p in earlier),
        cycle=definitions.cycle_type if definitions else None,
        seasons=tuple(Season(**season.model_dump()) for season in seasons),
    )


def _stage_time(stage: StageEntry) -> StageTime:
    blocks = sorted(stage.blocks, key=lambda block: block.id)
    return StageTime(
        id=stage.id,
        start=stage.start_date,
        end=stage.end_date,
        season_id=stage.season_id,
        block_ids=tuple(block.id for block in blocks),
        block_names=tuple(block.name for block in blocks),
        block_hours=np.array([block.hours for block in blocks], dtype=float),
        chronological=stage.block_mode == "chronological",
    )


def _discounts(document: StagesFile, entries: tuple[StageEntry, ...], problems: Problems) -> tuple[float, ...]:
    graph = document.policy_graph
    between_stages = () if graph.nodes else graph.transitions or ()
    on_transition = {step.source_id: step.annual_discount_rate_override for step in between_stages}
    discounts = []
    for stage in entries:
        rates = {
            rate for rate in (stage.annual_discount_rate_override, on_transition.get(stage.id)) if rate is not None
        }
        if len(rates) > 1:
            message = "the stage and the transition out of it give different rates."
            problems.error(FILE, f"stage {stage.id}", "annual_discount_rate_override", message, "Keep one of them.")
        days = (stage.end_date - stage.start_date).days
        discounts.append(discount_over(days, max(rates, default=graph.annual_discount_rate)))
    return tuple(discounts)
