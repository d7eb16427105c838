"""Tables as CSV and JSON."""

import json
from datetime import date, time
from decimal import Decimal
from math import isfinite

import polars as pl

# A spreadsheet runs text that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def csv_text(frame: pl.DataFrame, header: bool = True) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe; numbers are left alone."""
    cells = pl.DataFrame([_defused(as_cells(column)).alias(str(at)) for at, column in enumerate(frame)])
    titles = _defused(pl.Series(frame.columns, dtype=pl.String)).to_frame().transpose()
    return (titles.write_csv(include_header=False) if header else "") + cells.write_csv(include_header=False)


def json_text(frame: pl.DataFrame) -> str:
    """A list with one object for each row."""
    return json.dumps(_plain(frame.to_dicts()), ensure_ascii=False, indent=2)


def as_cells(column: pl.Series) -> pl.Series:
    """What is no number, date or truth value becomes text."""
    if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Date, pl.Datetime, pl.Time, pl.Null):
        return column
    if column.dtype != pl.String:
        values = (_plain(value) for value in column.to_list())
        texts = [each if each is None or isinstance(each, str) else json.dumps(each) for each in values]
        column = pl.Series(texts, dtype=pl.String)
    return column


def _defused(cells: pl.Series) -> pl.Series:
    return cells.str.replace(_FORMULA, "'${1}") if cells.dtype == pl.String else cells


def _plain(value: object) -> object:
    match value:
        case float():
            return value if isfinite(value) else None
        case None | int() | str():
            return value
        case Decimal():
            return int(value) if value == value.to_integral_value() else float(value)
        case list():
            return [_plain(each) for each in value]
        case dict():
            return {str(name): _plain(each) for name, each in value.items()}
        case date() | time():
            return value.isoformat()
    return str(value)
