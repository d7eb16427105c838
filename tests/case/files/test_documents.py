import json
import unicodedata
from datetime import date
from typing import Annotated, Literal

import pytest
from pydantic import Field

from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.problems import Problems
from tests.support.files import case_files, only_error

TEXT = '{\n  "name": "São Simão",\n  "power": [1.5, 2]\n}\n'
YAML = "name: São Simão\npower: [1.5, 2]\n"
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]


def read_json(folder, content):
    files, problems = case_files(folder, "a.json", content)
    return files.raw("a.json"), problems


def read_yaml(folder, content):
    _, problems = case_files(folder, "a.yaml", content)
    return load_yaml(folder / "a.yaml", problems), problems


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("read", "text"), [(read_json, TEXT), (read_yaml, YAML)])
def test_encodings_give_the_same_data(tmp_path, read, text, encoding):
    data, problems = read(tmp_path, text.replace("\n", "\r\n").encode(encoding))
    assert (data, problems.errors) == ({"name": "São Simão", "power": [1.5, 2]}, [])
    assert ["São Simão" in warning.message for warning in problems.warnings] == [True] * (encoding == "cp1252")


def test_separate_accents_are_composed(tmp_path):
    assert read_json(tmp_path, unicodedata.normalize("NFD", TEXT))[0]["name"] == "São Simão"


@pytest.mark.parametrize(
    ("content", "place", "expected"),
    [
        (TEXT.replace("2]", "2,]"), "line 3", "Remove the comma"),
        (TEXT.replace('",', '"'), "line 3, column 3", "missing comma"),
        ('{"a": 2,5}', "line 1, column 9", "with a point"),
        ("// note\n" + TEXT, "line 1, column 1", "no comments"),
        ("{'a': 1}", "line 1, column 2", "double quotes"),
        ('{"a": True}', "line 1, column 7", "lower case"),
        ('{"a": "C:\\cases"}', "line 1", "backslash"),
        (TEXT[:-3], "line 3", "ends early"),
        (
            '{"a": {"b": "}\\"{",\n"c": {"b": 1},\n"\\u0062": 2}}',
            "line 3",
            "b: this key is given twice; the first is on line 1",
        ),
        (TEXT.encode().replace("Simã".encode(), b"Sim\xe3"), "line 2", "bytes in another"),
        ("[1]", "", "not an object"),
        ("null", "", "not an object"),
        ('{"a": ' + "1" * 5000 + "}", "", "thousands of digits"),
    ],
    ids=range(13),
)
def test_json_faults_name_the_place(tmp_path, content, place, expected):
    _, problems = read_json(tmp_path, content)
    assert expected in only_error(problems)
    assert problems.errors[0].entity.startswith(place)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a:\n  b: 1\n  c: 2\n  'b': 3\n", "line 4, b: this key is given twice; the first is on line 2"),
        ("a: !!python/object/apply:os.getcwd []\n", "is not allowed"),
        ("a: &x [*x]\n", "inside its own anchor"),
        ("a: *x\n", "undefined alias"),
        ("a:\n\tb: 1\n", "not tabs"),
        ("a: 1\n---\nb: 2\n", "single document"),
        ("a: b\x07\n", "line 1, column 5: it has a control character"),
        ("# nothing\n", "no content"),
    ],
)
def test_yaml_faults_name_the_cause(tmp_path, content, expected):
    data, problems = read_yaml(tmp_path, content)
    assert data is None
    assert expected in only_error(problems)


def test_yaml_numbers_mean_what_they_show(tmp_path):
    data, _ = read_yaml(tmp_path, "a: [1e6, 2.E-1, 010, 1_000, 1:30, 2024-02-29, 2023-02-29]\nb:\xa02\n")
    assert data == {"a": [1e6, 0.2, 10, 1000, "1:30", date(2024, 2, 29), "2023-02-29"], "b": 2}


def test_yaml_anchors_and_merges_work(tmp_path):
    assert read_yaml(tmp_path, "a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\n")[0]["b"] == {"x": 1, "y": 3}


class Flat(Document):
    type: Literal["flat"]
    level_m: float


class Sloped(Document):
    type: Literal["sloped"]
    slope: Annotated[float, Field(gt=0)]


class Plant(Document):
    id: int
    name: str
    built: date | None = None
    flow: float | tuple[float, ...] = 0
    tailrace: Annotated[Flat | Sloped, Field(discriminator="type")] | None = None


class Plants(Document):
    plants: Annotated[tuple[Plant, ...], Field(min_length=1)]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"biult": None}, "biult: this key is not known.\nDid you mean built?"),
        ({"tailrace": {"type": "flat", "levl_m": 1}}, "tailrace.levl_m: this key is not known.\nDid you mean level_m?"),
        ({"tailrace": {"type": "flat"}}, "tailrace.level_m: this key is required.\nAdd it."),
        ({"tailrace": {"type": "Flat"}}, 'tailrace: its type is "Flat".\nDid you mean "flat"?'),
        ({"tailrace": {"type": "sloped", "slope": -1}}, "tailrace.slope: it is -1.\nGive a value above 0."),
        ({"built": "31/01/2020"}, 'built: it is "31/01/2020".\nGive a date written as YYYY-MM-DD.'),
        ({"flow": "much\x1b"}, 'flow: it is "much\\x1b".\nGive a number or a list.'),
        ({"flow": float("nan")}, "flow: it is NaN.\nGive a finite number."),
        ({"flow": [1, "2"]}, 'flow[1]: it is the text "2".\nGive a number, with no quotes or commas.'),
    ],
)
def test_a_fault_is_one_message_about_the_entity(keys, expected):
    problems = Problems()
    assert validate({"plants": [{"id": 42, "name": "Sobradinho", **keys}]}, Plants, problems, "a.json") is None
    assert only_error(problems) == f"a.json, plant 42 (Sobradinho), {expected}"


def test_a_fault_in_every_entry_stays_a_short_report():
    problems = Problems()
    validate({"plants": [{"id": id_, "nmae": "x"} for id_ in range(3000)]}, Plants, problems, "a.json")
    assert "too many to list" in problems.errors[0].message
    assert [error.fix for error in problems.errors[1:]] == ["Did you mean name?"] * 5


def entities(folder, document):
    files, problems = case_files(folder, "a.json", json.dumps(document))
    return files.entities("a.json", "plants", Plant, "plant"), problems


def test_a_faulty_entry_does_not_hide_the_others(tmp_path):
    listed = [{"id": 1, "name": "A"}, {"id": 2, "name": "B", "flow": float("inf")}, {"id": 1.0, "name": "C"}]
    found, problems = entities(tmp_path, {"$schema": "x", "plants": listed})
    assert ([plant.name for plant in found.valid], found.broken_ids, found.complete) == (["A"], {2}, True)
    assert [error.message for error in problems.errors] == [
        "it is Infinity.",
        "this id is given twice; the first is plant 1 (A).",
    ]


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ({"plant": []}, "Did you mean plants?"),
        ({}, "plants: this key is required"),
        ({"plants": {}}, "Give a list"),
        ({"plants": [3]}, "plant number 1 in the list: it is 3"),
        ({"plants": [{"id": 2**40, "name": "A"}]}, "out of range"),
    ],
)
def test_unknown_ids_leave_the_list_incomplete(tmp_path, document, expected):
    found, problems = entities(tmp_path, document)
    assert not found.complete
    assert expected in only_error(problems)
