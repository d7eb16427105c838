"""One sheet of an Excel workbook, as it was last calculated."""

import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl

from cobre_pipeline.case.files.archive import opened_zip
from cobre_pipeline.case.files.messages import Faults, UnreadableError, described, printable
from cobre_pipeline.case.files.tables.decimals import decimal_marks, to_floats
from cobre_pipeline.case.files.tables.header import header_rank, refuse_data_above
from cobre_pipeline.case.files.tables.sheet import Sheet, as_text, check_shape, column_name, trimmed
from cobre_pipeline.case.files.text import other_format, read_bytes
from cobre_pipeline.case.limits import MAX_ROWS_ABOVE_HEADER, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from cobre_pipeline.case.problems import some

_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]+)"'
_FILLED_CELL = re.compile(_CELL + rb"[^>]*(?<!/)>(?!</)")
_ERROR_CELL = re.compile(_CELL + rb'[^>]* t="e"[^>]*>.{0,9000}?(#[A-Z/0_]+[!?]?)</', re.DOTALL)
_UNCALCULATED_CELL = re.compile(_CELL + rb'(?![^>]* t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_SAVE = "Save it from a spreadsheet program as .xlsx, or export the table as CSV."
_SHEET_NAME_CHARACTERS = 31  # Excel's limit


def read_workbook(path: Path, faults: Faults) -> Sheet:
    data = read_bytes(path, MAX_WORKBOOK_BYTES)
    if not data.startswith(b"PK"):
        kind = "protected by a password, or in the older .xls format" if data.startswith(b"\xd0\xcf") else None
        raise UnreadableError(f"it is {kind or other_format(data) or ('not a workbook' if data else 'empty')}.", _SAVE)
    try:
        with opened_zip(data, MAX_WORKBOOK_BYTES, "workbook") as parts:
            sheets = _filled_sheets(parts)
        book = fastexcel.read_excel(data)
        name = _choose_sheet(book, sheets, path.stem, faults)
        _check_extent(sheets[name])
        _check_values(sheets[name])
        # Numbers lose digits as text, and text is guessed at as a number; only a true number is also a boolean.
        text, number, boolean = (
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
            for kind in ("string", "float", "boolean")
        )
    except (KeyError, ElementTree.ParseError, fastexcel.FastExcelError):
        raise UnreadableError("this workbook is damaged, or is some other kind of archive.", _SAVE) from None
    header_row = _find_header(text.head(MAX_ROWS_ABOVE_HEADER + 1).fill_null("").rows(), name)
    readings = zip(*(frame.slice(header_row).get_columns() for frame in (text, number, boolean)), strict=True)
    columns = [_texts_and_numbers(*column) for column in readings]
    marks = decimal_marks(texts for texts, _ in columns)
    headings = tuple(heading or "" for heading in text.row(header_row - 1))
    rows = pl.int_range(header_row + 1, text.height + 1, eager=True)
    return Sheet(headings, tuple(_typed(*column, marks, rows) for column in columns), rows)


def _filled_sheets(parts: zipfile.ZipFile) -> dict[str, bytes]:
    """The XML of each visible sheet that has a value, by name."""
    links = ElementTree.fromstring(parts.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    sheets = {}
    for sheet in ElementTree.fromstring(parts.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        xml = parts.read(posixpath.normpath(targets[link]).lstrip("/"))
        if sheet.get("state", "visible") == "visible" and re.search(rb"<(\w+:)?(v|is)>", xml):
            sheets[sheet.get("name", "")] = xml
    return sheets


def _choose_sheet(book: fastexcel.ExcelReader, sheets: dict[str, bytes], table: str, faults: Faults) -> str:
    """The only one, or the one named as the file, or the only one whose header names an id or a time."""
    if not sheets:
        raise UnreadableError("the workbook is empty.", "Fill it in, or delete it if it is optional.")
    wanted = column_name(table[:_SHEET_NAME_CHARACTERS])
    chosen = [name for name in sheets if len(sheets) == 1 or column_name(name) == wanted]
    chosen = chosen or [name for name, xml in sheets.items() if _has_keys(book, name, xml)]
    if len(chosen) != 1:
        message = f"it has the sheets {some(map(described, sheets))}, and nothing tells which is the table."
        raise UnreadableError(message, f"Name that sheet {table[:_SHEET_NAME_CHARACTERS]}, or remove the others.")
    if others := [described(name) for name in sheets if name != chosen[0]]:
        message = f"only the sheet {described(chosen[0])} is read, and not {some(others)}."
        faults.warn("", "", message, "Hide the other sheets if that is as meant.")
    return chosen[0]


def _has_keys(book: fastexcel.ExcelReader, name: str, xml: bytes) -> bool:
    _check_extent(xml)
    top = book.load_sheet(name, header_row=None, n_rows=MAX_ROWS_ABOVE_HEADER + 1, dtypes="string").to_polars()
    return any(rank and rank[0] for rank in map(header_rank, top.fill_null("").rows()))


def _check_extent(xml: bytes) -> None:
    """The library fills in the whole rectangle of the cells, so one far away would take all the memory."""
    letters, rows = set(), 0
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2][:12]))
    last = max(letters, key=lambda column: (len(column), column), default=b"")
    columns = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(last)))
    if rows * columns > MAX_WORKBOOK_CELLS:
        message = f"the sheet reaches to cell {last.decode()}{rows}; the limit is {MAX_WORKBOOK_CELLS:,} cells."
        raise UnreadableError(message, "Clear what lies outside the table, or export it as CSV or Parquet.")
    check_shape(rows, columns, 0)


