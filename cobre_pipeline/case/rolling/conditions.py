"""The state in which the rolled case starts, written into boundary_conditions.json or initial_conditions.json."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import ceil, isnan
from typing import NamedTuple

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.reader import Conditions
from cobre_pipeline.case.conditions.state import COMMITMENT, STORAGE, StateKey
from cobre_pipeline.case.problems import Problems, some
from cobre_pipeline.case.rolling.calendar import Json, post_study_id
from cobre_pipeline.case.rolling.observed import Observed
from cobre_pipeline.case.rolling.shift import StageShift
from cobre_pipeline.case.time.periods import timeline_of

_GIVE_STATE = "Give --from the output of a run, or --state a table of what was measured."


class Window(NamedTuple):
    start: date
    end: date
    value: float

    def written(self, key: str) -> Json:
        return {"start_date": str(self.start), "end_date": str(self.end), key: self.value}


@dataclass
class Start:
    """By entity id."""

    storage_hm3: dict[int, float]
    inflows: dict[int, list[Window]]
    releases: dict[int, list[Window]]
    commitments: dict[int, list[Window]]


@dataclass
class Handover:
    """From the old case's conditions and what was observed since. Whatever has to be assumed gets a warning."""

    case: Case
    conditions: Conditions
    observed: Observed
    shift: StageShift
    _assumed: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))

    def start(self, problems: Problems) -> Start:
        hydros = list(enumerate(self.case.system.hydros.ids))
        start = Start(
            {id_: self._storage(hydro) for hydro, id_ in hydros},
            {id_: self._inflows(hydro) for hydro, id_ in hydros},
            {id_: self._releases(hydro) for hydro, id_ in hydros},
            self._commitments(),
        )
        for (key, message), labels in self._assumed.items():
            problems.warn(self.conditions.file, some(dict.fromkeys(labels)), key, message, _GIVE_STATE)
        return start

    def _storage(self, hydro: int) -> float:
        plant, first = self.case.plants[hydro], self.case.stages[len(self.shift.passed)].hydros
        if plant.id in self.observed.storage_hm3:
            return self.observed.storage_hm3[plant.id]
        if plant.max_storage_hm3 > plant.min_storage_hm3 and not first.absent[hydro]:
            message = "no new storage is given, so the reservoir starts where the old case did."
            self._assumed["storage", message].append(self.case.system.hydros.label(hydro))
        lowest = 0.0 if first.absent[hydro] or first.filling[hydro] else plant.min_storage_hm3
        return max(self.case.initial_state[StateKey(STORAGE, plant.id)], lowest)

    def _inflows(self, hydro: int) -> list[Window]:
        """An older case's list of past inflows is given its dates, since it counts back from the start."""
        id_, inflow = self.case.system.hydros.ids[hydro], self.case.uncertainty.inflow
        windows = [Window(w.start_date, w.end_date, w.value_m3s) for w in self.conditions.recent_inflows.get(id_, ())]
        if past_m3s := [value for value in inflow.recent.past_m3s[hydro].tolist() if not isnan(value)]:
            timeline = timeline_of(self.case.calendar)
            spans = timeline.lags(timeline.stages[0], len(past_m3s))
            windows = _overlaid(windows, [Window(s.start, s.end, m3s) for s, m3s in zip(spans, past_m3s, strict=True)])
        since = self._passed(self.observed.inflow_m3s, id_)
        has_memory = len(inflow.history.hydro) or inflow.autoregression or inflow.annual
        if has_memory and len(since) < len(self.shift.passed):
            message = "no inflow is given for the stages that have passed, so the history's is taken, or else the mean."
            self._assumed["recent inflows", message].append(self.case.system.hydros.label(hydro))
        return _overlaid(windows, since)

    def _releases(self, hydro: int) -> list[Window]:
        id_, start = self.case.system.hydros.ids[hydro], self.shift.start
        travel_hours = float(self.case.stages[0].hydros.travel_hours[hydro])
        if not travel_hours:
            return []
        earliest = start - timedelta(ceil(travel_hours / 24))
        if (
            id_ in self.observed.last_outflow_m3s
            and travel_hours <= self.case.stages[len(self.shift.passed)].time.hours
        ):
            # Windows are whole days, so a mean over them would miss releases that changed within the last one.
            return [Window(earliest, start, self.observed.last_outflow_m3s[id_])]
        before = [Window(w.start_date, w.end_date, w.value_m3s) for w in self.conditions.past_defluences[id_]]
        since = self._passed(self.observed.outflow_m3s, id_)
        if len(since) < len(self.shift.passed):
            message = "no release is given for the stages that have passed, so the last one before them is kept up."
            self._assumed["past_defluences", message].append(self.case.system.hydros.label(hydro))
        windows = _overlaid([*before, Window(before[-1].end, start, before[-1].value)], since)
        return [window for window in windows if window.end > earliest]

    def _passed(self, flows: dict[tuple[int, int], float], id_: int) -> list[Window]:
        """Each stage lasts until the next one starts."""
        starts = [*(stage.start for stage in self.shift.passed), self.shift.start]
        known = (at for at in range(len(starts) - 1) if (id_, at) in flows and starts[at] < starts[at + 1])
        return [Window(starts[at], starts[at + 1], flows[id_, at]) for at in known]

    def _commitments(self) -> dict[int, list[Window]]:
        case, passed = self.case, len(self.shift.passed)
        periods = [*self.shift.kept, *(new for new, _ in self.shift.added)]
        dates = [(period.start, period.end) for period in periods]
        moved = self.shift.after_the_end
        dates += [(moved(period.start), moved(period.end)) for period in case.post_study_thermal]
        windows = defaultdict(list)
        for id_, delivery, mw in sorted(self._outstanding()):
            windows[id_].append(Window(*dates[delivery - passed], mw))
        return windows

    def _outstanding(self) -> Iterator[tuple[int, int, float]]:
        """Each thermal id, position of the delivery and MW that was decided before the new start and is due after."""
        passed, registry = len(self.shift.passed), self.case.system.thermals
        for key, earlier_mw in self.case.initial_state.items():
            if key.kind == COMMITMENT and key.lag > passed:
                yield key.entity_id, key.lag - 1, earlier_mw
        for position, stage in enumerate(self.case.stages[:passed]):
            terms = stage.commitments
            for at in np.flatnonzero(position + terms.decided_lag >= passed):
                thermal, delivery = terms.decided[at], position + int(terms.decided_lag[at])
                id_, low, high = registry.ids[thermal], float(terms.min_mw[at]), float(terms.max_mw[at])
                mw = self.observed.committed_mw.get((id_, delivery))
                if mw is None and (terms.decided == thermal).sum() == 1:
                    mw = self.observed.decided_mw.get((id_, position))
                if mw is None and low < high:
                    message = "what was committed in the stages that have passed is not known, so the minimum is taken."
                    self._assumed["commitments", message].append(registry.label(thermal))
                yield id_, delivery, min(max(mw or 0.0, low), high)


