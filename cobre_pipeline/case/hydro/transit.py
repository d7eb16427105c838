"""Travel times, and the water that is on its way when the study starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.reader import Conditions
from cobre_pipeline.case.conditions.state import IN_TRANSIT, IN_TRANSIT_SHIFT, StateKey
from cobre_pipeline.case.hydro.kind import HYDRO
from cobre_pipeline.case.resolving.resolver import Resolver, exceeds, floats
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR, StageTime

_NO_SHARE = 1e-12


@dataclass(frozen=True)
class Slots:
    """The spans in which water can arrive: each chronological block, and each other stage as a whole."""

    edges: Floats  # in hours from the start of the first stage
    stage: Ints  # [slot]
    even_share: Floats  # [plant, slot], of what is already on its way when the slot's stage starts

    @staticmethod
    def of(hours_by_stage: Sequence[Floats], travel_hours: Floats) -> "Slots":
        hours = np.concatenate(hours_by_stage)
        stage = np.repeat(np.arange(len(hours_by_stage)), list(map(len, hours_by_stage)))
        start = np.concatenate([np.cumsum(blocks) - blocks for blocks in hours_by_stage])
        # Such water arrives within one travel time of the start of the stage.
        window = np.minimum(travel_hours[:, None], np.bincount(stage, hours)[stage])
        return Slots(np.append(0.0, np.cumsum(hours)), stage, np.clip(window - start, 0.0, hours) / window)

    @property
    def timed(self) -> Bools:
        """[plant, slot]: the water could as well arrive in another slot of the same stage."""
        return (self.even_share > _NO_SHARE) & (self.even_share < 1 - _NO_SHARE)


def slot_hours(time: StageTime) -> Floats:
    return time.block_hours if time.chronological else np.array([time.hours])


@dataclass(frozen=True)
class Transit:
    travel_hours: Floats
    period_hours: Floats  # the stages, then any later periods in which arriving water still has a value
    period_slots: tuple[Floats, ...]  # the hours of the slots of each

    def hours_ahead(self, stage: int) -> Floats:
        following = self.period_hours[stage + 1 :]
        return following[: np.searchsorted(np.cumsum(following) - following, self.travel_hours.max(initial=0.0))]

    def blocks_ahead(self, stage: int) -> tuple[Floats, ...]:
        following = self.period_slots[stage + 1 : stage + 1 + len(self.hours_ahead(stage))]
        return following if any(len(slots) > 1 for slots in following) else ()


def read_transit(case: Resolver, conditions: Conditions, has_boundary: bool) -> Transit:
    registry, hydros = case.system.hydros, case.inventory.hydros
    declared = floats(hydro.travel_time_hours for hydro in hydros)
    travel_hours = declared * [hydro.downstream_id is not None for hydro in hydros]
    message = "the plant has no downstream plant, so its travel time has no effect."
    case.warn_about(HYDRO.file, registry, declared > travel_hours, "travel_time_hours", message, "Check downstream_id.")
    later = [stage for stage in conditions.water_stages if has_boundary or stage.repeats is not None]
    later_hours, slots = floats(stage.hours for stage in later), list(map(slot_hours, case.calendar.stages))
    slots += [np.array([stage.hours]) if stage.repeats is None else slots[stage.repeats] for stage in later]
    if has_boundary:
        message = "these do not last as long as the plant's travel time, so some of its last releases have no value."
        short = travel_hours > later_hours.sum()
        case.warn_about("stages.json", registry, short, "post_study_water_stages", message, "Add later stages.")
    return Transit(travel_hours, np.concatenate([case.stage_hours, later_hours]), tuple(slots))


def initial_transit(case: Resolver, conditions: Conditions, transit: Transit) -> dict[StateKey, float]:
    """Past releases, shifted by the travel time and gathered by the stage and block in which they arrive."""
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
        slots = Slots.of(transit.period_slots[:reached], transit.travel_hours[[hydro]])
        hours = np.minimum(last, slots.edges[1:, None]) - np.maximum(first, slots.edges[:-1, None])
        by_slot = np.maximum(hours, 0.0) @ floats(window.value_m3s for window in windows) * HM3_PER_M3S_HOUR
        volumes, hydro_id = np.bincount(slots.stage, by_slot), registry.ids[hydro]
        state |= {StateKey(IN_TRANSIT, hydro_id, lag): float(hm3) for lag, hm3 in enumerate(volumes, 1)}
        shifts = by_slot - volumes[slots.stage] * slots.even_share[0]
        uneven = np.flatnonzero(slots.timed[0] & (np.abs(shifts) > _NO_SHARE * volumes.sum())).tolist()
        state |= {StateKey(IN_TRANSIT_SHIFT, hydro_id, slot + 1): float(shifts[slot]) for slot in uneven}
    return state
