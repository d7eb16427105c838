"""What a page is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from cobre_pipeline.results.charts.chart import Chart
from cobre_pipeline.results.figures import figure

MOST_ROWS = 500
_ROWS_SHOWN = 10

Format = Callable[[Any], str]


@dataclass(frozen=True)
class Table:
    titles: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    shares: Sequence[float]  # of the longest bar, for each row; empty for no bars
    left_out: int
    shown: int  # before the rest is unfolded

    @staticmethod
    def of(
        frame: pl.DataFrame, formats: Mapping[str, Format] | None = None, bar: str | None = None, unfolded: bool = False
    ) -> "Table":
        """Column names are the titles. `bar` names a column to draw as bars too."""
        shown = frame.head(MOST_ROWS)
        numeric = [column.dtype.is_numeric() for column in shown]
        ways = [
            (formats or {}).get(name, (lambda value: figure(value, 3)) if is_number else str)
            for name, is_number in zip(shown.columns, numeric, strict=True)
        ]
        rows = [
            ["–" if value is None else way(value) for way, value in zip(ways, row, strict=True)] for row in shown.rows()
        ]
        sizes = shown[bar].cast(pl.Float64).fill_nan(0).fill_null(0).abs().to_list() if bar else []
        longest = max(sizes, default=0) or 1
        at_first = len(rows) if unfolded or len(rows) <= _ROWS_SHOWN + 2 else _ROWS_SHOWN
        shares = [size / longest for size in sizes]
        return Table(shown.columns, numeric, rows, shares, len(frame) - len(shown), at_first)


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    charts: Sequence[Chart] = ()
    table: Table | None = None
    legend: Sequence[tuple[str, str]] = ()  # shared by the charts
    view: str = ""  # where the database has the same figures

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")


def decimals(places: int) -> Format:
    return lambda value: f"{round(value, places) + 0.0:,.{places}f}"
