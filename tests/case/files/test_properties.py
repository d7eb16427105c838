import json
from datetime import date

import polars as pl
import yaml
from hypothesis import given
from hypothesis import strategies as st

from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.settings.schema import ConfigFile
from tests.support.cases import known_answer_case
from tests.support.files import case_files, read_table
from tests.support.properties import seeded

FLOATS = st.floats(-1e15, 1e15)
ROWS = st.lists(
    st.tuples(st.integers(-(2**31), 2**31), st.dates(date(1000, 1, 1)), FLOATS, st.none() | FLOATS),
    min_size=1,
    max_size=5,
    unique_by=lambda row: row[:2],
)
NAMES = ["hydro_id", "date", "value_m3s", "weight"]
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
WORDS = st.text('ab é"\\{}[],:#\n', max_size=6)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | FLOATS | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=8,
)
SYMBOLS = st.sampled_from([*(bytes([byte]) for byte in b"\"',;\t\n :-.[]{}&*!|>?%e09/\\\0\xe9\xff"), b"", b"<<: "])


@st.composite
def damaged(draw, clean):
    data = bytearray(clean)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 3))] = draw(SYMBOLS | st.binary(max_size=2))
    return bytes(data)


def is_well_worded(problems):
    return all(error.file and error.message.isprintable() and error.fix for error in problems.errors)


@seeded()
@given(ROWS, st.sampled_from([",.", ";,", "\t."]), ENCODINGS, st.sampled_from(["\n", "\r\n", "\n\n"]), st.booleans())
def test_any_table_survives_any_dialect_to_the_last_digit(tmp_path, rows, marks, encoding, line_end, has_title):
    separator, decimal = marks
    lines = [separator.join("" if cell is None else str(cell).replace(".", decimal) for cell in row) for row in rows]
    text = line_end.join(["Vazões"] * has_title + [separator.join(NAMES), *lines])
    assert read_table(tmp_path, text.encode(encoding))[0] == rows


@seeded()
@given(
    st.lists(st.dates(date(1900, 1, 1)), min_size=1, max_size=4, unique=True), st.sampled_from(["%d/%m/%Y", "%m/%d/%Y"])
)
def test_dates_are_right_or_refused_as_ambiguous(tmp_path, days, form):
    rows, problems = read_table(tmp_path, "hydro_id,date,value_m3s\n" + "".join(f"0,{day:{form}},1\n" for day in days))
    if any(day.day > 12 for day in days) or all(day.day == day.month for day in days):
        assert [row[1] for row in rows] == days
    else:
        assert "ambiguous" in problems.errors[0].message


@seeded()
@given(st.dictionaries(WORDS, VALUES, max_size=3), ENCODINGS)
def test_any_data_survives_json_and_yaml(tmp_path, data, encoding):
    files, problems = case_files(tmp_path, "a.json", json.dumps(data, ensure_ascii=False).encode(encoding))
    (tmp_path / "a.yaml").write_bytes(yaml.safe_dump(data, allow_unicode=True).encode(encoding))
    assert files.raw("a.json") == data == load_yaml(tmp_path / "a.yaml", problems)


@seeded()
@given(damaged(b'Title\nhydro_id;date;value_m3s;weight\n0;31/01/2020;"1.234,5";\n7;2020-02-01 00:00;-2e3;1\n'))
def test_damaged_csv_is_read_or_refused(tmp_path, content):
    assert is_well_worded(read_table(tmp_path, content)[1])


@seeded()
@given(st.data())
def test_damaged_parquet_is_read_or_refused(tmp_path, data):
    frame = pl.DataFrame([(0, date(2020, 1, 1), 1.5, "2"), (1, date(2020, 2, 1), 2.5, None)], NAMES, orient="row")
    frame.write_parquet(tmp_path / "clean", compression="uncompressed")
    content = bytearray((tmp_path / "clean").read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    assert is_well_worded(read_table(tmp_path, bytes(content), "parquet")[1])


@seeded()
@given(damaged(b'{"a": [1.5e3, {"b": "x\\"", "c": null}],\n "b": {"a": true, "aa": -1}}'))
def test_damaged_json_is_read_or_refused(tmp_path, content):
    files, problems = case_files(tmp_path, "a.json", content)
    assert files.raw("a.json") is not None or problems.errors
    assert is_well_worded(problems)


@seeded()
@given(damaged(b'a: &x {b: [1_0, 2.5e3, 2020-01-01 10:00:00+01], c: "t\\u00e9"}\nd:\n  <<: *x\n  e: |\n    text\n'))
def test_damaged_yaml_is_read_or_refused(tmp_path, content):
    _, problems = case_files(tmp_path, "a.yaml", content)
    assert (load_yaml(tmp_path / "a.yaml", problems) is None) == bool(problems.errors)
    assert is_well_worded(problems)


@seeded()
@given(st.data(), st.booleans(), VALUES | st.floats())
def test_a_wrong_value_anywhere_is_accepted_or_explained(data, is_config, value):
    case = known_answer_case()
    case.fpha_hydro()
    document, model = (case.config, ConfigFile) if is_config else (case.entries("hydros")[1], HydroEntry)
    holder = document
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or data.draw(st.booleans()):
            break
        holder = holder[key]
    holder[key] = value
    problems = Problems()
    assert (validate(document, model, problems, "a.json") is None) == bool(problems.errors)
    assert is_well_worded(problems)
    assert all(
        error.field.partition(".")[0].partition("[")[0] in document for error in problems.errors if not error.entity
    )
