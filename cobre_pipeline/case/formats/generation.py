"""Tell the generation of a case from its keys; the format has no version field."""

from collections.abc import Iterator
from typing import Any

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.formats.rules import Generation

_SINCE_V0_18 = (
    ("config.json", "training.selection"),
    ("stages.json", "stages.num_openings"),
    ("penalties.json", "hydro.turbined_cost"),
    ("system/buses.json", "buses.operational_start_date"),
    ("system/hydros.json", "hydros.unit_groups"),
)
_UNTIL_V0_5 = (
    ("config.json", "training.forward_passes"),
    ("stages.json", "stages.num_scenarios"),
    ("penalties.json", "hydro.fpha_turbined_cost"),
    ("system/hydros.json", "hydros.bus_id"),
)
_ONLY_V0_23 = (
    ("penalties.json", "hydro.fpha_violation_cost"),
    ("stages.json", "post_study_water_stages"),
    ("stages.json", "post_study_thermal_stages"),
)
_ONLY_V0_1 = (
    ("config.json", "training.seed"),
    ("config.json", "simulation.sampling_scheme"),
    ("stages.json", "scenario_source"),
)


def detect_generation(files: CaseFiles) -> Generation:
    """The files vote, so that one stray key is reported as stray and does not condemn all the others."""
    newer = _votes(files, _SINCE_V0_18)
    if newer and newer >= _votes(files, _UNTIL_V0_5):
        penalties_unknown = not _uses(files, "penalties.json", "hydro")
        is_latest = _votes(files, _ONLY_V0_23) or files.exists("boundary_conditions.json") or penalties_unknown
        return Generation.V0_23 if is_latest else Generation.V0_18
    segmented = _uses(files, "system/thermals.json", "thermals.cost_segments")
    priced = _uses(files, "system/thermals.json", "thermals.cost_per_mwh")
    if segmented != priced:
        return Generation.V0_1 if segmented > priced else Generation.V0_5
    is_oldest = _votes(files, _ONLY_V0_1) or files.exists("scenarios/external_scenarios.parquet")
    return Generation.V0_1 if is_oldest else Generation.V0_5


def holders(data: Any, path: str) -> Iterator[tuple[dict[str, Any], dict[str, Any] | None]]:
    """Each object that could hold the last key of a dotted path, with the list entry that it lies in."""

    def descend(node: Any, keys: list[str], entry: Any) -> Iterator[tuple[dict[str, Any], Any]]:
        if isinstance(node, list):
            for item in node:
                yield from descend(item, keys, entry or item)
        elif isinstance(node, dict) and keys:
            yield from descend(node.get(keys[0]), keys[1:], entry)
        elif isinstance(node, dict):
            yield node, entry if isinstance(entry, dict) else None

    return descend(data, path.split(".")[:-1], None)


def _uses(files: CaseFiles, file: str, path: str) -> int:
    key = path.rpartition(".")[2]
    return sum(holder.get(key) is not None for holder, _ in holders(files.raw(file), path))


def _votes(files: CaseFiles, marks: tuple[tuple[str, str], ...]) -> int:
    return sum(_uses(files, file, path) > 0 for file, path in marks)
