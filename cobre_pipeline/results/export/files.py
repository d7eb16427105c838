"""A table, or the summary, as a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from cobre_pipeline.results.connection import Connection, identifier, reading, relations
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.export.text import csv_text
from cobre_pipeline.results.export.workbook import write_summary, write_table
from cobre_pipeline.results.query import QUERY_MEMORY_MB

_SUMMARY = "summary"
_ROWS_PER_BATCH = 100_000


def export(database: Path, table: str, destination: Path) -> None:
    """Write a table or view in the format that the suffix of `destination` names, a batch of rows at a time."""
    name, suffix = table.lower(), destination.suffix.lower()
    write = {".csv": _write_csv, ".parquet": _write_parquet, ".xlsx": write_table}.get(suffix)
    if write is None:
        raise ResultsError(f"{destination}: cannot tell the format.\nEnd the name with .csv, .parquet or .xlsx.")
    if name == _SUMMARY and suffix != ".xlsx":
        raise ResultsError(f"{destination}: the summary is a workbook of several sheets.\nEnd the name with .xlsx.")
    with reading(database, memory_mb=QUERY_MEMORY_MB) as connection:
        names = sorted({*relations(connection), _SUMMARY})
        if name not in names:
            close = get_close_matches(name, names, n=1)
            fix = f"Did you mean {close[0]}?" if close else f"There are: {', '.join(names)}."
            raise ResultsError(f"{database}: there is no table or view named {table}.\n{fix}")
        with replacing(destination) as partial:
            if name == _SUMMARY:
                write_summary(connection, partial)
            else:
                write(connection, name, partial)


@contextmanager
def replacing(destination: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `destination` once it is whole."""
    partial = destination.with_name(f".{destination.name}.partial")
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.unlink(missing_ok=True)
            yield partial
            partial.replace(destination)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ResultsError(f"{destination}: {error.strerror or error}.\nChoose another place.") from None


def _batches(connection: Connection, table: str) -> pa.RecordBatchReader:
    return connection.sql(f"FROM {identifier(table)}").to_arrow_reader(_ROWS_PER_BATCH)


def _write_csv(connection: Connection, table: str, path: Path) -> None:
    batches = _batches(connection, table)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_text(pl.DataFrame(batches.schema.empty_table())))
        for batch in batches:
            file.write(csv_text(pl.DataFrame(batch), header=False))


def _write_parquet(connection: Connection, table: str, path: Path) -> None:
    batches = _batches(connection, table)
    with path.open("wb") as file, pq.ParquetWriter(file, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
