"""Copying Parquet files into the database."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from cobre_pipeline.results.connection import Connection

# With each plant's stages together, what does not change with time forms runs, which DuckDB stores once.
# On the national case that saves a fifth of the database.
_COMPACT_ORDER: dict[str, Sequence[str | pl.Expr]] = {
    "hydros": ("hydro_id",),
    "hydro_bus_generation": ("hydro_id", "bus_id"),
    "thermals": ("thermal_id",),
    "inflow_lags": ("hydro_id", pl.col("stage_id") - pl.col("lag_index")),
}
_ROWS_WORTH_ORDERING = 10_000
_ROWS_PER_INSERT = 50_000


def parts_of(path: Path) -> list[Path]:
    return sorted(path.glob("*.parquet")) if path.is_dir() else [path]


def load_table(connection: Connection, path: Path) -> None:
    """A file, or a folder of parts, becomes the table of its stem."""
    for at, rows in enumerate(_pieces(path)):
        if path.stem in _COMPACT_ORDER and len(rows) >= _ROWS_WORTH_ORDERING:
            rows = pl.DataFrame(rows).sort("scenario_id", *_COMPACT_ORDER[path.stem], maintain_order=True).to_arrow()
        if at:
            connection.from_arrow(rows).insert_into(path.stem)
        else:
            connection.from_arrow(rows).create(path.stem)


def _pieces(path: Path) -> Iterator[pa.Table]:
    """Whole row groups, which hold whole scenarios. There is at least one piece, so that the columns are known."""
    held: list[pa.Table] = []
    for part in parts_of(path):
        with part.open("rb") as file, pq.ParquetFile(file) as reader:
            held = held or [reader.schema_arrow.empty_table()]
            for group in range(reader.num_row_groups):
                if sum(map(len, held)) >= _ROWS_PER_INSERT:
                    yield pa.concat_tables(held)
                    held = []
                held.append(reader.read_row_group(group, use_threads=False))
    yield pa.concat_tables(held)
