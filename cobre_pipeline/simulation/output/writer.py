"""Result tables on disk. Each is a folder of Parquet parts, since one file's footer would grow without end."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.parquet as pq

BATCHES_PER_PART = 32


class TableWriter:
    """Use as a context manager. It replaces the parts that are there."""

    def __init__(self, directory: Path) -> None:
        self._directory, self._batches = directory, 0
        self._parts: dict[str, pq.ParquetWriter] = {}
        self._open = ExitStack()

    def __enter__(self) -> Self:
        for old in self._directory.glob("*.parquet/part-*.parquet"):
            old.unlink()
        return self

    def __exit__(self, *_: object) -> None:
        self._close_parts()

    def write(self, tables: Mapping[str, pa.Table]) -> None:
        part, within = divmod(self._batches, BATCHES_PER_PART)
        if not within:
            self._close_parts()
        for name, table in tables.items():
            if name not in self._parts and (len(table) or not part):
                folder = self._directory / f"{name}.parquet"
                folder.mkdir(parents=True, exist_ok=True)
                # Opened here, since Arrow takes only names that are Unicode.
                file = self._open.enter_context((folder / f"part-{part:05}.parquet").open("wb"))
                texts = [field.name for field in table.schema if pa.types.is_string(field.type)]
                # On the national case, dictionaries and byte-stream splitting both make the numbers larger.
                writer = pq.ParquetWriter(
                    file, table.schema, compression="zstd", compression_level=9, use_dictionary=texts
                )
                self._parts[name] = self._open.enter_context(writer)
            if len(table):
                self._parts[name].write_table(table)
        self._batches += 1

    def _close_parts(self) -> None:
        self._parts.clear()
        self._open.close()
