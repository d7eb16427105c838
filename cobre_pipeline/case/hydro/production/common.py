"""File names and wording that the production readers share."""

from collections.abc import Sequence

import polars as pl

from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column, with_positions
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.problems import Subject, some
from cobre_pipeline.case.resolving.reading import Reading

HYDROS = "system/hydros.json"
MODELS = "system/hydro_production_models.json"
GEOMETRY = "system/hydro_geometry.parquet"
PLANES = "system/fpha_hyperplanes.parquet"
TAILRACES = "system/tailrace_curves.parquet"
PRODUCTIVITIES = "system/hydro_energy_productivity.parquet"


def subject_of(entry: HydroEntry, part: str = "") -> Subject:
    return Subject("hydro", entry.id, entry.name, part)


def warn_about(reading: Reading, file: str, hydros: Sequence[HydroEntry], field: str, message: str, fix: str) -> None:
    """One warning for all the `hydros` that share a fault."""
    if hydros:
        reading.problems.warn(
            reading.files.shown(file), some(dict.fromkeys(map(subject_of, hydros))), field, message, fix
        )


def hydro_table(reading: Reading, name: str, columns: Sequence[Column]) -> pl.DataFrame | None:
    """The rows of known hydros and, where there is a `stage_id`, of known stages."""
    table = reading.files.table(name, (Column("hydro_id", int, key=True), *columns))
    if table is None:
        return None
    file = reading.files.shown(name)
    table = with_positions(table, "hydro_id", reading.system.hydros.ids, reading.problems, file)
    if "stage_id" in table.columns:
        stage_ids = [stage.id for stage in reading.calendar.stages]
        table = with_positions(table, "stage_id", stage_ids, reading.problems, file, reading.dropped_stage_ids)
    return table


def refuse_negative(reading: Reading, name: str, table: pl.DataFrame, columns: Sequence[str]) -> None:
    for column in columns:
        rows, message = table.filter(pl.col(column) < 0), f"{column} is {{{column}}}."
        report_rows(reading.problems, reading.files.shown(name), rows, column, message, "Give zero or more.")
