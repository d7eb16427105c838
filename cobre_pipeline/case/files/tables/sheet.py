"""A table as its file has it, before its columns are matched and converted."""

import re
import unicodedata
from dataclasses import dataclass

import polars as pl

from cobre_pipeline.case.files.messages import UnreadableError
from cobre_pipeline.case.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS


@dataclass(frozen=True)
class Sheet:
    headings: tuple[str, ...]  # as written
    cells: tuple[pl.Series, ...]  # by column; blank text is null
    rows: pl.Series  # the user's row numbers
    separator: str = ""  # of a CSV file

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(column_name, self.headings))


def column_name(heading: str) -> str:
    """ "Hydro ID" is hydro_id, and "Value (m³/s)" is value_m3s."""
    folded = unicodedata.normalize("NFKC", heading[:200]).casefold().replace("/", "")
    return re.sub(r"[\W_]+", "_", folded).strip("_")


def check_shape(rows: int, columns: int, cells: int) -> None:
    for count, limit, noun in (
        (rows, MAX_TABLE_ROWS, "rows"),
        (columns, MAX_TABLE_COLUMNS, "columns"),
        (cells, MAX_TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise UnreadableError(f"it has {count:,} {noun}; the limit is {limit:,}.", f"Remove the unused {noun}.")


def trimmed(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().replace("", None)
