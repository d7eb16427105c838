"""Travel times, and the water that is on its way when the study starts."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.conditions.reader import Conditions
from cobre_pipeline.case.conditions.state import IN_TRANSIT, StateKey
from cobre_pipeline.case.hydro.kind import HYDRO
from cobre_pipeline.case.resolving.resolver import Resolver, exceeds, floats
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR


@dataclass(frozen=True)
class Transit:
    travel_hours: Floats
    period_hours: Floats  # the stages, then any later periods in which arriving water still has a value

    def hours_ahead(self, stage: int) -> Floats:
        following = self.period_hours[stage + 1 :]
        return following[: np.searchsorted(np.cumsum(following) - following, self.travel_hours.max(initial=0.0))]


def read_transit(case: Resolver, conditions: Conditions, has_boundary: bool) -> Transit:
    registry, hydros = case.system.hydros, case.inventory.hydros
    declared = floats(hydro.travel_time_hours for hydro in hydros)
    travel_hours = declared * [hydro.downstream_id is not None for hydro in hydros]
    message = "the plant has no downstream plant, so its travel time has no effect."
    case.warn_about(HYDRO.file, registry, declared > travel_hours, "travel_time_hours", message, "Check downstream_id.")
    later_hours = floats(stage.hours for stage in conditions.water_stages if has_boundary or stage.repeats is not None)
    if has_boundary:
        message = "these do not last as long as the plant's travel time, so some of its last releases have no value."
        short = travel_hours > later_hours.sum()
        case.warn_about("stages.json", registry, short, "post_study_water_stages", message, "Add later stages.")
    return Transit(travel_hours, np.concatenate([case.stage_hours, later_hours]))


def initial_transit(case: Resolver, conditions: Conditions, transit: Transit) -> dict[StateKey, float]:
    """Past releases, shifted by the travel time and gathered by the stage in which they arrive."""
    registry, start = case.system.hydros, case.calendar.stages[0].start
    edges = np.append(0.0, np.cumsum(transit.period_hours))
    has_releases = np.array([bool(conditions.past_defluences.get(id_)) for id_ in registry.ids], dtype=bool)
    message = "the plant has no travel time, so these releases have already arrived."
    unused = has_releases & (transit.travel_hours == 0)
    case.warn_about(conditions.file, registry, unused, "past_defluences", message, "Check its travel_time_hours.")
    state: dict[StateKey, float] = {}
    for hydro in np.flatnonzero(transit.travel_hours):
        travel, windows = transit.travel_hours[hydro], conditions.past_defluences.get(registry.ids[hydro], [])
        first = floats(24.0 * (window.start_date - start).days for window in windows) + travel
        last = floats(24.0 * (window.end_date - start).days for window in windows) + travel
        covered = (np.clip(last, 0.0, travel) - np.clip(first, 0.0, travel)).sum()
        if conditions.readable and (exceeds(travel, covered) or (last > travel).any()):
            message = f"the windows must cover the {travel:g} hours of travel before {start}, and end by that day."
            fix = "Give the plant's mean release over that whole time; use 0 if there was none."
            case.problems.error(conditions.file, registry.subject(hydro), "past_defluences", message, fix)
        reached = min(int(np.searchsorted(edges, travel)), len(transit.period_hours))
        hours = np.minimum(last, edges[1 : reached + 1, None]) - np.maximum(first, edges[:reached, None])
        volumes = np.maximum(hours, 0.0) @ floats(window.value_m3s for window in windows) * HM3_PER_M3S_HOUR
        state |= {StateKey(IN_TRANSIT, registry.ids[hydro], lag): float(hm3) for lag, hm3 in enumerate(volumes, 1)}
    return state
