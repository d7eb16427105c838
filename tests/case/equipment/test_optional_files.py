import pytest

from tests.case.edits import refusal, warnings_of
from tests.support.cases import CaseBuilder
from tests.support.solve import Model


def one_hour():
    case = CaseBuilder(stages=1, hours=[1], deficit_cost=1000)
    case.bus(10)
    return case


def test_a_case_needs_no_thermals_file(tmp_path):
    case = one_hour()
    del case.documents["system/thermals.json"]
    assert Model(case.write(tmp_path)).optimum() == pytest.approx(10 * 1000)


def test_a_misspelt_thermals_file_is_not_taken_for_none(tmp_path):
    case = one_hour()
    case.documents["system/thermal.json"] = case.documents.pop("system/thermals.json")
    assert "Did you mean system/thermals.json?" in refusal(case, tmp_path)


def test_several_buses_without_a_lines_file_get_a_warning(tmp_path):
    case = one_hour()
    del case.documents["system/lines.json"]
    assert not warnings_of(case, tmp_path)
    case.bus(10)
    (warning,) = warnings_of(case, tmp_path)
    assert "each bus must meet its load alone" in warning
