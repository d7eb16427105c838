"""A changed case has the optimum of the case written that way, or one worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from cobre_pipeline.case.changes.apply import apply_changes
from cobre_pipeline.case.changes.describe import describe_change
from cobre_pipeline.case.changes.schema import Change
from cobre_pipeline.case.problems import CaseError
from tests.support import solve
from tests.support.cases import CaseBuilder, window


def optimum(case, *changes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solve, "load_case", lambda _: apply_changes(case, changes))
        return solve.Model(None).optimum()


def system(
    cost=(40, 40),
    gas_mw=60,
    load=(150, 150),
    line_mw=70,
    wind_mw=40,
    wind=0.5,
    hm3=10,
    deficit=500,
    turbines=100,
    **keys,
):
    case = CaseBuilder(stages=2, hours=[100], deficit_cost=deficit, **keys)
    case.bus(0)
    case.bus(load, name="São Paulo")
    case.line(direct_mw=line_mw, reverse_mw=line_mw)
    case.hydro([[10, 90], [10, 90]], storage_hm3=(5, 25), initial_hm3=hm3, max_turbined_m3s=turbines)
    case.thermal(max_mw=gas_mw, cost=1, bus=1, name="Gas")
    case.source(wind_mw, availability=wind, bus=1)
    for stage, price in enumerate(cost):  # hides the plant's own price
        case.row("constraints/thermal_bounds", thermal_id=0, stage_id=stage, cost_per_mwh=price)
    return case


CVAR = {"cvar": {"alpha": 0.5, "lambda": 0.6}}
SAME = [
    ([{"scale": "thermal_cost", "by": 1.2}], {"cost": (48, 48)}),
    ([{"add": "thermal_cost", "by": -5, "stages": [1], "names": ["gas"]}], {"cost": (40, 35)}),
    ([{"set": "thermal_cost", "to": 7}, {"scale": "thermal_cost", "by": 2, "ids": [0]}], {"cost": (14, 14)}),
    ([{"scale": "thermal_capacity", "by": 0.5}], {"gas_mw": 30}),
    ([{"take_out": "thermal"}], {"gas_mw": 0}),
    ([{"take_out": "hydro"}], {"turbines": 0}),
    ([{"scale": "load", "by": 1.1}], {"load": (165, 165)}),
    ([{"add": "load", "by": 9, "names": ["SAO PAULO"], "start_date": "2025-02-10"}], {"load": (150, 159)}),
    ([{"set": "load", "to": 80, "ids": [1], "end_date": "2025-02-01"}], {"load": (80, 150)}),
    ([{"add": "line_capacity", "by": -30}], {"line_mw": 40}),
    ([{"set": "line_direct_capacity", "to": 20}], {"line_mw": 20}),
    ([{"scale": "source_availability", "by": 2.5}], {"wind_mw": 100}),
    ([{"add": "source_availability", "by": -0.25}], {"wind": 0.25}),
    ([{"scale": "initial_storage", "by": 0.9}], {"hm3": 9}),
    ([{"scale": "initial_storage", "by": 9}], {"hm3": 25}),
    ([{"set": "initial_storage_percent", "to": 40}], {"hm3": 13}),
    ([{"scale": "deficit_cost", "by": 2}], {"deficit": 1000}),
    ([{"set": "risk_measure", "to": CVAR}], {"risk_measure": CVAR}),
    ([{"set": "cvar_alpha", "to": 0.5}, {"add": "cvar_lambda", "by": 0.6}], {"risk_measure": CVAR}),
]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return system().load(tmp_path_factory.mktemp("base"))


@pytest.mark.parametrize(("changes", "written"), SAME, ids=[str(changes[0]) for changes, _ in SAME])
def test_a_change_equals_the_edited_files(tmp_path, base, changes, written):
    expected = optimum(system(**written).load(tmp_path))
    assert optimum(base, *changes) == pytest.approx(expected)
    assert optimum(base) != pytest.approx(expected)


def anticipated(tmp_path):
    """50 MW are committed for the first stage; the second's are decided in the first, at 20 for 100 hours."""
    case = CaseBuilder(stages=2, hours=[100], discount_rate=0.5, deficit_cost=100)
    case.bus(50)
    case.thermal(max_mw=50, cost=20, anticipated_config={"lead_stages": 1})
    case.boundary["thermals"].append({"thermal_id": 0, "commitments": [window(0, 1, value_mw=50)]})
    return case.load(tmp_path)


