"""Keys of the case files that a table replaces in every stage, so that editing them changes no limit or price."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.case import KINDS
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.kind import HYDRO
from cobre_pipeline.case.hydro.lifecycle import plant_phases
from cobre_pipeline.case.problems import some
from cobre_pipeline.case.resolving.inventory import Kind
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.penalties import FILE as PENALTIES_FILE
from cobre_pipeline.case.resolving.resolver import Resolver

_FIX = "Edit the table instead, or empty its cells where the key should hold."


class _Covered(NamedTuple):
    """The entities for which a column of a table has a value in every block in which they exist."""

    table: Sparse
    column: str
    entities: Bools


def warn_of_overridden_keys(case: Resolver) -> None:
    """One warning for each kind of equipment, and one for the defaults of the penalties."""
    defaults: dict[str, Sparse] = {}
    for kind in KINDS.values():
        if any(table in case.tables for table in kind.tables):
            exists = _exists(case, kind)
            covered = list(_covered(case, kind, exists))
            _warn_of_entries(case, kind, covered)
            for table, column, entities in covered:
                is_given = table.defaults and _gives(getattr(case.penalties, table.defaults), column)
                if is_given and entities[exists.any(axis=1)].all():
                    defaults[f"{table.defaults}.{column}"] = table
    if defaults:
        message = f"{_files(case, list(defaults.values()))} replaces this default for every entity and stage."
        case.problems.warn(PENALTIES_FILE, "", ", ".join(defaults), message, _FIX, "overridden")


def _exists(case: Resolver, kind: Kind[Any]) -> Bools:
    """[entity, slot]"""
    if kind is HYDRO:
        by_stage = ~plant_phases(case).absent
    elif "entry_stage_id" in kind.model.model_fields:
        by_stage = case.in_service(case.inventory[kind])
    else:
        by_stage = np.ones((len(case.inventory[kind]), len(case.stage_ids)), dtype=np.bool_)
    return by_stage[:, case.stage_of_slot]


def _covered(case: Resolver, kind: Kind[Any], exists: Bools) -> Iterator[_Covered]:
    """An entity with several segments or unit groups counts if any one of them is covered."""
    for table in (table for table in kind.tables if table.defaults or any(table.values.values())):
        overrides = case.overrides(table, case.system[kind.name])
        if overrides.rows is None:
            continue
        parts = [overrides]
        if table.part_column:
            parts = [overrides.of_part(part) for part in overrides.rows[table.part_column].unique()]
        for column in table.values:
            whole = [(part.given(column, len(exists)) | ~exists).all(axis=1) for part in parts]
            if (entities := np.any(whole, axis=0) & exists.any(axis=1)).any():
                yield _Covered(table, column, entities)


def _warn_of_entries(case: Resolver, kind: Kind[Any], covered: list[_Covered]) -> None:
    registry, replaced, tables = case.system[kind.name], dict[str, Bools](), list[Sparse]()
    for table, column, entities in covered:
        key = table.values[column]
        if key and (flags := entities & [_gives(entry, key) for entry in case.inventory[kind]]).any():
            replaced[key] = flags
            tables.append(table)
    if replaced:
        who = some(map(registry.label, np.flatnonzero(np.any(list(replaced.values()), axis=0))))
        counts = ", ".join(f"{key} ({flags.sum()} of {len(registry)})" for key, flags in replaced.items())
        message = f"these keys set no limit or price, as {_files(case, tables)} replaces them in every stage: {counts}."
        case.problems.warn(case.files.shown(kind.file), who, "", message, _FIX, "overridden")


def _gives(value: Any, path: str) -> bool:
    """Whether the user wrote a value at this dotted path, in any item of a list on the way."""
    if isinstance(value, tuple):
        return any(_gives(item, path) for item in value)
    if not path:
        return value is not None
    key, _, rest = path.partition(".")
    return isinstance(value, Document) and key in value.model_fields_set and _gives(getattr(value, key), rest)


def _files(case: Resolver, tables: list[Sparse]) -> str:
    return " or ".join(dict.fromkeys(case.files.shown(table.file) for table in tables))
