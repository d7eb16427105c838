"""Each check must fail when what it checks is wrong."""

import shutil

import duckdb
import polars as pl
import pytest

import cobre_pipeline
from cobre_pipeline.results.checks import check_fit
from cobre_pipeline.results.checks.balances import check_bus_balance, check_water_balance
from tests.case.full_case import full_case
from tests.support.cases import SMALL_CASES, CaseBuilder, window

WHERE = "WHERE scenario_id = 2 AND stage_id = 1"


@pytest.mark.parametrize(
    ("check", "update", "message"),
    [
        (check_water_balance, f"hydros SET spillage_m3s = spillage_m3s + 1 {WHERE}", "off by -0.0036 hm³"),
        (check_water_balance, f"hydros SET turbined_m3s = 'nan' {WHERE}", "hydro 0 (H0)"),
        (
            check_water_balance,
            f"hydros SET storage_initial_hm3 = storage_initial_hm3 + 1, storage_final_hm3 = 1 {WHERE}",
            "off by 1 hm³",
        ),
        (check_bus_balance, f"thermals SET generation_mw = generation_mw + 0.001 {WHERE}", "off by 0.001 MW"),
    ],
)
def test_a_balance_that_does_not_close_is_found(known, tmp_path, check, update, message):
    with duckdb.connect(shutil.copy(known, tmp_path)) as connection:
        assert check(connection).passed
        connection.execute(f"UPDATE {update}")
        found = check(connection)
    assert not found.passed
    assert message in found.message
    assert "scenario 2, stage 1" in found.message


def assert_balanced(case, output):
    checks = cobre_pipeline.run(case, output, iterations=2, simulations=1, history=0).checks
    assert checks["water_balance"]
    assert checks["bus_balance"]


@pytest.mark.parametrize("name", ["x04-travel-time", "x24-entry-exit"])
def test_the_balances_close_where_water_is_late_or_passes_a_plant_by(name, tmp_path):
    assert_balanced(SMALL_CASES / "v0.23" / name, tmp_path)


def test_the_balances_close_with_every_kind_of_equipment(tmp_path):
    assert_balanced(full_case().write(tmp_path), tmp_path / "output")


def test_the_balances_close_where_two_rivers_arrive_late_in_chronological_blocks(tmp_path):
    case = CaseBuilder(stages=3, hours=[300, 372], block_mode="chronological")
    case.bus(load_mw=150, factors=[1.2, 0.8])
    for travel_hours in (100, 900):
        case.hydro(inflow_m3s=30, downstream_id=2, travel_time_hours=travel_hours)
        case.boundary["hydros"][-1]["past_defluences"] = [window(-2, 0, value_m3s=20)]
    case.hydro(inflow_m3s=5)
    case.thermal(max_mw=200)
    assert_balanced(case.write(tmp_path), tmp_path / "output")


def fit_report(nonconcave_percent):
    columns = {"hydro_id": [4, 9], "stage_ids": [[0], [0]], "capacity_mw": [900.0, 100.0], "mean_error_mw": [9.0, 3.0]}
    errors = {"error_percent": [1.0, 3.0], "nonconcave_percent": [None, nonconcave_percent], "method": ["mse"] * 2}
    return pl.DataFrame(columns | errors)


def test_the_fit_check_weighs_by_capacity_and_names_the_worst_plant():
    found = check_fit(fit_report(1.5), names={4: "Big", 9: "Small"})
    assert not found.passed
    assert "1.20% of capacity on average, and by 3.00% at hydro 9 (Small)" in found.message
    assert "from 3.00% to 1.50%" in found.message
    assert check_fit(fit_report(1.5), limit_percent=3).passed


def test_an_error_that_no_planes_remove_is_told_and_does_not_fail_the_check():
    found = check_fit(fit_report(2.9))
    assert found.passed
    assert "More planes would not help hydro 9" in found.message
    assert "allow more planes" not in found.message
