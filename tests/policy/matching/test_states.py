"""A study that ends on 1 June, whose plant 0 sends its water to plant 1."""

from dataclasses import replace
from datetime import date

import pytest

from cobre_pipeline.case.conditions.state import COMMITMENT, IN_TRANSIT, INFLOW_LAG, STORAGE, StateKey
from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.policy.given import ARRIVING
from cobre_pipeline.policy.legend import Dates, Legend
from cobre_pipeline.policy.matching.findings import findings
from cobre_pipeline.policy.matching.states import match_states
from cobre_pipeline.scenarios.stage_model import INFLOW_ACCUMULATOR
from tests.support.policies import one_cut


def days(first, end):
    return Dates(date(2025, *first), date(2025, *end))


END, APRIL, MAY, JUNE = date(2025, 6, 1), days((4, 1), (5, 1)), days((5, 1), (6, 1)), days((6, 1), (7, 1))
LATER = days((6, 1), (6, 11)), days((6, 11), (6, 26)), days((6, 26), (7, 6)), days((7, 6), (7, 13))
LEGEND = Legend(
    downstream={0: 1},
    stages=(MAY,),
    lag_periods=((MAY, APRIL, days((3, 1), (4, 1))),),
    post_study_thermal=LATER,
    post_study_water=LATER,
)


def keys(kind, entity_id, count):
    return [StateKey(kind, entity_id, lag) for lag in range(1, count + 1)]


def test_a_month_s_commitment_is_shared_out_by_days():
    theirs = StateKey(COMMITMENT, 7, 0)
    node, ours = one_cut(END, {theirs: -300}, {theirs: JUNE}), keys(COMMITMENT, 7, 4)
    fit = match_states(node, LEGEND, 0, ours, [], {})
    # June is worth 10 a day. The third period has 5 days in it, and its other 5 are worth as much.
    assert fit.cuts().slopes[0] == pytest.approx([-100, -150, -100, 0])
    assert fit.unvalued == (ours[3],)
    decided_before = replace(LEGEND, prior_commitments=((7, 4),))
    assert match_states(node, decided_before, 0, ours, [], {}).cuts().slopes[0, 2] == pytest.approx(-50)


def test_water_in_transit_takes_the_value_of_the_periods_in_which_it_arrives():
    early, late = keys(ARRIVING, 1, 2)
    node = one_cut(END, {early: -60, late: -30}, {early: days((6, 1), (6, 16)), late: days((6, 16), (7, 1))})
    slopes = match_states(node, LEGEND, 0, keys(IN_TRANSIT, 0, 4), [], {}).cuts().slopes[0]
    assert slopes == pytest.approx([-60, (5 * -60 + 10 * -30) / 15, -30, 0])


def test_a_policy_without_transit_values_it_as_stored_below():
    above, below = StateKey(STORAGE, 0), StateKey(STORAGE, 1)
    cuts = match_states(
        one_cut(END, {above: -9, below: -4}), LEGEND, 0, [above, *keys(IN_TRANSIT, 0, 1)], [], {below: 50}
    ).cuts()
    assert (cuts.slopes.tolist(), cuts.intercepts.tolist()) == ([[-9, -4]], [1000 - 4 * 50])


def test_a_study_that_ends_within_a_month_adds_its_days_to_that_month():
    (april,), (so_far,) = keys(INFLOW_LAG, 0, 1), keys(INFLOW_ACCUMULATOR, 0, 1)
    node = one_cut(date(2025, 5, 11), {april: -2, so_far: -31}, {april: APRIL})
    assert match_states(node, LEGEND, 0, [], keys(INFLOW_LAG, 0, 2), {}).cuts().lag_slopes[0] == pytest.approx(
        [-10, -2]
    )


@pytest.mark.parametrize(("period", "cycle"), [(Dates(date(2025, 5, 25), None), None), (None, "weekly")])
def test_lags_of_another_calendar_are_refused(period, cycle):
    (lag,), legend = keys(INFLOW_LAG, 0, 1), replace(LEGEND, cycle="monthly")
    fit = match_states(one_cut(END, {lag: -2}, {lag: period}, cycle=cycle), legend, 0, [], [lag], {})
    with pytest.raises(CaseError, match="another calendar"):
        findings([fit], legend, ("config.json", "", ""))


@pytest.mark.parametrize(("feasibility", "intercepts"), [(False, [1000 - 4 * 20]), (True, [])])
def test_a_missing_plant_is_held_at_its_typical_value_and_bars_no_state(feasibility, intercepts):
    here, gone = StateKey(STORAGE, 0), StateKey(STORAGE, 5)
    fit = match_states(
        one_cut(END, {gone: -4, here: -9}, typical=20, feasibility=feasibility), LEGEND, 0, [here], [], {}
    )
    assert (fit.cuts().intercepts.tolist(), fit.same.tolist()) == (intercepts, [1])
