"""The other JSON files, rolled. Their keys say what is a stage, so a new kind of equipment needs nothing here."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any

from cobre_pipeline.case.rolling.calendar import Json
from cobre_pipeline.case.rolling.shift import StageShift

Entries = Mapping[str, Mapping[int, int]]  # by id column and id, the stage at which an entity enters service

_EVENTS = ("entry_stage_id", "exit_stage_id")
_ROWS_OF_PARAMETER = {"per_stage": "values", "per_stage_block": "block_values"}


def rolled_document(node: Any, shift: StageShift, entries: Entries, entry: int | None = None) -> Any:
    """`entry` is the entry stage of the entity that `node` lies in."""
    if isinstance(node, list):
        if node and all(isinstance(item, dict) and "stage_id" in item for item in node):
            return _by_stage(node, shift, lambda item: item["stage_id"], lambda item, id_: item | {"stage_id": id_})
        return [part for item in node for part in _rolled_item(item, shift, entries, entry)]
    if not isinstance(node, dict):
        return node
    entry = _entry_of(node, entries, entry)
    rolled = {key: rolled_document(value, shift, entries, entry) for key, value in node.items()}
    rolled |= {key: node[key] - shift.offset for key in (*_EVENTS, "start_stage_id") if node.get(key) is not None}
    if key := _ROWS_OF_PARAMETER.get(str(node.get("kind"))):
        rolled[key] = _by_stage(node[key], shift, lambda row: row[0], lambda row, id_: [id_, *row[1:]])
    return rolled


def _rolled_item(item: Any, shift: StageShift, entries: Entries, entry: int | None) -> list[Any]:
    if isinstance(item, dict) and item.keys() & {"start_stage_id", "end_stage_id"}:
        return _ranges(item, shift, _entry_of(item, entries, entry))
    return [rolled_document(item, shift, entries, entry)]


def _entry_of(node: Json, entries: Entries, otherwise: int | None) -> int | None:
    return next((stages.get(node[column]) for column, stages in entries.items() if column in node), otherwise)


def _by_stage(
    items: list[Any], shift: StageShift, stage_of: Callable[[Any], int], at_stage: Callable[[Any, int], Any]
) -> list[Any]:
    new_ids = defaultdict(list)
    for new_id, old_id in shift.sources().items():
        new_ids[old_id].append(new_id)
    return [at_stage(item, new_id) for item in items for new_id in new_ids[stage_of(item)]]


def _ranges(item: Json, shift: StageShift, entry: int | None) -> list[Json]:
    """One range for each run of new stages whose old stage lay in `item`. An end that was open stays open."""
    first, last = item.get("start_stage_id"), item.get("end_stage_id")
    sources = shift.sources(entry)

    def is_inside(new_id: int) -> bool:
        return (first is None or first <= sources[new_id]) and (last is None or sources[new_id] <= last)

    runs = [list(run) for inside, run in groupby(sources, is_inside) if inside]
    ends = [None if last is None and run[-1] == max(sources) else run[-1] for run in runs]
    return [item | {"start_stage_id": run[0], "end_stage_id": end} for run, end in zip(runs, ends, strict=True)]
