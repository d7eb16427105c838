"""Parquet, measured from its metadata before anything is decompressed."""

import json
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cobre_pipeline.case.files.messages import UnreadableError
from cobre_pipeline.case.files.tables.sheet import Sheet, check_shape, trimmed
from cobre_pipeline.case.files.text import check_bytes, other_format, read_bytes
from cobre_pipeline.case.limits import MAX_TABLE_BYTES

_MAX_CELL_CHARACTERS = 100  # no number or date is longer


def read_parquet(path: Path) -> Sheet:
    data = read_bytes(path, MAX_TABLE_BYTES)
    if not data.startswith(b"PAR1"):
        kind = other_format(data) or ("not a Parquet file" if data else "empty")
        raise UnreadableError(f"it is {kind}.", "Export the table again; a CSV file must have the ending .csv.")
    try:
        metadata = pq.read_metadata(pa.BufferReader(data))
        coded_text = _check_size(metadata)
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=coded_text).read(use_threads=False)
        table.validate(full=True)
        columns = [*zip(table.column_names, map(_plain, table.columns), strict=True), *_range_indexes(table)]
    except (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError):
        raise UnreadableError("this Parquet file is damaged or cut short.", "Export or copy it again.") from None
    rows = pl.int_range(1, table.num_rows + 1, eager=True)
    return Sheet(tuple(name for name, _ in columns), tuple(cells for _, cells in columns), rows)


def _check_size(metadata: pq.FileMetaData) -> list[str]:
    """Returns the text columns stored as dictionaries, where a few bytes may stand for one long text in every row."""
    check_shape(metadata.num_rows, metadata.num_columns, 0)
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    chunks = [(metadata.schema.column(at), group.column(at)) for group in groups for at in range(group.num_columns)]
    cells = sum(abs(chunk.num_values) for _, chunk in chunks)
    check_shape(sum(abs(group.num_rows) for group in groups), metadata.num_columns, cells)
    size = sum(max(chunk.total_uncompressed_size, chunk.num_values * column.length) for column, chunk in chunks)
    check_bytes(size, MAX_TABLE_BYTES, " once decompressed")
    return sorted(
        {column.path for column, chunk in chunks if column.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page}
    )


def _plain(column: pa.ChunkedArray) -> pl.Series:
    """Numbers, dates and text; any other type becomes its own name, which no reader takes for a value."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        parts = [_plain(pa.chunked_array([part.dictionary])).gather(pl.Series(part.indices)) for part in column.chunks]
        return pl.concat(parts) if parts else pl.Series(dtype=pl.Null)
    if pa.types.is_timestamp(kind):
        return pl.Series(pc.local_timestamp(column) if kind.tz else column)
    if pa.types.is_float16(kind):
        return pl.Series(column.cast(pa.float32()))
    if pa.types.is_decimal(kind):
        return pl.Series(column.cast(pa.large_string())).cast(pl.Float64)
    if kind in (pa.string(), pa.large_string(), pa.string_view(), pa.binary()):
        text = trimmed(pl.Series(column.cast(pa.large_string())))
        return text.zip_with(text.str.len_chars() <= _MAX_CELL_CHARACTERS, text.str.head(_MAX_CELL_CHARACTERS) + "…")
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or kind in (pa.date32(), pa.date64(), pa.bool_()):
        return pl.Series(column)
    return pl.Series(column.is_valid()).replace_strict({True: f"<{kind}>"[:60]}, default=None, return_dtype=pl.String)


def _range_indexes(table: pa.Table) -> list[tuple[str, pl.Series]]:
    """pandas stores an evenly spaced index, such as stage_id 0, 1, 2, in the metadata alone."""
    try:
        indexes = json.loads((table.schema.metadata or {})[b"pandas"])["index_columns"]
        named = [
            index for index in indexes if isinstance(index, dict) and index["name"] not in (None, *table.column_names)
        ]
        ranges = {str(index["name"]): range(index["start"], index["stop"], index["step"]) for index in named}
        return [(name, pl.Series(ids, dtype=pl.Int64)) for name, ids in ranges.items() if len(ids) == table.num_rows]
    except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
        return []  # a column that is needed will be reported as missing
