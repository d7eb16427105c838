"""The views, against the dispatch in the docstring of `known`."""

import shutil

import duckdb
import numpy as np
import pytest

import cobre_pipeline
from cobre_pipeline.results.headlines import headlines
from cobre_pipeline.results.query import query
from tests.support.cases import CaseBuilder
from tests.support.graphs import fan_case, graph_of


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("SELECT mean_mw FROM generation_mix WHERE source = 'hydro' ORDER BY stage_id", [72.5, 70]),
        ("SELECT mean_mw FROM generation_mix WHERE source = 'thermal' ORDER BY stage_id", [27.5, 26.25]),
        ("SELECT sum(mean_mw) FROM generation_mix GROUP BY stage_id", [100, 100]),
        ("SELECT mean_cost FROM cost_breakdown WHERE abs(mean_cost) > 1e-9 ORDER BY kind", [3750, 537.5]),
        ("SELECT probability FROM deficit_risk ORDER BY stage_id", [0, 0.25]),
        ("SELECT unnest([mean_deficit_mw, worst_deficit_mw]) FROM deficit_risk WHERE stage_id = 1", [3.75, 15]),
        ("SELECT stored_energy_percent FROM bus_energy WHERE stage_id = 0 ORDER BY ALL", [15, 15, 30, 30]),
        ("SELECT storage_hm3 FROM hydro_energy WHERE stage_id = 0 ORDER BY ALL", [0.054, 0.054, 0.108, 0.108]),
        ("SELECT unnest([p05, p50, mean, p95]) FROM stored_energy_quantiles WHERE stage_id = 0", [15, 22.5, 22.5, 30]),
        ("SELECT mean FROM inflow_energy_quantiles", [50, 50]),
        # After a dry hour, more water saves deficit or fuel with equal odds. After a wet one it saves fuel at once.
        ("SELECT spot_price FROM bus_prices WHERE stage_id = 0 ORDER BY ALL", [10, 10, 505, 505]),
        ("SELECT unnest([min_per_mwh, mean_per_mwh, max_per_mwh]) FROM water_values WHERE stage_id = 0",
         [10, 257.5, 505]),
        ("SELECT unnest([year, mean_load_mw, deficit_probability, mean_deficit_mwh]) FROM yearly WHERE bus IS NULL",
         [2025, 100, 0.25, 3.75]),
        ("SELECT count(*) FROM violations", [0]),
        ("SELECT inflow_energy_percent FROM bus_energy WHERE stage_id = 0", [40, 40, 160, 160]),
        ("SELECT 730 * stored_energy_mw_months FROM bus_energy WHERE stage_id = 0", [15, 15, 30, 30]),
        ("SELECT unnest([cost_per_mwh, max_mw, mean_mw]) FROM thermal_dispatch", [10, 50, 27.5, 10, 50, 26.25]),
        # Of the eight hours, two would need deficit for one more MWh, and two cost 505.
        ("SELECT spot_price FROM duration_curves WHERE percent_of_time IN (0, 25, 26, 50, 51)",
         [1000, 1000, 505, 505, 10]),
        # With 17.5 MWh stored, a dry hour costs 500 in fuel and 12,500 in deficit, and a wet one 25 in fuel.
        ("SELECT unnest([future_cost, water_value_per_mwh]) FROM future_cost_curves WHERE storage_percent = 17.5",
         [6512.5, 505]),
    ],
)  # fmt: skip
def test_a_view_gives_the_figures_worked_out_by_hand(known, sql, expected):
    assert query(known, sql).to_series().to_list() == pytest.approx(expected, abs=1e-6)


def test_the_headlines_of_a_whole_tree_have_no_sampling_error(known):
    figures = headlines(known)
    expected = {"mean_cost": 4287.5, "cost_ci95": 0, "deficit_probability": 0.25, "mean_deficit_mwh": 3.75}
    assert {name: figures[name] for name in expected} == pytest.approx(expected)
    assert figures["hydro_generation_mw"] == pytest.approx(71.25)
    assert figures["checks"] == {"convergence": True, "water_balance": True, "bus_balance": True}


def test_every_mean_quantile_and_risk_follows_the_probabilities(known, tmp_path):
    """The four paths, with probabilities of 0.1, 0.1, 0.4 and 0.4: as if the last two were drawn four times each."""
    path = shutil.copy(known, tmp_path / "results.duckdb")
    with duckdb.connect(path) as connection:
        connection.execute("UPDATE scenario_summary SET probability = if(scenario_id < 2, 0.1, 0.4)")
    expected = {
        "SELECT mean_mw FROM generation_mix WHERE source = 'hydro'": [86, 73],
        "SELECT mean_mw FROM thermal_dispatch": [14, 25.5],
        "SELECT unnest([probability, mean_deficit_mw]) FROM deficit_risk WHERE stage_id = 1": [0.1, 1.5],
        "SELECT unnest([mean, p05, p25, p50, p75, p95]) FROM price_quantiles WHERE stage_id = 0": [
            109,
            *np.quantile([505] * 2 + [10] * 8, [0.05, 0.25, 0.5, 0.75, 0.95]),
        ],
        "SELECT mean_per_mwh FROM water_values WHERE stage_id = 0": [109],
        "SELECT mean_cost FROM cost_breakdown LIMIT 2": [1500, 395],
        "SELECT unnest([deficit_probability, mean_deficit_mwh]) FROM yearly WHERE bus IS NULL": [0.1, 1.5],
    }
    for sql, values in expected.items():
        assert query(path, sql).to_series().to_list() == pytest.approx(values), sql
    figures = headlines(path)
    assert [figures[name] for name in ("mean_cost", "deficit_probability", "hydro_generation_mw")] == pytest.approx(
        [1895, 0.1, 79.5]
    )


