"""init, schema, and validate for scripts."""

import json

import pytest
from click.testing import CliRunner

import cobre_pipeline
from cobre_pipeline.case.case import KINDS
from cobre_pipeline.case.files.layout import INPUTS
from cobre_pipeline.case.json_schemas import document_models
from cobre_pipeline.cli.main import commands


def invoke(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def verdict(path):
    result = invoke("validate", path, "--format", "json")
    answer = json.loads(result.stdout)
    assert result.exit_code == (0 if answer["valid"] else 2)
    return answer


@pytest.fixture
def case(tmp_path):
    assert invoke("init", tmp_path / "mine").exit_code == 0
    return tmp_path / "mine"


def test_the_new_case_is_valid_and_is_never_overwritten(case):
    answer = verdict(case)
    assert (answer["name"], answer["sizes"]["stages"], answer["errors"]) == ("mine", 12, [])
    assert [warning["field"] for warning in answer["warnings"]] == ["policy.boundary"]
    assert invoke("init", case).exit_code == 2


def test_a_drought_in_the_new_case_sheds_load_and_invents_no_water(case, tmp_path):
    drought = [{"scale": "inflow", "by": 0.1}]
    cobre_pipeline.run(case, tmp_path / "dry", changes=drought, iterations=1, simulations=1, workers=1)
    costs = invoke("query", tmp_path / "dry", "SELECT kind FROM cost_breakdown WHERE mean_cost > 1").output.split()
    assert "deficit" in costs
    assert "inflow_penalty" not in costs


def test_each_file_of_the_new_case_links_to_a_schema_of_its_keys(case):
    for path in (path for path in case.rglob("*.json") if path.parent.name != "schemas"):
        document = json.loads(path.read_text(encoding="utf-8"))
        schema = json.loads((path.parent / document["$schema"]).read_text(encoding="utf-8"))
        assert set(schema.get("required", ())) <= document.keys() <= schema["properties"].keys()


def test_every_json_input_has_a_schema(tmp_path):
    inputs = INPUTS | {file for kind in KINDS.values() for file in kind.files}
    assert document_models().keys() == {name for name in inputs if name.endswith(".json")}
    assert invoke("schema", tmp_path).exit_code == 0
    thermal = json.loads((tmp_path / "thermals.schema.json").read_text())["$defs"]["ThermalEntry"]
    assert (thermal["properties"]["bus_id"]["type"], thermal["additionalProperties"]) == ("integer", False)


def test_errors_come_as_data(case):
    thermals = case / "system/thermals.json"
    thermals.write_text(thermals.read_text().replace('"bus_id": 1', '"bus_id": 9', 1))
    (error,) = verdict(case)["errors"]
    assert (error["file"], error["kind"], error["subject"]) == (
        "system/thermals.json",
        "unknown_id",
        {"type": "bus", "id": 9},
    )
    assert "no such directory" in verdict(case / "nowhere")["errors"][0]["message"]


def test_a_studies_file_gets_a_verdict_on_each_study(case):
    studies = case.parent / "studies.yaml"
    studies.write_text("studies:\n- {name: good, case: mine, output: a}\n- {name: bad, case: nowhere, output: b}\n")
    answer = verdict(studies)
    assert {name: study["valid"] for name, study in answer["studies"].items()} == {"good": True, "bad": False}
    assert {error["study"] for error in answer["errors"]} == {"bad"}
