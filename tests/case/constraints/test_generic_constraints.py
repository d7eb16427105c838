import json
import shutil
from math import inf

import pytest

from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.problems import CaseError
from tests.support.cases import SMALL_CASES, CaseBuilder
from tests.support.solve import Model

FILE = "constraints/generic_constraints.json"
PARAMETERS = [
    {"name": "two", "kind": "constant", "value": 2},
    {"name": "by_stage", "kind": "per_stage", "values": [[0, 10], [1, 14]]},
    {"name": "by_season", "kind": "seasonal", "values": [[0, 0.1], [1, 0.2]]},
    {"name": "by_block", "kind": "per_stage_block", "block_values": [[0, 0, 1], [0, 1, 2], [1, 0, 3], [1, 1, 4]]},
    {"name": "formula", "kind": "expression", "expression": "@two * @by_stage + 1"},
    {"name": "first_only", "kind": "per_stage", "values": [[0, 1]]},
]


def builder(load_mw=100, expressions=None, parameters=()):
    """Two stages of 30 + 70 hours. Hydro 4 flows into hydro 9; thermal 0 costs 10 and thermal 1 costs 30."""
    case = CaseBuilder(stages=2, hours=[30, 70])
    case.bus(load_mw, factors=[1.5, 1])
    case.bus()
    case.line(0, 1)
    case.hydro(id=4, storage_hm3=(10, 46), initial_hm3=10, productivity=0.8, downstream_id=9, max_mw=60)
    case.hydro(id=9, storage_hm3=(0, 0), productivity=0.2)
    case.thermal(200, 10)
    case.thermal(200, 30)
    case.pump(9, 4, consumption=1.5)
    listed = [{"id": id_, **entry} for id_, entry in enumerate([*PARAMETERS, *parameters])]
    case.documents["constraints/generic_parameters.json"] = {"scalar_parameters": listed}
    named = [{"name": name, "expression": text} for name, text in (expressions or {}).items()]
    case.documents[FILE] = {"constraints": [], "expressions": named}
    return case


def rows(folder, expression, case=None, **keys):
    """Each row of the second stage as (block, coefficients, lower, upper), at a load of 100 MW."""
    case = case or builder()
    case.constraint(expression, **keys)
    return [
        (
            row.block,
            pytest.approx([term.coefficient for term in row.terms]),
            pytest.approx(row.lower - shift),
            pytest.approx(row.upper - shift),
        )
        for row in case.load(folder).stages[1].generic_rows
        for shift in [row.load_term([100.0, 0.0]) if row.load_term else 0.0]
    ]


def each_block(coefficients, lower, upper):
    return [(block, coefficients, lower, upper) for block in (0, 1)]


@pytest.mark.parametrize(
    ("expression", "keys", "expected"),
    [
        ("2 * (thermal_generation(0) + 1) <= 9 - thermal_generation(1) / 4", {}, each_block([2, 0.25], -inf, 7)),
        ("thermal_generation(0) + 5", {"lower": 20, "upper": 30}, each_block([1], 15, 25)),
        ("thermal_generation(0) >= 5", {"lower": 20, "upper": 30}, each_block([1], 25, 30)),
        ("hydro_storage(4) == @formula", {}, [(None, [1], 29, 29)]),
        ("@by_block * hydro_storage(4) >= 1", {}, [(0, [3], 1, inf), (1, [4], 1, inf)]),
        ("@two * hydro_useful_volume_final(4) <= 7", {"lower": 1}, [(None, [2], 21, 27)]),
        ("hydro_outflow_volume(4) <= 3", {}, [(None, [0.108, 0.252, 0.108, 0.252], -inf, 3)]),
        ("pumping_power(0) <= hydro_availability(4)", {}, each_block([1.5], -inf, 60)),
        ("line_exchange(target_bus=0, source_bus=1) - line_reverse(0) >= 2", {}, each_block([-1], 2, inf)),
        ("thermal_generation(0) >= @by_season * bus_load_value(0)", {}, [(0, [1], 30, inf), (1, [1], 20, inf)]),
        ("hydro_storage(4) >= if(bus_load_value(0, 0) > 120, 11, 12)", {}, [(None, [1], 11, inf)]),
        ("hydro_storage(4) >= 11", {"active_when": "@by_block > 3"}, [(1, [1], 11, inf)]),
        ("hydro_storage(4) >= @first_only", {"stages": [0]}, []),
    ],
)
def test_rows(tmp_path, expression, keys, expected):
    assert rows(tmp_path, expression, **keys) == expected


def test_named_expressions_compose_in_any_order(tmp_path):
    case = builder(expressions={"a": "@b + hydro_storage(9)", "b": "3 * @c", "c": "hydro_storage(4) - @two"})
    assert rows(tmp_path, "2 * @a >= 0", case) == [(None, [6, 2], 12, inf)]


def test_a_security_curve_is_a_share_of_the_useful_volume(tmp_path):
    # The cascade yields 1 MW per m³/s, or 1 / 0.0036 MWh per hm³; a quarter of the 36 useful hm³ is a storage of 19.
    tags = {"rho": "integrated_accumulated_productivity_mwh_per_hm3", "full": "max_stored_energy_mwh"}
    computed = [{"name": n, "kind": "computed", "computed_spec": {"tag": tags[n], "hydro_id": 4}} for n in tags]
    found = rows(tmp_path, "@rho * hydro_useful_volume_final(4) >= 0.25 * @full", builder(parameters=computed))
    assert found == [(None, [1 / 0.0036], 19 / 0.0036, inf)]


