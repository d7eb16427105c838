"""A table as its file has it, before its columns are matched and converted."""

import re
import unicodedata
from dataclasses import dataclass

import polars as pl

from cobre_pipeline.case.files.messages import UnreadableError
from cobre_pipeline.case.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

_INDEX_NAMES = ("index", "level_0", "unnamed_0", "index_level_0", "row_names", "rowname")
_FIRST_INDEX_HEADINGS = ("", "#", "X", "...1")


@dataclass(frozen=True)
class Sheet:
    headings: tuple[str, ...]  # as written
    cells: tuple[pl.Series, ...]  # by column; blank text is null
    rows: pl.Series  # the user's row numbers
    separator: str = ""  # of a CSV file

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(column_name, self.headings))

    def is_row_label(self, at: int) -> bool:
        """Whether a column holds the row numbers that pandas and R write."""
        heading = self.headings[at].strip()
        return column_name(heading) in _INDEX_NAMES or (at == 0 and heading in _FIRST_INDEX_HEADINGS)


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


def as_text(cells: pl.Series) -> pl.Series:
    """Numbers get a form that cannot be taken for one with a thousands separator."""
    text = cells.cast(pl.String)
    return text.str.replace(r"(\.[0-9]{3})$", "${1}0") if cells.dtype.is_numeric() else text


def trimmed(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().replace("", None)
