"""The names of studies."""

from dataclasses import replace

import pytest

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.catalog.home import prepare_home
from cobre_pipeline.study.catalog.registry import end_reservations, last_study, register, reserve_names, studies_in
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.options.declared import Options
from tests.support import dispatches
from tests.support.cases import known_answer_case


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DAGSTER_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("COBRE_PIPELINE_OUTPUTS", raising=False)
    prepare_home()


def any_name(name, output):
    return True


def test_two_cases_of_one_name_are_two_studies(tmp_path):
    entries = studies_in([known_answer_case().write(tmp_path / folder) for folder in "ab"])
    assert [(entry.name, entry.output) for entry in entries] == [
        (name, tmp_path / "outputs" / name) for name in ("case", "case_2")
    ]


def test_a_study_that_the_ui_shows_keeps_its_name_when_its_case_runs_elsewhere(tmp_path):
    [shown] = reserve_names(studies_in([case := known_answer_case().write(tmp_path)]), any_name)
    (tmp_path / "elsewhere").mkdir()
    assert register(replace(shown, name="", output=tmp_path / "elsewhere"), any_name).name == "case_2"
    assert [entry.name for entry in studies_in([case])] == ["case", "case_2"]
    end_reservations()
    assert [entry.name for entry in studies_in([case])] == ["case_2"]


def test_the_ui_shows_a_study_under_another_name_if_another_home_has_its_own(tmp_path):
    known_answer_case().write(tmp_path)
    (file := tmp_path / "studies.yaml").write_text("studies: [{name: a, case: case}, {name: a_2, case: case}]")
    reserve_names(studies_in([file]), lambda name, output: name != "a")
    assert [(entry.name, entry.output.name) for entry in studies_in([file])] == [("a_3", "a"), ("a_2", "a_2")]


def test_a_study_keeps_the_options_of_its_studies_file(tmp_path):
    case = known_answer_case().write(tmp_path)
    (file := tmp_path / "studies.yaml").write_text("studies: [{name: a, case: case, options: {iterations: 3}}]")
    [listed] = studies_in([file])
    listed.output.mkdir(parents=True)
    register(listed, any_name)
    register(replace(listed, name="", options=Options()), any_name)  # as `run case --output outputs/a` does
    assert [(entry.name, entry.options.iterations) for entry in studies_in([case])] == [("a", 3)]


def test_a_dispatch_of_the_first_release_is_found_through_the_home(tmp_path):
    file, output = dispatches.write(tmp_path, dispatches.document()), tmp_path / "out"
    output.mkdir()
    with pytest.raises(CaseError, match="no study has run here"):
        last_study(output)
    register(StudyEntry("", file, output), any_name)
    assert last_study(output).case == file
