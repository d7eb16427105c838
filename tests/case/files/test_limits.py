import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from cobre_pipeline.case import limits
from cobre_pipeline.case.equipment.buses import BusEntry
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.files.tables import parquet_file
from cobre_pipeline.case.problems import Problems
from tests.support.files import COLUMNS, case_files, only_error, read_table


def nested(depth):
    return '{"a": ' + "[" * (depth - 1) + "]" * (depth - 1) + "}"


def refusal(path):
    problems = Problems()
    if path.suffix == ".yaml":
        load_yaml(path, problems)
    elif path.suffix == ".json":
        CaseFiles(path.parent, problems).entities(path.name, "buses", BusEntry, "bus")
    else:
        CaseFiles(path.parent, problems).table("a.parquet", COLUMNS)
    return only_error(problems)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("a.json", limits.MAX_DOCUMENT_BYTES),
        ("a.yaml", limits.MAX_YAML_BYTES),
        ("a.csv", limits.MAX_CSV_BYTES),
        ("a.parquet", limits.MAX_TABLE_BYTES),
    ],
)
def test_an_oversized_file_is_refused_by_its_size(tmp_path, name, limit):
    with (tmp_path / name).open("wb") as file:
        file.truncate(limit + 1)
    assert f"the limit is {limit // 2**20:,} MiB" in refusal(tmp_path / name)


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(50))
ALIAS_TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
PAST_LIMITS = {
    "deep JSON": ("a.json", lambda: nested(limits.MAX_NESTING + 1), "64 levels"),
    "open brackets": ("a.json", lambda: "[" * 100_000, "64 levels"),
    "values": ("a.json", lambda: '{"a": [' + "0," * limits.MAX_DOCUMENT_VALUES + "0]}", "3,000,000 values"),
    "entities": ("a.json", lambda: '{"buses": [' + "{}," * limits.MAX_ENTITIES + "{}]}", "50,001 entries"),
    "deep YAML": ("a.yaml", lambda: "[" * 100_000, "64 levels"),
    "alias bomb": ("a.yaml", lambda: ALIAS_BOMB, "1,000,000 values"),
    "alias tower": ("a.yaml", lambda: ALIAS_TOWER, "64 levels"),
    "long line": ("a.csv", lambda: "a_id,b\n" + "1," * limits.MAX_CSV_LINE_CHARACTERS, "line 2"),
    "columns": ("a.csv", lambda: ",".join(f"c{n}_id" for n in range(1001)), "1,001 columns"),
}


@pytest.mark.parametrize(("name", "content", "expected"), PAST_LIMITS.values(), ids=PAST_LIMITS)
def test_the_refusal_names_the_limit(tmp_path, name, content, expected):
    (tmp_path / name).write_text(content())
    assert expected in refusal(tmp_path / name)


@pytest.mark.parametrize("text", [nested(limits.MAX_NESTING), '{"a": "\\\\\\"' + "[" * 100 + '\\\\", "b": 1}'])
def test_nesting_within_the_limit_or_inside_text_is_read(tmp_path, text):
    files, _ = case_files(tmp_path, "a.json", text)
    assert "a" in files.raw("a.json")


def test_a_small_file_of_too_many_rows_is_refused_from_its_metadata(tmp_path):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table({"hydro_id": pa.nulls(limits.MAX_TABLE_ROWS + 1)}), path)
    assert path.stat().st_size < 100_000
    assert "20,000,001 rows" in refusal(path)


def test_a_small_file_that_decompresses_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_file, "MAX_TABLE_BYTES", 2**20)
    pq.write_table(pa.table({"hydro_id": ["0" * 2**21]}), tmp_path / "a.parquet", compression="zstd")
    assert "2.0 MiB once decompressed" in refusal(tmp_path / "a.parquet")


def test_one_long_text_in_every_row_is_not_expanded(tmp_path):
    ten_gigabytes = pa.DictionaryArray.from_arrays(pa.repeat(0, 100_000), ["9" * 10**5])
    pq.write_table(
        pa.table({"value_m3s": ten_gigabytes}),
        tmp_path / "a.parquet",
        store_schema=False,
        dictionary_pagesize_limit=2**30,
        write_statistics=False,
    )
    _, problems = read_table(tmp_path, (tmp_path / "a.parquet").read_bytes(), "parquet")
    assert any("99,995 more rows" in error.message for error in problems.errors)
