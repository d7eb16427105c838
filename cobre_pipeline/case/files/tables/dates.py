"""Cells to dates. Day and month are told apart only where the table settles their order."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Literal

import polars as pl

from cobre_pipeline.case.files.messages import folded
from cobre_pipeline.case.files.tables.decimals import Converted, Flaw

Order = Literal["day first", "month first"]

_TIME = r"[T ]\s*[0-9]{1,2}:[0-9:.]+\s*(Z|UTC|[AP]M|[-+][0-9:]+)?$"
_MIDNIGHT = r"[T ]\s*(0?0:[0:.]+\s*(Z|UTC|[-+][0-9:]+)?|12:[0:.]+\s*AM)$"
_YEAR_FIRST = r"^([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})$"
_YEAR_LAST = r"^([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})$"
_YEAR_AND_MONTH = r"^([0-9]{4})[-/]([0-9]{1,2})$"
_MONTH_AND_YEAR = r"^([0-9]{1,2})[-/]([0-9]{4})$"
_SHORT_YEAR = r"^([0-9]{1,2}[-/. ])?(\p{L}{3,9}\.?|[0-9]{1,2})[-/ ][0-9]{2}$"
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
MONTHS = {"sept": 9} | {
    form: month for names in _MONTH_NAMES for month, name in enumerate(names.split(), 1) for form in (name, name[:3])
}
_MOST_DATES_IN_WORDS = 250_000  # more days than the years that a history may span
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
        message = "is not a date: its year has two digits, which leaves the century open."
        flaws.append(Flaw(values.is_null() & text.str.contains(_SHORT_YEAR), message, "Write the year in four digits."))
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
    """A month alone stands for its first day."""
    distinct = text.drop_nulls().unique()
    in_words = distinct.filter(distinct.str.contains(r"\p{L}{3}"))
    numeric = {words: iso for words in in_words.head(_MOST_DATES_IN_WORDS) if (iso := _from_words(words))}
    written = pl.lit(distinct.replace(numeric) if numeric else distinct)
    forms = (
        (_YEAR_FIRST, "$1-$2-$3"),
        (_YEAR_LAST, "$3-$1-$2" if month_first else "$3-$2-$1"),
        (_YEAR_AND_MONTH, "$1-$2-1"),
        (_MONTH_AND_YEAR, "$2-$1-1"),
    )
    dates = pl.coalesce(
        written.str.extract(pattern, 0).str.replace(pattern, reordered).str.to_date("%Y-%m-%d", strict=False)
        for pattern, reordered in forms
    )
    return text.replace_strict(distinct, pl.select(dates).to_series(), default=None, return_dtype=pl.Date)


def _from_words(text: str) -> str | None:
    """ "jan/2012", "1 de fevereiro de 2012" or "Feb 1, 2012" as year-month-day."""
    parts = [part for part in re.findall(r"[0-9]+|[^-0-9/., ]+", folded(text[:60])) if part not in ("de", "of", "o")]
    months = [MONTHS[part] for part in parts if part in MONTHS]
    years = [part for part in parts if len(part) == 4 and part.isdecimal()]
    days = [part for part in parts if len(part) <= 2 and part.isdecimal()]
    if len(months) == len(years) == 1 and len(days) == len(parts) - 2 <= 1:
        return f"{years[0]}-{months[0]}-{days[0] if days else 1}"
    return None
