import csv
import json
import zipfile

import polars as pl
import pytest

from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.export import csv_text, export, json_text, workbook
from cobre_pipeline.results.query import query
from tests.support.studies import HOSTILE_NAMES


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("table", ["hydros", "water_values", "fpha_fit_report", "batteries", "study"])
def test_a_table_or_view_exports_whole(hostile, tmp_path, table):
    expected = query(hostile, f"FROM {table}")
    for suffix in ("csv", "parquet"):
        export(hostile, table, tmp_path / f"table.{suffix}")
    assert pl.read_parquet(tmp_path / "table.parquet").sort("*").equals(expected.sort("*"))
    text = pl.read_csv(tmp_path / "table.csv")
    assert (text.columns, len(text)) == (expected.columns, len(expected))


def test_names_stay_text_in_the_database_and_in_a_spreadsheet(hostile, tmp_path):
    names = query(hostile, "SELECT name FROM hydro_info UNION ALL SELECT name FROM thermal_info")["name"]
    assert tuple(names) == HOSTILE_NAMES[2:]
    exported = []
    for table in ("hydro_info", "thermal_info"):
        export(hostile, table, tmp_path / "names.csv")
        exported += [row["name"] for row in csv_rows(tmp_path / "names.csv")]
    assert exported == ["'=1+1", *HOSTILE_NAMES[3:5], "'@SUM(A1)", HOSTILE_NAMES[6]]


def test_a_workbook_keeps_text_as_text_and_numbers_as_numbers(hostile, tmp_path):
    export(hostile, "water_values", path := tmp_path / "values.xlsx")
    sheet, expected = pl.read_excel(path), query(hostile, "FROM water_values")
    assert sheet.select("start_date", "hydro").equals(expected.select("start_date", "hydro"))
    assert sheet["mean_per_mwh"].to_list() == pytest.approx(expected["mean_per_mwh"].to_list(), rel=1e-14)
    assert "=1+1" in sheet["hydro"]
    assert b"<f>" not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")


def test_the_summary_workbook_has_the_headlines_and_the_main_views(known, tmp_path):
    export(known, "summary", tmp_path / "summary.xlsx")
    sheets = pl.read_excel(tmp_path / "summary.xlsx", sheet_id=0, raise_if_empty=False)
    assert float(dict(sheets["summary"].rows())["mean_cost"]) == pytest.approx(4287.5)
    assert sheets["deficit_risk"]["probability"].to_list() == [0, 0.25]


def test_a_table_too_long_for_a_sheet_is_refused(known, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 7)
    with pytest.raises(ResultsError, match="has 8 rows"):
        export(known, "costs", tmp_path / "costs.xlsx")
    assert not list(tmp_path.iterdir())


def test_numbers_keep_their_sign_and_every_digit():
    frame = pl.DataFrame({"=title": [-0.1 - 0.2, None], "text": ["-x", "a-b"]})
    assert csv_text(frame) == "'=title,text\n-0.30000000000000004,'-x\n,a-b\n"


def test_json_has_no_nan():
    assert json.loads(json_text(pl.DataFrame({"a": [float("nan"), 1.5]}))) == [{"a": None}, {"a": 1.5}]


@pytest.mark.parametrize(
    ("table", "name", "message"),
    [
        ("hydro", "a.csv", "Did you mean hydros"),
        ("costs", "a.ods", "cannot tell the format"),
        ("summary", "a.csv", "several sheets"),
        ('x"; --', "a.csv", "no table"),
    ],
)
def test_a_bad_request_writes_nothing(known, tmp_path, table, name, message):
    with pytest.raises(ResultsError, match=message):
        export(known, table, tmp_path / name)
    assert not list(tmp_path.iterdir())
