"""Tables keyed by entity and stage, as arrays."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.files.messages import report_rows, rest_counted
from cobre_pipeline.case.files.tables.columns import Column, with_positions
from cobre_pipeline.case.limits import MAX_MESSAGES_PER_FAULT
from cobre_pipeline.case.problems import numbered
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.system import Registry
from cobre_pipeline.case.time.calendar import Period

_IDS_SHOWN = 6


def read_by_stage(
    reading: Reading, name: str, id_column: str, registry: Registry, periods: Sequence[Period], *columns: Column
) -> pl.DataFrame | None:
    """The table with the positions `entity` and `stage`; None if it is absent or broken."""
    keys = (Column(id_column, int, key=True), Column("stage_id", int, key=True))
    table = reading.files.table(name, (*keys, *columns), expects_rows=len(registry) > 0)
    if table is None:
        return None
    file = reading.files.shown(name)
    table = with_positions(table, id_column, registry.ids, reading.problems, file, noun=registry.kind)
    ids = [period.id for period in periods]
    table = with_positions(table, "stage_id", ids, reading.problems, file, reading.dropped_stage_ids)
    return table.rename({id_column.removesuffix("_id"): "entity"})


def by_stage(table: pl.DataFrame | None, column: str, stages: int, entities: int) -> Floats:
    """By [stage, entity]; NaN where there is no row."""
    values = np.full((stages, entities), np.nan)
    if table is not None:
        values[table["stage"].to_numpy(), table["entity"].to_numpy()] = table[column].to_numpy()
    return values


def refuse_rows(reading: Reading, name: str, table: pl.DataFrame | None, column: str, fault: pl.Expr, fix: str) -> bool:
    """Report the value of `column` in the rows with the fault; true if there are any."""
    rows = pl.DataFrame() if table is None else table.filter(fault)
    return report_rows(reading.problems, reading.files.shown(name), rows, column, f"{column} is {{{column}}}.", fix)


def refuse_negative_deviation(reading: Reading, name: str, table: pl.DataFrame | None, column: str) -> None:
    refuse_rows(reading, name, table, column, pl.col(column) < 0, "A standard deviation is zero or more.")


def refuse_entities(
    reading: Reading, name: str, registry: Registry, field: str, faults: dict[int, str], fix: str
) -> None:
    """Report the first few `faults`, by entity position, and count the rest."""
    for number, (entity, message) in enumerate(list(faults.items())[:MAX_MESSAGES_PER_FAULT], start=1):
        more = rest_counted(number, len(faults))
        reading.problems.error(reading.files.shown(name), registry.subject(entity), field, message + more, fix)


def refuse_gaps(reading: Reading, name: str, registry: Registry, missing: Bools, fix: str) -> None:
    """Report the entities with a stage that is `missing`, by [stage, entity]."""
    ids = np.array([stage.id for stage in reading.calendar.stages])
    faults = {
        int(entity): f"rows are missing for {numbered('stage', ids[missing[:, entity]].tolist(), shown=_IDS_SHOWN)}."
        for entity in np.flatnonzero(missing.any(axis=0))
    }
    refuse_entities(reading, name, registry, "stage_id", faults, fix)


def warn_unused(reading: Reading, name: str, reason: str, fix: str) -> None:
    if reading.files.exists(name):
        reading.files.mark_read(name)
        reading.problems.warn(reading.files.shown(name), "", "", f"this file is not used, because {reason}.", fix)
