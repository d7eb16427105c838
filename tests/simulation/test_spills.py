import pytest

from cobre_pipeline.case.problems import CaseError
from tests.support.cases import CaseBuilder
from tests.support.simulate import simulated


def with_crest(case, crest_hm3):
    case.entries("hydros")[-1]["reservoir"]["spillway_crest_hm3"] = crest_hm3


def test_a_spill_is_flagged_below_the_crest_or_far_from_full(tmp_path):
    case, forced = CaseBuilder(stages=1), {"spillage": {"min_spillage_m3s": 10}}
    case.penalties["hydro"]["spillage_cost"] = 1
    case.bus()
    case.hydro(inflow_m3s=300, max_turbined_m3s=0)  # it overflows
    case.hydro(**forced)
    with_crest(case, 40)
    case.hydro(**forced)
    with_crest(case, 60)
    case.hydro()  # it spills nothing
    with_crest(case, 60)
    case.hydro(inflow_m3s=300, max_turbined_m3s=0)  # full at its flood-control limit
    case.row("constraints/hydro_bounds", hydro_id=4, stage_id=0, max_storage_hm3=55)
    result = simulated(case, tmp_path, 1)
    assert result["hydros.spill_far_from_full"] == [False, True, True, False, False]
    assert result["hydros.spill_below_crest"] == [False, False, True, False, False]


def test_a_crest_above_the_reservoir_is_refused(tmp_path):
    case = CaseBuilder(stages=1)
    case.bus()
    case.hydro()
    with_crest(case, 350)
    with pytest.raises(CaseError, match=r"spillway_crest_hm3: 350 hm³ is above the reservoir's maximum"):
        case.load(tmp_path)
