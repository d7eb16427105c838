import codecs
from datetime import date

import pytest

from tests.support.files import COLUMNS, case_files, only_error, read_table

HEADER = "hydro_id,date,value_m3s\n"
CLEAN = HEADER + "0,2020-01-31,1234.5\n7,2020-02-01,-0.25\n"
ROWS = [(0, date(2020, 1, 31), 1234.5, None), (7, date(2020, 2, 1), -0.25, None)]
BRAZILIAN = "hydro_id;date;value_m3s\r\n0;31/01/2020;1.234,5\r\n7;01/02/2020;-0,25\r\n"

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252": ("Vazões médias\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "semicolons with decimal commas": BRAZILIAN,
    "semicolons with decimal points": CLEAN.replace(",", ";"),
    "spaces between thousands": BRAZILIAN.replace("1.234", "1\xa0234"),
    "quoted decimal commas": HEADER + '0,2020-01-31,"1234,5"\n7,2020-02-01,"-0,25"\n',
    "quoted thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "titles": 'Inflows, "wet" run\nReport ID,12\n\n,,\n' + CLEAN,
    "separator line": "sep=;\n" + BRAZILIAN,
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "header in words": CLEAN.replace(HEADER, " Hydro ID ,DATE,Value (m³/s)\n"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "pandas index": ",hydro_id,date,value_m3s\n0,0.0,2020-01-31 00:00:00,1.2345E+3\n1,7.0,2020-02-01 00:00:00,-.25\n",
    "column order": "value_m3s,hydro_id,date\n1234.5,0,2020/1/31\n−0.25,7,2020/2/1\n",
    "month first": HEADER + "0,1/31/2020 12:00:00 AM,1234.5\n7,2/1/2020 12:00:00 AM,-0.25\n",
    "R's write.csv": '"",hydro_id,date,value_m3s,weight\n"1",0,2020-01-31,1234.5,NA\n"2",7,2020-02-01,-0.25,NA\n',
    "R's write.table": '"hydro_id" "date" "value_m3s"\n"1" 0 2020-01-31 1234.5\n"2" 7 2020-02-01 -0.25\n',
    "R's numbers read back": "X;hydro_id;date;value_m3s\n1;0;2020-01-31;1234,5\n2;7;2020-02-01;-0,25\n",
    "months in words": HEADER + '0,31 de janeiro de 2020,1234.5\n7,"Feb 1, 2020",-0.25\n',
    "month names": HEADER + "0,31-Jan-2020,1234.5\n7,1 Feb 2020,-0.25\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_variants_read_as_the_clean_file(tmp_path, content):
    assert read_table(tmp_path, content)[0] == ROWS


REFUSED = {
    "NaN": (CLEAN.replace("-0.25", "NaN"), 'hydro 7, row 3, value_m3s: "NaN" is not a finite number'),
    "NaN where optional": ("hydro_id,date,value_m3s,weight\n0,2020-01-01,1,nan\n", 'weight: "nan" is not a finite'),
    "overflow": (CLEAN.replace("-0.25", "1e999"), '"1e999" is not a finite number'),
    "superscript": (CLEAN.replace("-0.25", "10²"), '"10²" is not a finite number'),
    "empty cell": (CLEAN.replace("-0.25", ""), "row 3, value_m3s: an empty cell"),
    "fractional id": (CLEAN.replace("7,", "7.5,"), '"7.5" is not a whole number'),
    "huge id": (CLEAN.replace("7,", "9" * 30 + ","), "is too large"),
    "no such day": (CLEAN.replace("02-01", "02-30"), '"2020-02-30" is not a date'),
    "two-digit year": (CLEAN.replace("2020-02-01", "13/02/20"), '"13/02/20" is not a date: its year has two'),
    "serial date": (CLEAN.replace("2020-02-01", "43862"), "serial number"),
    "time of day": (CLEAN.replace("02-01", "02-01T03:00:00Z"), "time of day"),
    "day or month": (HEADER + "0,01/01/2020,1\n0,01/02/2020,1\n", 'row 3, date: "01/02/2020" is ambiguous'),
    "point or thousands": ("hydro_id;date;value_m3s\n0;2020-01-01;1.234\n", '"1.234" is ambiguous'),
    "comma or thousands": (HEADER + '0,2020-01-01,"1,234"\n', '"1,234" is ambiguous'),
    "both marks": (
        BRAZILIAN.replace("1.234", "1234").replace("-0,25", "-0.25"),
        "both decimal points and decimal commas",
    ),
    "bare decimal comma": (CLEAN.replace("-0.25", "-0,25"), "row 3: it has 4 cells, but the header has 3"),
    "cut short": (CLEAN[:-10], "row 3: it has 2 cells"),
    "open quote": (CLEAN.replace("7,", '"7,'), "row 3: a quoted cell does not end"),
    "total": (CLEAN + "Total,,1234.25\n", 'row 4, hydro_id: it has "Total" and no id'),
    "units": (CLEAN.replace(HEADER, HEADER + ",,m3/s\n"), "totals, units or notes"),
    "repeat": (CLEAN + "0,2020-01-31,5\n", "row 4: this row repeats the hydro_id, date of row 2"),
    "misspelt": (
        CLEAN.replace("value_m3s", "valeu_m3s"),
        "valeu_m3s: this column is not known.\nDid you mean value_m3s?",
    ),
    "misspelt optional": ("hydro_id,date,value_m3s,wieght\n0,2020-01-01,1,2\n", "Did you mean weight?"),
    "column twice": ("hydro_id,date,value_m3s,Date\n0,2020-01-01,1,2020-01-02\n", "date: 2 columns have this name"),
    "column missing": ("hydro_id,date\n0,2020-01-01\n", "value_m3s: this column is required"),
    "by block": ("hydro_id,block_id,date,value_m3s\n0,1,2020-01-01,1\n", "does not vary by block"),
    "no header": (CLEAN.removeprefix(HEADER), "it has no header"),
    "header sorted down": ("3,2020-01-01,1\n" + CLEAN, "row 1: these numbers lie above the header"),
    "empty": ("\ufeff\n", "the file is empty"),
    "workbook": (b"PK\x03\x04rest", "Excel workbook"),
}


@pytest.mark.parametrize(("content", "expected"), REFUSED.values(), ids=REFUSED)
def test_one_message_names_the_cause(tmp_path, content, expected):
    assert expected in only_error(read_table(tmp_path, content)[1])


@pytest.mark.parametrize("form", ["01/{month:02}/{year}", "{month}/1/{year}"])
def test_years_of_months_settle_the_order(tmp_path, form):
    firsts = [date(year, month, 1) for year in (1931, 1932) for month in range(1, 13)]
    lines = [f"0,{form.format(month=day.month, year=day.year)},1\n" for day in firsts]
    assert [row[1] for row in read_table(tmp_path, HEADER + "".join(lines))[0]] == firsts


def test_one_column_settles_the_decimal_mark_of_another(tmp_path):
    rows, _ = read_table(tmp_path, "hydro_id;date;value_m3s;weight\n0;2020-01-01;1.234;0,5\n")
    assert rows == [(0, date(2020, 1, 1), 1234.0, 0.5)]


def test_rows_are_numbered_as_in_a_spreadsheet(tmp_path):
    files, _ = case_files(tmp_path, "flows.csv", '"A title\nof two lines"\n\n' + CLEAN.replace("5\n7", "5\n\n7"))
    assert files.table("flows.parquet", COLUMNS)["row"].to_list() == [4, 6]


def test_an_unrelated_column_is_a_warning(tmp_path):
    rows, problems = read_table(tmp_path, CLEAN.replace("\n", ",Remarks\n"))
    assert rows == ROWS
    assert [warning.field for warning in problems.warnings] == ["Remarks"]


def test_a_header_alone_is_an_empty_table_with_a_warning(tmp_path):
    rows, problems = read_table(tmp_path, HEADER)
    assert (rows, [warning.message for warning in problems.warnings]) == ([], ["the table has a header and no rows."])


def of_one_plant(*values, separator=","):
    lines = [separator.join(("0", f"{2000 + at}-01-01", str(value))) for at, value in enumerate(values)]
    return HEADER.replace(",", separator) + "\n".join(lines)


@pytest.mark.parametrize("separator", ",;\t|")
def test_a_point_among_whole_numbers_may_separate_thousands(tmp_path, separator):
    assert '"1.236" is ambiguous' in only_error(read_table(tmp_path, of_one_plant(577, 1.236, separator=separator))[1])


@pytest.mark.parametrize(("other", "warnings"), [(1577, 0), (0.125, 0), (2.5, 0), (2.125, 1)])
def test_other_cells_show_that_a_point_is_decimal(tmp_path, other, warnings):
    rows, problems = read_table(tmp_path, of_one_plant(other, 1.236))
    assert ([row[2] for row in rows], len(problems.warnings)) == ([other, 1.236], warnings)


@pytest.mark.parametrize("code", [-9999, -999, -999.9, -99999, 9999, 999999, -32768])
def test_a_code_for_a_missing_value_is_refused(tmp_path, code):
    message = only_error(read_table(tmp_path, of_one_plant(50.5, -3, code))[1])
    assert f'row 4, value_m3s: "{code}" looks like a code for a missing value' in message


@pytest.mark.parametrize(("other", "value", "warnings"), [(-700, -999, 0), (8000, 9999, 0), (50, -99, 1), (50, 999, 1)])
def test_nines_that_may_be_real_are_read(tmp_path, other, value, warnings):
    rows, problems = read_table(tmp_path, of_one_plant(other, value))
    assert (rows[1][2], len(problems.warnings)) == (value, warnings)


def test_a_fault_in_every_row_is_counted(tmp_path):
    _, problems = read_table(tmp_path, HEADER + "".join(f"{hydro},2020-01-01,x\n" for hydro in range(1000)))
    assert len(problems.errors) == 5
    assert "995 more rows" in problems.errors[-1].message
