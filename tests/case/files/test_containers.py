"""Workbooks and zipped cases."""

import os
import shutil
import zipfile
from datetime import date

import polars as pl
import pytest
import xlsxwriter

from cobre_pipeline.case.files import archive
from cobre_pipeline.case.files.tables import workbook
from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError
from tests.support.cases import known_answer_case
from tests.support.files import only_error, read_table
from tests.support.solve import Model

HEADER = ["hydro_id", "date", "value_m3s"]
DAY = date(1931, 1, 1)


def book_of(folder, edit=None, **sheets):
    with xlsxwriter.Workbook(folder / "made.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
        if edit:
            edit(sheet)
    return (folder / "made.xlsx").read_bytes()


def test_numbers_keep_every_digit_beside_text(tmp_path):
    values = [1.236, 577, 1.234567890123456e-12, "2.5"]
    rows = [["A title"], [], HEADER, *([at, DAY, value] for at, value in enumerate(values))]
    table, _ = read_table(tmp_path, book_of(tmp_path, data=rows), "xlsx")
    assert table == [(at, DAY, float(value), None) for at, value in enumerate(values)]


@pytest.mark.parametrize(
    ("cells", "values"),
    [(["1.344", "1.344,5", 80.25], [1344, 1344.5, 80.25]), (["84,125", "0,5", 80], [84.125, 0.5, 80])],
)
def test_numbers_stored_as_text_settle_their_own_decimal_mark(tmp_path, cells, values):
    rows = [HEADER, *([at, DAY, cell] for at, cell in enumerate(cells))]
    table, _ = read_table(tmp_path, book_of(tmp_path, data=rows), "xlsx")
    assert [row[2] for row in table] == values


@pytest.mark.parametrize("text", ["1.344", "84,125"])
def test_true_numbers_do_not_settle_the_decimal_mark_of_text(tmp_path, text):
    rows = [HEADER, [0, DAY, 80.5], [1, DAY, text]]
    error = only_error(read_table(tmp_path, book_of(tmp_path, data=rows), "xlsx")[1])
    assert f'row 3: the text "{text}" is ambiguous' in error


@pytest.mark.parametrize(("name", "notes"), [("Flows", [HEADER, [0, DAY, 4]]), ("Sheet2", [["Read me", "first"]])])
def test_the_sheet_that_is_named_as_the_table_or_alone_looks_like_one_is_read(tmp_path, name, notes):
    table, problems = read_table(tmp_path, book_of(tmp_path, Notes=notes, **{name: [HEADER, [0, DAY, 5]]}), "xlsx")
    assert table == [(0, DAY, 5.0, None)]
    assert '"Notes"' in problems.warnings[0].message


REFUSED = {
    "error cell": (
        lambda sheet: sheet.write_formula("D2", "=1/0", None, "#DIV/0!"),
        "cell D2: it holds the error #DIV/0!",
    ),
    "bare formula": (lambda sheet: sheet.write_formula("C2", "=1+1", None, ""), "never been calculated"),
    "far cell": (lambda sheet: sheet.write("XFD1048576", 1), "reaches to cell XFD1048576"),
    "true": (lambda sheet: sheet.write("C2", True), 'row 2, value_m3s: "true" is not a finite number'),
    "text that may be thousands": (lambda sheet: sheet.write_string("C2", "1.236"), "is ambiguous"),
    "serial date": (lambda sheet: sheet.write("B2", 43862), "serial number"),
}


@pytest.mark.parametrize(("edit", "expected"), REFUSED.values(), ids=REFUSED)
def test_a_faulty_cell_is_named(tmp_path, edit, expected):
    assert expected in only_error(read_table(tmp_path, book_of(tmp_path, edit, data=[HEADER, [0, DAY, 5]]), "xlsx")[1])


def test_a_faulty_workbook_is_named(tmp_path, monkeypatch):
    rows = [HEADER, [0, DAY, 5]]
    sound = book_of(tmp_path, data=rows)
    for content, expected in (
        (book_of(tmp_path, old=rows, new=rows), "nothing tells which"),
        (book_of(tmp_path, data=[]), "is empty"),
        (sound[:-100], "damaged"),
        (b"hydro_id,date", "not a workbook"),
    ):
        assert expected in only_error(read_table(tmp_path, content, "xlsx")[1])
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", len(sound))
    assert "once unpacked" in only_error(read_table(tmp_path, sound, "xlsx")[1])


def test_a_case_of_workbooks_has_the_same_optimum(tmp_path):
    root = known_answer_case(min_final_hm3=0.216).write(tmp_path)
    for path in list(root.rglob("*.parquet")):
        pl.read_parquet(path).write_excel(path.with_suffix(".xlsx"))
        path.unlink()
    assert Model(root).optimum() == pytest.approx(29_612.5)


def test_a_workbook_beside_its_table_is_its_source(tmp_path):
    root = known_answer_case().write(tmp_path)
    warnings, source = load_case(root).warnings, root / "scenarios/load_seasonal_stats.xlsx"
    source.write_text("not read")
    assert load_case(root).warnings == warnings
    os.utime(source, (0, source.stat().st_mtime + 3600))
    assert any("was saved later" in warning.message for warning in load_case(root).warnings)


@pytest.mark.parametrize("top", [".", "case"])
def test_a_zipped_case_has_the_same_optimum_and_follows_its_archive(tmp_path, top):
    for floor, optimum in ((0.216, 29_612.5), (None, 4_287.5)):
        root = known_answer_case(min_final_hm3=floor).write(tmp_path)
        model = Model(shutil.make_archive(tmp_path / "Março", "zip", root if top == "." else tmp_path, top))
        assert (model.case.name, model.optimum()) == ("Março", pytest.approx(optimum))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["config.json", "../beside.json"], "points outside"),
        (["a/config.json", "b/config.json"], "several cases: a, b"),
        (["notes.txt"], "no case in this archive"),
        (["config.json", "long" * 10], "once unpacked"),
    ],
)
def test_a_faulty_archive_is_refused(tmp_path, monkeypatch, names, expected):
    monkeypatch.setattr(archive, "MAX_ARCHIVE_BYTES", 2000)
    with zipfile.ZipFile(tmp_path / "case.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        for name in names:
            packed.writestr(name, name * 50)
    with pytest.raises(CaseError, match=expected):
        load_case(tmp_path / "case.zip")
