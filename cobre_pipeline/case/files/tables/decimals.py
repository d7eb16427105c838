"""Cells to numbers. A mark is taken as decimal or as thousands only where the table settles which it is."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

_POINT = r"^[-+]?(([0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_COMMA = r"^[-+]?(([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?|,[0-9]+)([eE][-+]?[0-9]+)?$"
_GROUPED_BY_SPACES = r"^[-+]?[1-9][0-9]{0,2}( [0-9]{3})+([.,][0-9]*)?$"
_UNMARKED = r"^[-+]?[1-9][0-9]*$"
_UNGROUPED = r"^[-+]?[0-9]{4,}$"
_LARGEST_WHOLE = 2**53
_MIXED_MARKS = (
    "is ambiguous, because the table has both decimal points and decimal commas.",
    "Use one decimal mark throughout, and no thousands separator.",
)
_AMBIGUOUS_MARK = (
    "is ambiguous, because its mark may be a decimal mark or a thousands separator.",
    "Remove the thousands separator, or show one more decimal.",
)
_LIKELY_DECIMAL = (
    "is read with a decimal point, though nothing in the table shows that it is not a thousands separator.",
    _AMBIGUOUS_MARK[1],
)


class Flaw(NamedTuple):
    where: pl.Series
    message: str  # follows the cell's value
    fix: str
    is_error: bool = True


class Converted(NamedTuple):
    values: pl.Series
    flaws: tuple[Flaw, ...] = ()


def decimal_marks(columns: Iterable[pl.Series]) -> set[str]:
    """The decimal marks of the cells that can be read in one way only."""
    marks = set()
    for cells in columns:
        if cells.dtype == pl.String and _has_marks(cells):
            text = _tidy(cells)
            by_point, by_comma = text.str.contains(_POINT), text.str.contains(_COMMA)
            marks |= {mark for mark, only in ((".", by_point & ~by_comma), (",", by_comma & ~by_point)) if only.any()}
    return marks


def to_floats(cells: pl.Series, separator: str, marks_of_table: set[str]) -> Converted:
    if cells.dtype == pl.Float64 and np.isfinite(cells.to_numpy()).sum() == cells.count():
        return Converted(cells)
    flaws: tuple[Flaw, ...] = ()
    if cells.dtype == pl.String and _has_marks(cells):
        values, flaws = _from_text(_tidy(cells), separator, marks_of_table)
    elif cells.dtype == pl.Float32:
        values = cells.cast(pl.String).cast(pl.Float64)  # by its shortest digits, so that 0.1 stays 0.1
    elif cells.dtype.is_numeric() or cells.dtype == pl.String:
        values = cells.cast(pl.Float64, strict=False)
    else:
        values = pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    not_finite = cells.is_not_null() & ~values.is_finite().fill_null(False)
    fix = "Write the number alone, as in -12.5; a value that is optional may be left empty."
    return Converted(values, (*flaws, Flaw(not_finite, "is not a finite number.", fix)))


def to_integers(cells: pl.Series, separator: str, marks_of_table: set[str]) -> Converted:
    if cells.dtype in (pl.Int32, pl.UInt32):
        return Converted(cells.cast(pl.Int64))
    values, flaws = to_floats(cells, separator, marks_of_table)
    fraction = Flaw(values != values.floor(), "is not a whole number.", "Correct it.")
    large = Flaw(values.abs() >= _LARGEST_WHOLE, "is too large.", "Correct it.")
    return Converted(values.cast(pl.Int64, strict=False), (*flaws, fraction, large))


def _has_marks(text: pl.Series) -> bool:
    return text.str.contains(r"[^-0-9]").any()


def _tidy(cells: pl.Series) -> pl.Series:
    if not cells.str.contains(r"[^!-~]").any():
        return cells
    text = cells.str.normalize("NFKC").str.replace_all("−", "-", literal=True)
    # NFKC would also turn 10² into 102.
    text = cells.zip_with(cells.str.contains(r"\p{No}"), text)
    return text.str.replace_all(" ", "", literal=True).zip_with(text.str.contains(_GROUPED_BY_SPACES), text)


def _from_text(text: pl.Series, separator: str, marks_of_table: set[str]) -> Converted:
    marks = decimal_marks([text]) or marks_of_table
    by_point, by_comma = text.str.contains(_POINT), text.str.contains(_COMMA)
    mark = "," if marks == {","} or (separator == ";" and marks != {"."}) else "."
    thousands = "." if mark == "," else ","
    flaws: tuple[Flaw, ...] = ()
    if not marks and mark == ".":
        flaws = _doubts_of_points(text, by_point & by_comma, separator)
    elif len(marks) != 1:
        doubtful = text.str.contains(thousands, literal=True) & (by_point | by_comma)
        flaws = (Flaw(doubtful, *(_MIXED_MARKS if marks else _AMBIGUOUS_MARK)),)
    plain = text.str.replace_all(thousands, "", literal=True).str.replace(",", ".", literal=True)
    values = plain.cast(pl.Float64, strict=False)
    return Converted(values.set(~(by_comma if mark == "," else by_point).fill_null(True), None), flaws)


def _doubts_of_points(text: pl.Series, either_way: pl.Series, separator: str) -> tuple[Flaw, ...]:
    """Where no cell settles the decimal mark, 1.236 may be a little over 1 or a little over 1,000.

    A column that writes 1236 elsewhere has no thousands separators. Between commas, and with no whole number beside
    it, the point is a decimal one in all likelihood.
    """
    with_comma, with_point = (either_way & text.str.contains(mark, literal=True) for mark in ",.")
    comma = Flaw(with_comma, *_AMBIGUOUS_MARK)
    if text.str.contains(_UNGROUPED).any():
        return (comma,)
    if separator == "," and not text.str.contains(_UNMARKED).any():
        return comma, Flaw(with_point, *_LIKELY_DECIMAL, is_error=False)
    return (Flaw(with_comma | with_point, *_AMBIGUOUS_MARK),)