def test_a_replay_names_its_scenarios_by_year(known, tmp_path):
    with duckdb.connect(path := shutil.copy(known, tmp_path / "results.duckdb")) as connection:
        connection.execute("UPDATE scenario_summary SET history_year = 1951 + scenario_id")
    names = query(path, "SELECT scenario FROM bus_prices WHERE stage_id = 0")["scenario"]
    assert names.to_list() == ["1951", "1952", "1953", "1954"]


def test_quantiles_of_equally_likely_scenarios_are_the_usual_ones(hostile):
    usual = "SELECT quantile_cont(inflow_energy_mw, [0.05, 0.25, 0.5, 0.75, 0.95]) FROM bus_energy GROUP BY stage_id"
    ours = query(hostile, "SELECT p05, p25, p50, p75, p95 FROM inflow_energy_quantiles").to_numpy()
    assert ours == pytest.approx(np.array(query(hostile, f"{usual} ORDER BY stage_id").to_series().to_list()))


def test_penalties_by_plant_add_up_to_the_costs_and_a_full_line_is_congested(tmp_path):
    case = CaseBuilder(stages=2, hours=[30, 70], discount_rate=0.5)
    case.bus(load_mw=0)
    case.bus(load_mw=100)
    case.hydro(inflow_m3s=2, initial_hm3=0, outflow={"min_outflow_m3s": 5, "max_outflow_m3s": None}, name="Seca")
    case.thermal(max_mw=100, cost=10)
    case.thermal(max_mw=100, cost=70, bus_id=1)
    case.line(0, 1, 40)
    case.constraint("thermal_generation(0)", lower=105, penalty=1, name="Rule")
    summary = cobre_pipeline.run(case.write(tmp_path), tmp_path / "out", iterations=3, simulations=1, history=0)
    database = tmp_path / "out" / "results.duckdb"
    limits, costs = query(database, "FROM violated_limits"), dict(query(database, "FROM cost_breakdown").rows())
    assert limits["entity"].to_list() == ["Seca", "Rule"]
    assert limits["mean_cost"].to_list() == pytest.approx(
        [costs["outflow_violation_below"], costs["generic_violation"]]
    )
    assert summary.penalty_percent == pytest.approx(100 * limits["mean_cost"].sum() / summary.mean_cost)
    lines = query(database, "SELECT mean_flow_mw, full_direct_percent, full_reverse_percent FROM interchange")
    assert lines.to_numpy() == pytest.approx(np.array([[40, 100, 0]] * 2))


def test_a_violated_limit_is_listed_with_its_size(hostile):
    """The constraint asks 45 MW of a 40 MW plant."""
    [row] = query(hostile, "FROM violated_limits").to_dicts()
    assert (row["kind"], row["probability"], row["stages"], row["first_stage_id"]) == ("constraint", 1, 3, 0)
    assert row["worst"] == pytest.approx(5)


def test_the_summary_gives_the_gap_to_the_exact_function(hostile):
    """Worked out again from the plants' physics: ρ·q·(forebay − tailrace)."""
    rows = query(hostile, "FROM hydros WHERE hydro_id < 2")
    volume = (rows["storage_initial_hm3"] + rows["storage_final_hm3"]) / 2
    heights = [(180, 192, 200), (150, 160, 166)]
    forebay = np.array(
        [np.interp(v, [0, 50, 100], heights[plant]) for v, plant in zip(volume, rows["hydro_id"], strict=True)]
    )
    exact = 0.9 * 0.00981 * rows["turbined_m3s"] * (forebay - 100 - 0.01 * rows["outflow_m3s"].to_numpy())
    miss, figures = (rows["generation_mw"] - exact).to_numpy(), headlines(hostile)
    assert figures["exact_gap_percent"] == pytest.approx(100 * miss.sum() / rows["generation_mw"].sum())
    assert figures["exact_error_percent"] == pytest.approx(100 * abs(miss).sum() / rows["generation_mw"].sum())
    assert 0 < figures["exact_error_percent"] < 5


def test_a_thermal_s_price_is_its_mean_over_the_nodes(tmp_path):
    case = fan_case()
    graph_of(case)["nodes"][1]["thermal_costs"] = [{"thermal_id": 0, "cost_per_mwh": 50}]
    case.simulate()
    cobre_pipeline.run(case.write(tmp_path), tmp_path / "output", workers=1, iterations=1)
    prices = query(tmp_path / "output" / "results.duckdb", "SELECT cost_per_mwh FROM thermal_dispatch")
    assert prices["cost_per_mwh"].to_list() == pytest.approx([10, 0.25 * 50 + 0.75 * 10])
