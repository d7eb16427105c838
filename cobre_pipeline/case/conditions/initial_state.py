"""Storage and recent inflows at the start of the study."""

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.conditions.reader import BOUNDARY, Conditions
from cobre_pipeline.case.conditions.schema import PastInflows
from cobre_pipeline.case.hydro.lifecycle import Phases
from cobre_pipeline.case.problems import Subject
from cobre_pipeline.case.resolving.resolver import Resolver, exceeds, floats
from cobre_pipeline.case.time.periods import timeline_of
from cobre_pipeline.case.uncertainty.observations import RecentInflows, Windows


def check_plant_ids(case: Resolver, conditions: Conditions) -> None:
    named = {*conditions.storage_hm3, *conditions.past_inflows, *conditions.recent_inflows, *conditions.past_defluences}
    for hydro_id in sorted(named):
        case.find(conditions.file, case.system.hydros, hydro_id)


def initial_storage(case: Resolver, conditions: Conditions, phases: Phases) -> Floats:
    """A plant left out starts at its minimum in boundary_conditions.json, and empty in the older file."""
    registry, hydros = case.system.hydros, case.inventory.hydros
    field = "storage_hm3" if conditions.file == BOUNDARY else "storage"
    has_floor = np.array([hydro.filling is None for hydro in hydros], dtype=bool) & phases.generating[:, 0]
    low = floats(hydro.reservoir.min_storage_hm3 for hydro in hydros) * has_floor
    high = floats(hydro.reservoir.max_storage_hm3 for hydro in hydros)
    given = floats((conditions.storage_hm3.get(hydro.id) for hydro in hydros), np.nan)
    for hydro in np.flatnonzero((exceeds(low, given) | exceeds(given, high)) & (low <= high)):
        message = f"{given[hydro]:g} hm³ is outside the reservoir's limits, {low[hydro]:g} to {high[hydro]:g} hm³."
        fix = "Give the absolute volume, dead storage included."
        case.problems.error(conditions.file, registry.subject(hydro), field, message, fix)
    left_out = np.isnan(given)
    default, level = (low, "at its minimum storage") if conditions.file == BOUNDARY else (0.0, "empty")
    message = f"no initial storage is given, so the reservoir starts {level}."
    guessed = left_out & has_floor & (high > default) & conditions.readable
    case.warn_about(conditions.file, registry, guessed, field, message, "Give the volume at the start of the study.")
    return np.where(left_out, default, np.minimum(given, high))


def recent_inflows(case: Resolver, conditions: Conditions) -> RecentInflows:
    ids = case.system.hydros.ids
    observed = [(at, window) for at, id_ in enumerate(ids) for window in conditions.recent_inflows.get(id_, ())]
    windows = Windows(
        hydro=np.array([hydro for hydro, _ in observed], dtype=np.int64),
        start=np.array([window.start_date for _, window in observed], dtype="datetime64[D]"),
        end=np.array([window.end_date for _, window in observed], dtype="datetime64[D]"),
        value_m3s=floats(window.value_m3s for _, window in observed),
    )
    start = case.calendar.stages[0].start
    late = np.isin(np.arange(len(ids)), windows.hydro[windows.end > np.datetime64(start)])
    message = f"days from {start} on belong to the study, which draws its own inflows, so they are not used."
    case.warn_about(
        conditions.file, case.system.hydros, late, "recent inflows", message, "End the windows by that day."
    )

    past = {at: conditions.past_inflows[id_] for at, id_ in enumerate(ids) if id_ in conditions.past_inflows}
    past_m3s = np.full((len(ids), max((len(entry.values_m3s) for entry in past.values()), default=0)), np.nan)
    for hydro, entry in past.items():
        past_m3s[hydro, : len(entry.values_m3s)] = entry.values_m3s
        _check_seasons(case, conditions.file, case.system.hydros.subject(hydro), entry)
    return RecentInflows(windows, past_m3s)


def _check_seasons(case: Resolver, file: str, plant: Subject, past: PastInflows) -> None:
    """The values count back from the start of the study; their seasons can only confirm that."""
    if past.season_ids is None:
        return
    place, seasons = (file, plant, "past_inflows.season_ids"), {season.id: season for season in case.calendar.seasons}
    if len(past.season_ids) != len(past.values_m3s):
        message = f"there are {len(past.season_ids)} seasons for {len(past.values_m3s)} values."
        case.problems.error(*place, message, "Give one season for each value, or leave the list out.")
    elif unknown := sorted(set(past.season_ids) - seasons.keys()):
        case.problems.error(*place, f"stages.json defines no season {unknown[0]}.", "Correct the id.")
    elif case.calendar.cycle != "weekly":
        timeline = timeline_of(case.calendar)
        months = [span.start.month for span in timeline.lags(timeline.stages[0], len(past.season_ids))]
        if months != [seasons[id_].month_start for id_ in past.season_ids]:
            message = "these are not the seasons just before the study, latest first, but the values are read as such."
            case.problems.warn(*place, message, "Check the order of both lists.")