# Unconstrained, thermal 0 serves 115 MW on average for 200 hours at 10, and each MWh moved to thermal 1 adds 20.
@pytest.mark.parametrize(
    ("expression", "keys", "extra_cost"),
    [
        ("thermal_generation(1) >= 10", {}, 20 * 10 * 200),
        ("thermal_generation(1) >= 10", {"penalty": 5}, 5 * 10 * 200),
        ("thermal_generation(1) >= 10", {"slack": {"enabled": True, "penalty": 5, "penalty_basis": "per_unit"}}, 200),
        ("hydro_storage(4) >= 12", {"penalty": 5}, 5 * 2 * 200),
        ("thermal_generation(1) >= 0.1 * bus_load_value(0)", {}, 20 * 11.5 * 200),
        # Only the first block of the high opening passes 160: 120 × 1.5.
        ("thermal_generation(1) >= 10", {"active_when": "bus_load_value(0) > 160"}, 20 * 10 * 60 / 2),
        ("thermal_generation(1) >= if(bus_load_value(0) > 160, 10, 0)", {}, 20 * 10 * 60 / 2),
    ],
)
def test_optimum_with_a_random_load(tmp_path, expression, keys, extra_cost):
    case = builder(load_mw=[[80, 120], [80, 120]])
    case.constraint(expression, **keys)
    assert Model(case.write(tmp_path)).optimum() == pytest.approx(115 * 200 * 10 + extra_cost)


DOUBLING = {"e0": "bus_load_value(0)", **{f"e{n + 1}": f"@e{n} + @e{n}" for n in range(40)}}


@pytest.mark.parametrize(
    ("expression", "keys", "expressions", "expected"),
    [
        ("hydro_generaton(4) <= 1", {}, {}, "Did you mean hydro_generation?"),
        ("hydro_generation(5) <= 1", {}, {}, "there is no hydro with id 5"),
        ("hydro_generation(4, 2) <= 1", {}, {}, "there is no block 2 at stage 0"),
        ("hydro_generation(4, bus=1) <= 1", {}, {}, "no unit group on that bus"),
        ("hydro_storage(4, 0) <= 1", {}, {}, "Write hydro_storage(id)."),
        ("hydro_storage_final(4, 0) <= 1", {}, {}, "between two parallel blocks"),
        ("anticipated_decision(0) <= 1", {}, {}, "not committed in advance"),
        ("bus_load_value(0) * hydro_storage(4) <= 1", {}, {}, "a load scales a variable"),
        ("hydro_storage(4) >= @first_only", {}, {}, "@first_only lacks a value at stage 1"),
        ("hydro_storage(4) / (@by_stage - 14) >= 1", {}, {}, "not a finite number at stage 1"),
        ("hydro_storage(4)", {"lower": 2, "upper": 1}, {}, "lower bound 2 is above the upper bound 1"),
        ("hydro_storage(4)", {"stages": [0]}, {}, "it has no bound"),
        ("hydro_storage(4)", {"stages": [0, 0], "lower": 1}, {}, "an earlier row has the same"),
        ("hydro_storage(4) >= 1", {"stages": []}, {}, "never holds"),
        ("hydro_storage(4) >= 1", {"slack": {"enabled": True, "penalty": 1}}, {}, "needs a basis"),
        ("hydro_storage(4) >= 1", {"active_when": "hydro_storage(4) > 1"}, {}, "a condition reads a variable"),
        ("@a >= 1", {}, {"a": "@b", "b": "@a"}, "@a → @b → @a"),
        ("hydro_storage(4) >= 1", {}, {"two": "3"}, "a parameter has this name too"),
        ("hydro_storage(4) >= @e40", {}, DOUBLING, "expands to more than 100,000 terms"),
    ],
)
def test_a_fault_is_one_message(tmp_path, expression, keys, expressions, expected):
    with pytest.raises(CaseError) as caught:
        rows(tmp_path, expression, builder(expressions=expressions), **keys)
    (problem,) = caught.value.problems
    assert expected in str(problem)


@pytest.mark.parametrize(("sense", "sides"), [("<=", (-inf, 7)), (">=", (7, inf)), ("==", (7, 7))])
def test_the_older_sense_picks_the_side(tmp_path, sense, sides):
    root = shutil.copytree(SMALL_CASES / "v0.5" / "x22-generic-storage", tmp_path / "case")
    entry = {"id": 3, "name": "a", "expression": "- 2 * hydro_storage(0)", "sense": sense, "slack": {"enabled": False}}
    (root / FILE).write_text(json.dumps({"constraints": [entry]}))
    (root / "constraints/generic_constraint_bounds.parquet").unlink()
    (root / "constraints/generic_constraint_bounds.csv").write_text("constraint_id,stage_id,bound\n3,0,7\n")
    (row,) = load_case(root).stages[0].generic_rows
    assert (row.terms[0].coefficient, row.lower, row.upper) == (-2, *sides)
