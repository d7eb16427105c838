"""Commitments and water in transit cross from a cycle's last stage into its first."""

import pytest

from tests.support.cases import CaseBuilder, window
from tests.support.solve import Model

RATE = 1e3  # so high that a few iterations settle the series


def cycle(stages):
    case = CaseBuilder(stages=stages, hours=[100], discount_rate=RATE, deficit_cost=1000)
    document = case.documents["stages.json"]
    steps = [{"source_id": t, "target_id": (t + 1) % stages, "probability": 1} for t in range(stages)]
    document["policy_graph"] |= {"type": "cyclic", "transitions": steps}
    del document["season_definitions"]
    for stage in case.stages:
        del stage["season_id"]
    return case


def test_a_late_commitment_takes_the_price_of_the_stage_that_comes_again(tmp_path):
    case = cycle(2)
    case.bus(10)
    case.thermal(cost=20, anticipated_config={"lead_stages": 1})
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=0, cost_per_mwh=50)
    case.boundary["thermals"].append({"thermal_id": 0, "commitments": [window(0, 1, value_mw=10)]})
    january, february = ((1 + RATE) ** (-days / 365.25) for days in (31, 28))
    # The first January was paid for before the study.
    one_lap = 1000 * (20 * january + 50 * january * february)
    assert Model(case.write(tmp_path)).bound(30) == pytest.approx(one_lap / (1 - january * february), rel=1e-6)


def test_water_released_in_one_lap_arrives_in_the_next(tmp_path):
    case = cycle(1)
    case.bus(10)
    case.hydro(10, storage_hm3=(0, 0), max_turbined_m3s=0, downstream_id=1, travel_time_hours=40)
    case.hydro(storage_hm3=(0, 0))
    case.boundary["hydros"][0]["past_defluences"] = [window(-1, 0, value_m3s=0)]
    # Only the first 40 hours of the first lap go without water.
    assert Model(case.write(tmp_path)).bound(30) == pytest.approx(40 * 10 * 1000, rel=1e-6)
