"""Excel workbooks. Text is written as text, so no name can become a formula, a number or a link."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from math import isfinite
from pathlib import Path

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from cobre_pipeline.results.connection import Connection, identifier, relations
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.export.text import as_cells
from cobre_pipeline.results.headlines import read_headlines

MOST_ROWS = 1_048_575  # that Excel has below the titles

_LONGEST_SHEET_NAME = 31
_ROWS_PER_BATCH = 10_000
_SUMMARY_SHEETS = (
    "checks",
    "notes",
    "yearly",
    "price_quantiles",
    "block_prices",
    "stored_energy_percent_quantiles",
    "inflow_energy_percent_quantiles",
    "generation_mix",
    "thermal_dispatch",
    "interchange",
    "deficit_risk",
    "water_values",
    "cost_breakdown",
    "violated_limits",
    "scenarios",
    "convergence",
    "runs",
    "differences",
    "stage_differences",
)


def write_table(connection: Connection, table: str, path: Path) -> None:
    with _workbook(path) as workbook:
        _add_table(workbook, connection, table)


def write_summary(connection: Connection, path: Path) -> None:
    """The headline figures, then a sheet for each of the main views that the database has."""
    tables = relations(connection)
    with _workbook(path) as workbook:
        if "checks" in tables:
            [(case,)] = connection.execute("SELECT name FROM study").fetchall()
            training = {"case": case}
            if "convergence" in tables:
                training |= (
                    connection.sql("SELECT arg_max(lower_bound, iteration) AS lower_bound FROM convergence")
                    .pl()
                    .row(0, named=True)
                )
            figures = [
                (name, value) for name, value in (training | read_headlines(connection)).items() if name != "checks"
            ]
            _add_sheet(workbook, "summary", ("figure", "value"), figures)
        for table in _SUMMARY_SHEETS:
            if table in tables:
                _add_table(workbook, connection, table)


@contextmanager
def _workbook(path: Path) -> Iterator[Workbook]:
    try:
        with Workbook(str(path), {"constant_memory": True, "remove_timezone": True}) as workbook:
            yield workbook
    except FileCreateError as error:
        raise error.args[0] from None  # the system's own error


def _add_table(workbook: Workbook, connection: Connection, table: str) -> None:
    [(count,)] = connection.execute(f"SELECT count(*) FROM {identifier(table)}").fetchall()
    if count > MOST_ROWS:
        raise ResultsError(
            f"{table} has {count:,} rows, and a sheet holds {MOST_ROWS:,}.\n"
            "Export it as .csv or .parquet, or export one of the views that sum it up."
        )
    batches = connection.sql(f"FROM {identifier(table)}").to_arrow_reader(_ROWS_PER_BATCH)
    rows = (row for batch in batches for row in zip(*map(as_cells, pl.DataFrame(batch)), strict=True))
    _add_sheet(workbook, table, batches.schema.names, rows)


def _add_sheet(workbook: Workbook, name: str, titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    sheet, bold = workbook.add_worksheet(name[:_LONGEST_SHEET_NAME]), workbook.add_format({"bold": True})
    day, moment = (workbook.add_format({"num_format": form}) for form in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
    sheet.freeze_panes(1, 0)
    for column, title in enumerate(titles):
        sheet.set_column(column, column, max(20, len(title) + 2))
        sheet.write_string(0, column, title, bold)
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values):
            match value:
                case None:
                    pass
                case str():
                    sheet.write_string(row, column, value)
                case bool():
                    sheet.write_boolean(row, column, value)
                case date():
                    sheet.write_datetime(row, column, value, moment if isinstance(value, datetime) else day)
                case float() if not isfinite(value):  # Excel has no such numbers
                    sheet.write_string(row, column, str(value))
                case _:
                    sheet.write_number(row, column, value)