def _check_values(xml: bytes) -> None:
    """The library takes an error or a bare formula for an empty cell."""
    if found := _ERROR_CELL.search(xml):
        place = f"cell {(found[1] + found[2]).decode()}"
        raise UnreadableError(f"it holds the error {found[3].decode()}.", "Correct or clear the cell.", place)
    if found := _UNCALCULATED_CELL.search(xml):
        place = f"cell {(found[1] + found[2]).decode()}"
        raise UnreadableError("this formula has never been calculated.", "Open the workbook and save it again.", place)


def _find_header(top_rows: list[tuple[str, ...]], sheet: str) -> int:
    ranks = [(rank, -row) for row, cells in enumerate(top_rows, start=1) if (rank := header_rank(cells))]
    if not ranks:
        raise UnreadableError(f"the sheet {printable(sheet)} has no header.", "Add a row of column names.")
    header_row = -max(ranks)[1]
    refuse_data_above(enumerate(top_rows[: header_row - 1], start=1), header_row)
    return header_row


def _texts_and_numbers(text: pl.Series, number: pl.Series, boolean: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each cell is in one of the two. Dates become text, in the ISO form."""
    text = trimmed(text)
    is_number = (boolean.is_not_null() & ~text.is_in(["true", "false"])).fill_null(False)
    return text.set(is_number, None), number.set(~is_number, None)


def _typed(texts: pl.Series, numbers: pl.Series, marks: set[str], rows: pl.Series) -> pl.Series:
    """A column of numbers alone is numeric.

    A true number has no decimal mark, so only the other cells of text can say what the text "1.236" means.
    """
    marked = texts.set(~texts.str.contains("[.,]").fill_null(False), None)
    if marked.count():
        values, (*doubts, _not_a_number) = to_floats(marked, "", marks)
        for doubt in doubts:
            for at in doubt.where.arg_true().head(1):
                message = f"the text {described(texts[at])} {doubt.message}"
                raise UnreadableError(message, "Store it as a number, and not as text.", f"row {rows[at]}")
        is_number = values.is_finite().fill_null(False)
        texts, numbers = texts.set(is_number, None), values.zip_with(is_number, numbers)
    return as_text(numbers).zip_with(texts.is_null(), texts) if texts.count() else numbers