def _overlaid(windows: Sequence[Window], newer: Sequence[Window]) -> list[Window]:
    """`newer` replaces `windows` day by day."""
    for new in newer:
        parts = (
            part
            for old in windows
            for part in (old._replace(end=min(old.end, new.start)), old._replace(start=max(old.start, new.end)))
        )
        windows = [*(part for part in parts if part.start < part.end), new]
    return sorted(windows)


def as_boundary_file(document: Json, start: Start, shift: StageShift) -> Json:
    hydros = [
        _without_empty(
            hydro_id=id_,
            storage_hm3=hm3,
            recent_inflows=[window.written("value_m3s") for window in start.inflows[id_]],
            past_defluences=[window.written("value_m3s") for window in start.releases[id_]],
        )
        for id_, hm3 in start.storage_hm3.items()
    ]
    bounds = {entry["thermal_id"]: entry.get("post_study_bounds") or () for entry in document.get("thermals") or ()}
    thermals = [
        _without_empty(
            thermal_id=id_,
            commitments=[window.written("value_mw") for window in start.commitments.get(id_, ())],
            post_study_bounds=[b | {"stage_id": post_study_id(b["stage_id"], shift)} for b in bounds.get(id_, ())],
        )
        for id_ in sorted({*bounds, *start.commitments})
    ]
    return document | {"hydros": hydros, "thermals": thermals}


def as_initial_file(document: Json, start: Start, holds_commitments: bool) -> Json:
    def listed(id_key: str, value_key: str, windows: dict[int, list[Window]]) -> list[Json]:
        return [{id_key: id_, **window.written(value_key)} for id_ in windows for window in windows[id_]]

    filling = {entry["hydro_id"] for entry in document.get("filling_storage") or ()}
    storages = [{"hydro_id": id_, "value_hm3": hm3} for id_, hm3 in start.storage_hm3.items()]
    link = {key: value for key, value in document.items() if key == "$schema"}
    return link | {
        "storage": [entry for entry in storages if entry["hydro_id"] not in filling],
        "filling_storage": [entry for entry in storages if entry["hydro_id"] in filling],
        **_without_empty(
            recent_observations=listed("hydro_id", "value_m3s", start.inflows),
            past_defluences=listed("hydro_id", "value_m3s", start.releases),
            past_anticipated_commitments=listed(
                "thermal_id", "value_mw", start.commitments if holds_commitments else {}
            ),
        ),
    }


def _without_empty(**keys: object) -> Json:
    return {key: value for key, value in keys.items() if value != []}
