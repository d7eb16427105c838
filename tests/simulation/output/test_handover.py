from datetime import date

from pytest import approx

from tests.support.cases import CaseBuilder, window
from tests.support.simulate import simulated


def test_a_commitment_for_after_the_study_is_listed_in_the_stage_that_makes_it(tmp_path):
    """With a lead of two stages, the first commits for the third stage, and the second for April."""
    case = CaseBuilder(stages=3)
    case.bus(20)
    thermal = case.thermal(anticipated_config={"lead_stages": 2})
    later = [{"stage_id": stage, "cost_per_mwh": 25, "min_mw": mw, "max_mw": 40} for stage, mw in ((3, 7), (4, 9))]
    case.boundary["thermals"].append(
        {"thermal_id": thermal, "commitments": [window(0, 2, value_mw=10)], "post_study_bounds": later}
    )
    case.documents["stages.json"]["post_study_thermal_stages"] = [{"id": t, **window(t, t + 1)} for t in (3, 4)]
    lanes = simulated(case, tmp_path, 3)["anticipated_lanes"]
    assert lanes.select("stage_id", "delivery_date", "delivery_end_date", "deposited_decision_mw").rows() == [
        (1, 20250401, date(2025, 5, 1), approx(7)),
        (2, 20250501, date(2025, 6, 1), approx(9)),
    ]
