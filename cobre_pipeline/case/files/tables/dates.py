"""Cells to dates. Day and month are told apart only where the table settles their order."""

from collections.abc import Iterable
from datetime import date
from typing import Literal

import polars as pl

from cobre_pipeline.case.files.tables.decimals import Converted, Flaw

Order = Literal["day first", "month first"]

_TIME = r"[T ]\s*[0-9]{1,2}:[0-9:.]+\s*(Z|UTC|[AP]M|[-+][0-9:]+)?$"
_MIDNIGHT = r"[T ]\s*(0?0:[0:.]+\s*(Z|UTC|[-+][0-9:]+)?|12:[0:.]+\s*AM)$"
_YEAR_FIRST = r"^([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})$"
_YEAR_LAST = r"^([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})$"
_MONTH_NAME = r"^([0-9]{1,2})[-/ ]([A-Za-z]{3})[-/ ]([0-9]{4})$"
_FIX = "Write dates as YYYY-MM-DD."


def day_order(columns: Iterable[pl.Series]) -> Order | None:
    """The order of dates like 01/02/2024, if the table allows only one."""
    texts = [_without_time(cells) for cells in columns if cells.dtype == pl.String]
    if not texts:
        return None
    text = pl.concat(texts).unique()
    text = text.filter(text.str.contains(_YEAR_LAST))
    first, second, year = (text.str.extract(_YEAR_LAST, group).cast(pl.Int64) for group in (1, 2, 3))
    day_first, month_first = (first > 12).any(), (second > 12).any()
    if not (day_first or month_first):
        # The first of every month for years, since nobody records only the first twelve days of January.
        for_years = year.n_unique() > 1
        day_first = for_years and (first == 1).all() and second.n_unique() == 12
        month_first = for_years and (second == 1).all() and first.n_unique() == 12
    if day_first == month_first:
        return None
    return "day first" if day_first else "month first"


def to_dates(cells: pl.Series, order: Order | None) -> Converted:
    flaws = []
    if cells.dtype == pl.Date:
        values = cells
    elif cells.dtype == pl.Datetime:
        values = cells.cast(pl.Date, strict=False)
        flaws.append(_time_of_day(values.cast(cells.dtype, strict=False) != cells))
    else:
        written = cells.cast(pl.String)
        text = _without_time(written)
        values, other_way = _parse(text, order == "month first"), _parse(text, order != "month first")
        flaws.append(_time_of_day(written.str.contains(_TIME) & ~written.str.contains(_MIDNIGHT)))
        if order is None:
            message = "is ambiguous, because the table does not settle whether the day or the month comes first."
            flaws.append(Flaw(values.ne_missing(other_way), message, _FIX))
        message = "is a number, perhaps a spreadsheet's serial number, and not a date."
        flaws.append(Flaw(text.str.contains(r"^[0-9]+([.,][0-9]+)?$"), message, _FIX))
    in_range = values.is_between(date.min, date.max).fill_null(False)
    return Converted(values, (*flaws, Flaw(cells.is_not_null() & ~in_range, "is not a date.", _FIX)))


def _time_of_day(where: pl.Series) -> Flaw:
    return Flaw(
        where, "has a time of day, so a time zone may have moved its date.", "Give the date alone, or midnight."
    )


def _without_time(text: pl.Series) -> pl.Series:
    return text.str.replace(_TIME, "")


def _parse(text: pl.Series, month_first: bool) -> pl.Series:
    distinct = text.drop_nulls().unique()
    written = pl.lit(distinct)
    forms = (
        (_YEAR_FIRST, "$1-$2-$3", "%Y-%m-%d"),
        (_YEAR_LAST, "$3-$1-$2" if month_first else "$3-$2-$1", "%Y-%m-%d"),
        (_MONTH_NAME, "$3-$2-$1", "%Y-%b-%d"),
    )
    dates = pl.coalesce(
        written.str.extract(pattern, 0).str.replace(pattern, reordered).str.to_date(form, strict=False)
        for pattern, reordered, form in forms
    )
    return text.replace_strict(distinct, pl.select(dates).to_series(), default=None, return_dtype=pl.Date)
