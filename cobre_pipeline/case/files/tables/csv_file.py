"""CSV as spreadsheets save it: any separator, titles above the header, blank rows."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import polars as pl

from cobre_pipeline.case.files.messages import Faults, UnreadableError, described
from cobre_pipeline.case.files.tables.header import header_rank, refuse_data_above
from cobre_pipeline.case.files.tables.sheet import Sheet, check_shape, trimmed
from cobre_pipeline.case.files.text import place_in, read_text
from cobre_pipeline.case.limits import MAX_CSV_BYTES, MAX_CSV_LINE_CHARACTERS, MAX_ROWS_ABOVE_HEADER, MAX_TABLE_ROWS

_SEPARATORS = ",;\t| "
_LONG_LINE = re.compile(rf"^.{{{MAX_CSV_LINE_CHARACTERS + 1}}}", re.MULTILINE)
_BATCH_CELLS = 200_000


def read_csv(path: Path, faults: Faults) -> Sheet | None:
    data = _within_limits(read_text(path, MAX_CSV_BYTES, faults))
    separator, header_row = _find_header(data)
    records = _records(data, separator, header_row)
    *titles, (_, headings) = islice(records, header_row)
    refuse_data_above(titles, header_row)
    while not headings[-1].strip():
        headings.pop()
    if _lacks_row_label_heading(data, separator, header_row, len(headings)):
        headings.insert(0, "")
    lines = data.count(b"\n") - header_row + (not data.endswith(b"\n"))
    check_shape(lines, len(headings), lines * len(headings))
    filled = _filled(records, len(headings), separator, faults)
    batches = iter(lambda: list(islice(filled, _BATCH_CELLS // len(headings))), [])
    schema = {"row": pl.Int64(), **{str(at): pl.String() for at in range(len(headings))}}
    frames = (pl.DataFrame(list(zip(*batch, strict=True)), schema, orient="col") for batch in batches)
    rows, *cells = pl.concat([pl.DataFrame(schema=schema), *frames], rechunk=True).get_columns()
    if not headings[0].strip():
        cells = [column.replace("NA", None) for column in cells]  # R, which numbers its rows, has no empty cell
    return None if faults else Sheet(tuple(headings), tuple(map(trimmed, cells)), rows, separator)


def _within_limits(text: str) -> bytes:
    if (lines := text.count("\n")) > MAX_TABLE_ROWS + MAX_ROWS_ABOVE_HEADER + 1:
        check_shape(lines - 1, 0, 0)
    if long_line := _LONG_LINE.search(text):
        message = f"this line is longer than the limit of {MAX_CSV_LINE_CHARACTERS:,} characters."
        raise UnreadableError(message, "Put each row on its own line.", place_in(text, long_line.start()))
    return text.encode()


def _records(data: bytes, separator: str, loose_rows: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number that a spreadsheet shows beside it. The first `loose_rows` may have stray quotes."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    loose, strict = (csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=s) for s in (False, True))
    row = 0
    try:
        for row, cells in enumerate(chain(islice(loose, loose_rows), strict), start=1):
            yield row, cells
    except csv.Error:
        fix = "Close the quotes, and put the separator right after them."
        raise UnreadableError("a quoted cell does not end properly.", fix, f"row {row + 1}") from None


def _find_header(data: bytes) -> tuple[str, int]:
    """The separator and the header's row. A space separates cells only where nothing else does."""
    candidates = []
    top_rows = MAX_ROWS_ABOVE_HEADER + 1
    for separator in _SEPARATORS:
        with suppress(UnreadableError):  # the quotes may make sense with another separator
            for row, cells in islice(_records(data, separator, top_rows), top_rows):
                if (rank := header_rank(cells)) and (separator != " " or (rank[0] and "_" in "".join(cells))):
                    candidates.append((rank[0], separator != " ", rank[1], -row, separator))
    if not candidates:
        first_line = described(data[:200].decode(errors="ignore").strip().partition("\n")[0])
        fix = "Add a row of column names, separated by commas, semicolons or tabs."
        raise UnreadableError(f"it has no header; it begins with {first_line}.", fix)
    *_, row, separator = max(candidates)
    return separator, -row


def _lacks_row_label_heading(data: bytes, separator: str, header_row: int, width: int) -> bool:
    """R's write.table numbers the rows and gives that column no heading, so every row has one cell too many."""
    if separator == "," and not re.search(rb'^"[0-9]+",', data, re.MULTILINE):
        return False  # with no quotes around the numbers, the extra cell may come of a decimal comma
    rows = (cells for _, cells in islice(_records(data, separator, header_row), header_row, None) if cells)
    labels = set()
    for cells in rows:
        if len(cells) != width + 1 or not cells[0].isdecimal() or not cells[-1].strip() or cells[0] in labels:
            return False
        labels.add(cells[0])
    return bool(labels)


def _filled(
    records: Iterator[tuple[int, list[str]]], width: int, separator: str, faults: Faults
) -> Iterator[tuple[int | str, ...]]:
    """The rows that are not blank, each with its number first."""
    for row, cells in records:
        if not "".join(cells).strip():
            continue
        if len(cells) == width or (len(cells) > width and not "".join(cells[width:]).strip()):
            yield row, *cells[:width]
            continue
        fix = "Give each row one cell for each column, empty or not."
        if len(cells) > width and separator == ",":
            fix = "A decimal comma or a thousands comma needs semicolons between the cells; else name the column."
        count = f"{len(cells):,} cells"
        if len(cells) == 1:
            count, fix = f"only {described(cells[0])}", "Remove notes below the header, and use its separator."
        faults.add(f"row {row}", "", f"it has {count}, but the header has {width} cells.", fix)
