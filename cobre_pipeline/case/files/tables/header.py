"""Which of a sheet's top rows is its header."""

import re
from collections.abc import Iterable, Sequence

from cobre_pipeline.case.files.messages import UnreadableError
from cobre_pipeline.case.files.tables.sheet import column_name
from cobre_pipeline.case.files.tables.wide import TIME_NAMES

_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*\s*")


def header_rank(cells: Sequence[str]) -> tuple[bool, int] | None:
    """None for a row that cannot be a header. Of the rows that name an id or a time, the header has the most names."""
    names = [name for name in map(column_name, cells[:5000]) if name]
    has_time = not TIME_NAMES.keys().isdisjoint(names)
    # Beside a time, numbers are names too: of plants, or of months.
    names = [name for name in names if name[0].isalpha() or (has_time and name.removesuffix("_0").isdecimal())]
    return (has_time or any(name.endswith("id") for name in names), len(names)) if len(names) > 1 else None


def refuse_data_above(titles: Iterable[tuple[int, Sequence[str]]], header_row: int) -> None:
    for row, title in titles:
        if sum(bool(_NUMBER.fullmatch(cell)) for cell in title) >= 2 and _NUMBER.fullmatch(title[0]):
            message = f"these numbers lie above the header, which is row {header_row}."
            raise UnreadableError(message, "Move the header above all the data.", f"row {row}")
