"""Deficit depths and thermal prices by block, with optima worked out by hand."""

import pytest

from tests.case.edits import refusal
from tests.support.cases import CaseBuilder, window
from tests.support.solve import Model

DEPTHS = "constraints/penalty_overrides_bus_deficit"


def short_of_power():
    """100 MW of deficit in blocks of 1 and 2 hours: the first 10 MW cost 100, and the rest 1,000."""
    case = CaseBuilder(stages=1, hours=[1, 2])
    case.bus(100, deficit_segments=[{"depth_mw": 10, "cost": 100}, {"depth_mw": None, "cost": 1000}])
    return case


def with_depths(*rows):
    case = short_of_power()
    for block, segment, depth in rows:
        case.row(DEPTHS, bus_id=0, stage_id=0, block_id=block, segment_index=segment, depth_mw=depth)
    return case


def hourly_cost(cheap_mw):
    return 100 * cheap_mw + 1000 * (100 - cheap_mw)


@pytest.mark.parametrize(
    ("rows", "cheap_mw"),
    [
        ([(None, 0, 40), (None, 1, None)], (40, 40)),
        ([(1, 1, None), (1, 0, 0)], (10, 0)),
        ([(0, 0, 70), (0, 1, None), (None, 0, 40), (None, 1, None)], (70, 40)),
    ],
)
def test_a_blocks_depths_win_over_the_stages_and_those_over_the_curves(tmp_path, rows, cheap_mw):
    optimum = Model(with_depths(*rows).write(tmp_path)).optimum()
    assert optimum == pytest.approx(hourly_cost(cheap_mw[0]) + 2 * hourly_cost(cheap_mw[1]))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(None, 0, 40)], "2 deficit segments, and not all are listed"),
        ([(None, 0, 40), (0, 1, None)], "not all are listed"),
        ([(None, 0, 40), (None, 1, 5)], "only the last, must have no depth"),
        ([(None, 0, None), (None, 1, None)], "only the last, must have no depth"),
        ([(None, 0, 40), (None, 1, None), (None, 2, None)], "no deficit segment 2"),
        ([(None, 0, 40), (None, 1, None), (None, 1, None)], "more than once"),
        ([(None, 0, 40), (None, 0, 30), (None, 1, None)], "more than once"),
        ([(None, 0, -1), (None, 1, None)], "is negative"),
        ([(7, 0, 40), (7, 1, None)], "no block with id 7"),
    ],
)
def test_faulty_depths_are_refused(tmp_path, rows, expected):
    assert expected in refusal(with_depths(*rows), tmp_path)


def test_a_blocks_price_wins_over_the_stages(tmp_path):
    case = CaseBuilder(stages=1, hours=[1, 2, 4])
    case.bus(10)
    case.thermal(cost=1)
    case.thermal(cost=30)
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=0, block_id=None, cost_per_mwh=20)
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=0, block_id=1, cost_per_mwh=50)
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=0, block_id=2, max_generation_mw=40)
    assert Model(case.write(tmp_path)).optimum() == pytest.approx(10 * (20 + 2 * 30 + 4 * 20))


def test_a_commitment_is_paid_at_the_mean_price_of_its_hours(tmp_path):
    case = CaseBuilder(stages=2, hours=[1, 3])
    case.bus([0, 10])
    case.thermal(cost=20, anticipated_config={"lead_stages": 1})
    case.boundary["thermals"].append({"thermal_id": 0, "commitments": [window(0, 1, value_mw=0)]})
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=1, block_id=0, cost_per_mwh=60)
    assert Model(case.write(tmp_path)).optimum() == pytest.approx(10 * (60 + 3 * 20))
