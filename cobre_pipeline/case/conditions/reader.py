"""The conditions at both ends of the horizon, from boundary_conditions.json or from the files that it replaces."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from math import floor
from typing import NamedTuple, TypeVar

from cobre_pipeline.case.conditions import schema
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.fields import Dated
from cobre_pipeline.case.formats.rules import Generation
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.time.calendar import Period
from cobre_pipeline.case.time.reader import Timeline
from cobre_pipeline.case.time.schema import PeriodEntry

BOUNDARY, INITIAL, POST_STUDY = "boundary_conditions.json", "initial_conditions.json", "post_study_stages.json"
Window = TypeVar("Window", bound=Dated)


class LaterStage(NamedTuple):
    """A period after the study. `key` is what delivery terms call it by."""

    key: int
    start: date
    end: date
    hours: float
    repeats: int | None = None  # in a cycle, the position of the study's stage that comes again

    @property
    def period(self) -> Period:
        return Period(self.key, self.start, self.end, None)


@dataclass
class Conditions:
    """By entity id, not yet checked against the entities. Windows are in the order of time."""

    file: str
    readable: bool = True
    storage_hm3: dict[int, float] = field(default_factory=dict)
    past_inflows: dict[int, schema.PastInflows] = field(default_factory=dict)
    recent_inflows: dict[int, list[schema.InflowWindow]] = field(default_factory=dict)
    past_defluences: dict[int, list[schema.ReleaseWindow]] = field(default_factory=dict)
    commitments: dict[int, list[schema.PowerWindow]] = field(default_factory=dict)
    terms_file: str = BOUNDARY
    terms: dict[tuple[int, int], schema.DeliveryTerms] = field(default_factory=dict)  # by thermal and later stage
    thermal_stages: list[LaterStage] = field(default_factory=list)
    water_stages: list[LaterStage] = field(default_factory=list)


def read_conditions(
    files: CaseFiles, problems: Problems, generation: Generation, timeline: Timeline | None
) -> Conditions:
    if files.exists(BOUNDARY) or (generation.rules.boundary_conditions_file and not files.exists(INITIAL)):
        conditions = _from_boundary_file(files, problems)
        for legacy in filter(files.exists, (INITIAL, POST_STUDY)):
            files.mark_read(legacy)
            if generation.rules.boundary_conditions_file:
                problems.error(legacy, "", "", f"{BOUNDARY} replaces this file, but both exist.", "Keep one of them.")
    else:
        conditions = _from_initial_file(files, problems)
        _add_post_study_file(conditions, files, problems, timeline)
    if timeline:
        water, thermal = timeline.document.post_study_water_stages, timeline.document.post_study_thermal_stages
        conditions.water_stages = _later_stages(water, "water", timeline, problems) or conditions.water_stages
        conditions.thermal_stages = _later_stages(thermal, "thermal", timeline, problems) or conditions.thermal_stages
    return conditions


def _from_boundary_file(files: CaseFiles, problems: Problems) -> Conditions:
    document = files.document(BOUNDARY, schema.BoundaryConditionsFile, required=True)
    if document is None:
        return Conditions(BOUNDARY, readable=False)
    check, hydros, thermals = _Check(BOUNDARY, problems), document.hydros, document.thermals
    check.once("hydros", (f"hydro {hydro.hydro_id}" for hydro in hydros))
    check.once("thermals", (f"thermal {thermal.thermal_id}" for thermal in thermals))
    terms = [((t.thermal_id, bound.stage_id), bound) for t in thermals for bound in t.post_study_bounds]
    check.once("post_study_bounds", (f"thermal {thermal}, stage {stage}" for (thermal, stage), _ in terms))
    return Conditions(
        BOUNDARY,
        storage_hm3={hydro.hydro_id: hydro.storage_hm3 for hydro in hydros if hydro.storage_hm3 is not None},
        recent_inflows=check.windows("hydro", "recent_inflows", ((h.hydro_id, h.recent_inflows) for h in hydros)),
        past_defluences=check.windows("hydro", "past_defluences", ((h.hydro_id, h.past_defluences) for h in hydros)),
        commitments=check.windows("thermal", "commitments", ((t.thermal_id, t.commitments) for t in thermals)),
        terms=dict(terms),
    )


def _from_initial_file(files: CaseFiles, problems: Problems) -> Conditions:
    document = files.document(INITIAL, schema.InitialConditionsFile, required=True)
    if document is None:
        return Conditions(INITIAL, readable=False)
    check, storage = _Check(INITIAL, problems), document.storage + document.filling_storage
    check.once("storage", (f"hydro {entry.hydro_id}" for entry in storage))
    check.once("past_inflows", (f"hydro {entry.hydro_id}" for entry in document.past_inflows))
    observed, released = document.recent_observations, document.past_defluences
    committed = document.past_anticipated_commitments
    return Conditions(
        INITIAL,
        storage_hm3={entry.hydro_id: entry.value_hm3 for entry in storage},
        past_inflows={entry.hydro_id: entry for entry in document.past_inflows},
        recent_inflows=check.windows("hydro", "recent_observations", ((w.hydro_id, [w]) for w in observed)),
        past_defluences=check.windows("hydro", "past_defluences", ((w.hydro_id, [w]) for w in released)),
        commitments=check.windows("thermal", "past_anticipated_commitments", ((w.thermal_id, [w]) for w in committed)),
        terms_file=POST_STUDY,
    )


def _add_post_study_file(
    conditions: Conditions, files: CaseFiles, problems: Problems, timeline: Timeline | None
) -> None:
    document = files.document(POST_STUDY, schema.PostStudyStagesFile)
    if document is None or timeline is None:
        conditions.readable &= not files.exists(POST_STUDY)
        return
    if timeline.document.post_study_thermal_stages or timeline.document.post_study_water_stages:
        message = "stages.json declares post-study stages too."
        problems.error(POST_STUDY, "", "", message, f"Remove this file, and move its bounds to {BOUNDARY}.")
    terms = [((bound.thermal_id, bound.post_study_stage_index), bound) for bound in document.thermal_bounds or ()]
    _Check(POST_STUDY, problems).once("thermal_bounds", (f"thermal {t}, stage index {s}" for (t, s), _ in terms))
    conditions.terms = dict(terms)
    for name, stages, later in (
        ("thermal_stages", document.thermal_stages or document.stages, conditions.thermal_stages),
        ("water_bucket_stages", document.water_bucket_stages or document.stages, conditions.water_stages),
    ):
        for index, stage in enumerate(sorted(stages or (), key=lambda stage: stage.start_date)):
            days = min(max(1, floor(stage.duration_hours / 24 + 0.5)), (date.max - stage.start_date).days)
            later.append(LaterStage(index, stage.start_date, stage.start_date + timedelta(days), stage.duration_hours))
        _Check(POST_STUDY, problems).follow_on(name, later, timeline)


def _later_stages(
    entries: Sequence[PeriodEntry] | None, kind: str, timeline: Timeline, problems: Problems
) -> list[LaterStage]:
    check, name = _Check("stages.json", problems), f"post_study_{kind}_stages"
    periods = sorted(entries or (), key=lambda period: period.start_date)
    stages = [LaterStage(p.id, p.start_date, p.end_date, 24.0 * (p.end_date - p.start_date).days) for p in periods]
    check.once(name, (f"stage {period.id}" for period in (*timeline.entries, *periods)))
    check.follow_on(name, stages, timeline)
    return stages


@dataclass(frozen=True)
class _Check:
    file: str
    problems: Problems

    def once(self, field: str, labels: Iterable[str]) -> None:
        for label, count in Counter(labels).items():
            if count > 1:
                self.problems.error(self.file, label, field, "this is listed more than once.", "Keep one entry.")

    def windows(self, noun: str, field: str, given: Iterable[tuple[int, Sequence[Window]]]) -> dict[int, list[Window]]:
        by_entity: dict[int, list[Window]] = {}
        for entity_id, windows in given:
            by_entity.setdefault(entity_id, []).extend(windows)
        for entity_id, listed in by_entity.items():
            listed.sort(key=lambda window: window.start_date)
            faults = [
                f"the window from {w.start_date} ends on {w.end_date}." for w in listed if w.end_date <= w.start_date
            ]
            faults += [
                f"the windows from {earlier.start_date} and from {later.start_date} overlap."
                for earlier, later in pairwise(listed)
                if later.start_date < earlier.end_date
            ]
            for fault in faults:
                fix = "Correct the dates; a window ends after it starts, and its end date is exclusive."
                self.problems.error(self.file, f"{noun} {entity_id}", field, fault, fix)
        return by_entity

    def follow_on(self, field: str, stages: Sequence[LaterStage], timeline: Timeline) -> None:
        ends = [timeline.calendar.stages[-1].end, *(stage.end for stage in stages)]
        for end, stage in zip(ends, stages, strict=False):
            if stage.start != end:
                message = f"the stage starts on {stage.start}, but the one before it ends on {end}."
                fix = "Let the post-study stages follow the study without a gap or an overlap."
                self.problems.error(self.file, f"stage {stage.key}", field, message, fix)