@pytest.mark.parametrize(
    ("change", "first", "second"),
    [
        ({"scale": "thermal_cost", "by": 1.5}, 0, 50 * 30),
        ({"add": "thermal_cost", "by": 5, "stages": [1]}, 0, 50 * 25),
        ({"set": "thermal_cost", "to": 90, "stages": [0]}, 0, 50 * 20),
        ({"set": "thermal_capacity", "to": 30}, 20 * 100, 30 * 20 + 20 * 100),
        ({"take_out": "thermal", "stages": [1]}, 0, 50 * 100),
    ],
)
def test_a_commitment_follows_the_stage_of_its_delivery(tmp_path, change, first, second):
    discount = 1.5 ** (-31 / 365.25)
    assert optimum(anticipated(tmp_path), change) == pytest.approx(100 * (first + discount * second))


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        ({"add": "thermal_cost", "by": 1}, 20 * 11 + 30 * 31 + 50 * 1000),
        ({"scale": "thermal_capacity", "by": 2}, 40 * 10 + 60 * 30),
        ({"add": "thermal_capacity", "by": 50}, 20 * 10 + 80 * 30),
    ],
)
def test_cost_segments_follow(tmp_path, change, cost):
    case = CaseBuilder(stages=1, hours=[1])
    case.bus(100)
    case.thermal(max_mw=50, cost=1)
    loaded = case.load(tmp_path)
    (stage,) = loaded.stages
    prices = np.array([10.0, 30.0, 0.0]) * np.ones_like(stage.thermals.segment_cost_per_mwh)
    thermals = replace(stage.thermals, segment_mw=np.array([[20.0, 30.0, 0.0]]), segment_cost_per_mwh=prices)
    assert optimum(replace(loaded, stages=(replace(stage, thermals=thermals),)), change) == pytest.approx(cost)


def test_a_constraint_on_the_load_reads_the_changed_load(tmp_path):
    case = CaseBuilder(stages=1, hours=[1])
    case.bus(100)
    case.thermal(max_mw=500, cost=1)
    case.thermal(max_mw=500, cost=10)
    case.constraint("thermal_generation(1) >= 0.5 * bus_load_value(0)")
    assert optimum(case.load(tmp_path), {"scale": "load", "by": 2}) == pytest.approx(100 * 1 + 100 * 10)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"scale": "thermal_costs", "by": 2}, 'Did you mean "thermal_cost"?'),
        ({"scale": "load", "add": "load", "by": 2}, "exactly one of the keys"),
        ({"set": "load", "by": 2}, 'its value in "to"'),
        ({"scale": "load", "by": -2}, "a factor is zero or more"),
        ({"scale": "load", "by": 2, "ids": [1, 7]}, "there is no bus with id 7"),
        ({"scale": "load", "by": 2, "names": ["Sao Paolo"]}, "Did you mean São Paulo?"),
        ({"scale": "load", "by": 2, "stages": [2]}, "there is no stage with id 2"),
        ({"scale": "load", "by": 2, "start_date": date(2025, 3, 1)}, "no stage lies in these dates"),
        ({"scale": "load", "by": 2, "ids": [0]}, "touches nothing"),
        ({"take_out": "pump"}, "the case has no pump"),
        ({"add": "load", "by": -1}, "load would fall to -1"),
        ({"set": "source_availability", "to": 80}, "from 0 to 1"),
        ({"set": "initial_storage", "to": 30}, "5 to 25 hm³"),
        ({"scale": "initial_storage", "by": 2, "stages": [1]}, "belongs to no stage"),
        ({"set": "cvar_lambda", "to": 0.5}, "still the expectation"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(base, change, expected):
    with pytest.raises(CaseError) as caught:
        apply_changes(base, [change])
    assert expected in str(caught.value)


def test_a_change_that_stops_at_a_limit_says_so(base):
    (warning,) = apply_changes(base, [{"add": "initial_storage", "by": 99}]).warnings[len(base.warnings) :]
    assert "hydro 0 (H0): the new storage would be outside the reservoir" in str(warning)


@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        ({"scale": "thermal_cost", "by": 1.2}, "Scale the cost of every thermal by 1.2."),
        (
            {"add": "load", "by": -5, "ids": [1], "stages": [1, 0]},
            "Lower the load of bus 1 (São Paulo) by 5 MW, in stages 0 to 1.",
        ),
        (
            {"take_out": "thermal", "names": ["gas"], "end_date": "2025-02-01"},
            "Take thermal 0 (Gas) out of service, until 2025-02-01.",
        ),
        ({"set": "risk_measure", "to": CVAR}, "Set the risk measure to CVaR with alpha 0.5 and lambda 0.6."),
    ],
)
def test_a_change_is_told_in_a_sentence_and_stored_as_written(base, change, sentence):
    checked = Change.model_validate(change)
    assert describe_change(checked, base.system) == sentence
    assert checked.model_dump(mode="json") == change
