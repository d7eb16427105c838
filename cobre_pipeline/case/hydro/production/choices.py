"""Which production model each plant uses in each stage."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.hydro.plant import PlaneReduction
from cobre_pipeline.case.hydro.production.common import MODELS, subject_of, warn_about
from cobre_pipeline.case.hydro.production.schema import AngleReduction, ModelChoice, ProductionEntry, ProductionOptions
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.limits import MAX_GRID_POINTS
from cobre_pipeline.case.problems import Subject
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.time.calendar import StageTime

_DEFAULT_REFERENCE_SHARE = 0.65  # of the useful volume
_REDUCTION = "fpha_plane_reduction"

Fault = tuple[str, str, str]  # field, message, fix


@dataclass(frozen=True)
class Choices:
    by_hydro: dict[int, tuple[ModelChoice, ...]]  # [stage]; a plant whose entry was refused is left out
    reduction: PlaneReduction | None


def read_choices(reading: Reading, entries: Sequence[HydroEntry]) -> Choices:
    found = reading.files.entities(
        MODELS, "production_models", ProductionEntry, "hydro", id_field="hydro_id", other_keys=(_REDUCTION,)
    )
    listed = {item.hydro_id: item for item in found.valid}
    for hydro_id in sorted(listed.keys() - set(reading.system.hydros.ids)):
        missing = Subject("hydro", hydro_id)
        reading.problems.unknown_id(MODELS, missing, "hydro_id", missing, "Correct the id or remove the entry.")
    by_hydro, overlapping, unmatched = {}, list[HydroEntry](), list[HydroEntry]()
    for entry in entries:
        item = listed.get(entry.id)
        faults = list(_faults(reading, item)) if item else []
        for fault in faults:
            reading.problems.error(MODELS, subject_of(entry), *fault)
        if not faults and found.complete and entry.id not in found.broken_ids:
            matches = [_matching(item, stage) for stage in reading.calendar.stages]
            fallback = _fallback(entry, item)
            by_hydro[entry.id] = tuple(match[0] if match else fallback for match in matches)
            overlapping += [entry] if any(len(match) > 1 for match in matches) else []
            unmatched += [entry] if item and item.stage_ranges and not any(matches) else []
    message = "none of the ranges covers a stage of the study, so the plant's own model applies."
    warn_about(reading, MODELS, unmatched, "stage_ranges", message, "Check start_stage_id and end_stage_id.")
    message = "ranges overlap; the first one listed applies."
    warn_about(reading, MODELS, overlapping, "stage_ranges", message, "Make the ranges disjoint.")
    return Choices(by_hydro, _reduction(reading))


def reference_volume_hm3(entry: HydroEntry, choice: ModelChoice) -> float:
    given = choice.reference_volume
    if given is not None and given.volume_hm3 is not None:
        return given.volume_hm3
    share = _DEFAULT_REFERENCE_SHARE if given is None or given.percentile is None else given.percentile
    return storage_at(entry, share)


def storage_at(entry: HydroEntry, share: float) -> float:
    return entry.reservoir.min_storage_hm3 + share * (entry.reservoir.max_storage_hm3 - entry.reservoir.min_storage_hm3)


def needs_planes(choice: ModelChoice) -> bool:
    return "fpha" in (choice.model, choice.simulation_model)


def _matching(item: ProductionEntry | None, stage: StageTime) -> Sequence[ModelChoice]:
    if item is None:
        return ()
    if item.selection_mode == "seasonal":
        return [season for season in item.seasons or () if season.season_id == stage.season_id]
    return [
        span
        for span in item.stage_ranges or ()
        if span.start_stage_id <= stage.id and (span.end_stage_id is None or stage.id <= span.end_stage_id)
    ]


def _fallback(entry: HydroEntry, item: ProductionEntry | None) -> ModelChoice:
    if item is None:
        return ModelChoice(model=entry.generation.model)
    model = item.default_model or entry.generation.model
    return ModelChoice(model=model, simulation_model=item.default_simulation_model)


def _reduction(reading: Reading) -> PlaneReduction | None:
    data = reading.files.raw(MODELS)
    block = {_REDUCTION: data.get(_REDUCTION)} if isinstance(data, dict) else {}
    options = validate(block, ProductionOptions, reading.problems, MODELS)
    given = options.fpha_plane_reduction if options else None
    if given is None:
        return None
    if isinstance(given, AngleReduction):
        return PlaneReduction("angle", given.tolerance_deg)
    return PlaneReduction("distance", given.tolerance_pct, min(given.n_samples, MAX_GRID_POINTS))


def _faults(reading: Reading, item: ProductionEntry) -> Iterator[Fault]:
    seasonal = item.selection_mode == "seasonal"
    needed = ("seasons", "default_model") if seasonal else ("stage_ranges",)
    barred = ("stage_ranges",) if seasonal else ("seasons", "default_model", "default_simulation_model")
    for key in needed:
        if getattr(item, key) is None:
            yield key, f"selection_mode {item.selection_mode} needs this field.", "Add it."
    for key in barred:
        if getattr(item, key):
            yield key, f"selection_mode {item.selection_mode} does not use this field.", "Remove it or change the mode."
    for index, span in enumerate(item.stage_ranges or ()):
        if span.end_stage_id is not None and span.end_stage_id < span.start_stage_id:
            message = f"{span.end_stage_id} is before start_stage_id {span.start_stage_id}."
            yield f"stage_ranges[{index}].end_stage_id", message, "Give the last stage of the range, or null."
    yield from _season_faults(reading, item)
    for key in ("stage_ranges", "seasons"):
        for index, choice in enumerate(getattr(item, key) or ()):
            yield from ((f"{key}[{index}].{field}", message, fix) for field, message, fix in _choice_faults(choice))


def _season_faults(reading: Reading, item: ProductionEntry) -> Iterator[Fault]:
    counts = Counter(season.season_id for season in item.seasons or ())
    defined = {season.id for season in reading.calendar.seasons}
    for season_id, count in sorted(counts.items()):
        if count > 1:
            yield "seasons", f"season {season_id} is listed {count} times.", "List each season once."
        if defined and season_id not in defined:
            yield "seasons", f"stages.json defines no season {season_id}.", "Correct season_id or remove the entry."
    if counts and all(stage.season_id is None for stage in reading.calendar.stages):
        yield "seasons", "no stage has a season_id, so none of these applies.", "Set season_id in stages.json."


def _choice_faults(choice: ModelChoice) -> Iterator[Fault]:
    if choice.productivity_mw_per_m3s is not None and choice.productivity_override is not None:
        yield "productivity_override", "productivity_mw_per_m3s is also given.", "Keep one of the two."
    volume = choice.reference_volume
    if volume is not None and (volume.volume_hm3 is None) == (volume.percentile is None):
        yield "reference_volume", "it needs exactly one of volume_hm3 and percentile.", "Give one of the two."
