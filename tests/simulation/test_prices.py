"""A spot price is the cost of one more MWh, and its terms add up to it."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx

from cobre_pipeline.case.dispatch.load import load_dispatch
from cobre_pipeline.lp.build.linking import realize
from cobre_pipeline.lp.solve import highs
from cobre_pipeline.simulation.dispatch import solve_dispatch
from tests.support import dispatches
from tests.support.cases import CaseBuilder
from tests.support.simulate import Simulation, simulated
from tests.support.solve import Model


def test_an_idle_bus_pays_for_the_cheapest_way_to_reach_it(tmp_path):
    case = CaseBuilder(stages=1)
    for load_mw in (20, 0, 0):
        case.bus(load_mw)
    case.thermal(cost=10)
    case.thermal(cost=300, bus=2)
    case.line(0, 1, losses_percent=2, exchange_cost=1)
    result = simulated(case, tmp_path, 1)
    assert result["buses.spot_price"] == approx([10, 11 / 0.98, 300])
    assert result["buses.price_setter"] == ["thermal"] * 3


@pytest.mark.parametrize("production_model", ["case", "exact"])
def test_a_load_that_fills_a_thermal_exactly_is_priced_at_the_next(tmp_path, production_model):
    case = CaseBuilder(stages=1)
    case.bus(50)
    case.thermal(max_mw=50, cost=10)
    case.thermal(max_mw=50, cost=70)
    case.fpha_hydro(initial_hm3=0)
    assert simulated(case, tmp_path, 1, production_model=production_model)["buses.spot_price"] == approx([70])


def test_a_stepped_thermal_that_is_off_does_not_start_for_one_mwh(tmp_path):
    case = CaseBuilder(stages=1)
    case.bus(0)
    case.thermal(min_mw=40, cost=10)
    case.thermal(cost=30)
    case.documents["constraints/stepped_rules.json"] = {"thermals": [{"thermal_id": 0}]}
    assert simulated(case, tmp_path, 1)["buses.spot_price"] == approx([30])


def test_at_a_kink_of_the_future_cost_the_price_is_the_steeper_slope(tmp_path):
    """The water left just spares the dear thermal next month, so one more MWh now costs its price."""
    case = CaseBuilder(stages=2)
    case.bus([50, 100])
    case.thermal(max_mw=50, cost=10)
    case.thermal(max_mw=100, cost=70)
    case.hydro(initial_hm3=18)
    case.row("constraints/thermal_bounds", thermal_id=1, stage_id=0, max_generation_mw=0)
    result = simulated(case, tmp_path)
    assert result["buses.spot_price"] == approx([70, 70])
    assert result["buses.price_setter"] == ["stored water", "thermal"]


def test_a_dispatch_that_uses_its_last_drop_is_priced_at_the_deficit(tmp_path):
    """The 120 m³/s that it may use over two periods just meet the demand."""
    path = dispatches.write(tmp_path, dispatches.document(demand=(120 - 50, 50)))
    solve_dispatch(load_dispatch(path), path.name, tmp_path)
    buses = pl.read_parquet(tmp_path / "buses.parquet")
    assert buses["spot_price"].to_list() == approx([1000, 1000])
    assert buses["price_setter"].to_list() == ["deficit"] * 2


def round_numbers(seed):
    """Capacities and loads in tens, so that many limits bind at once."""
    rng = np.random.default_rng(seed)

    def tens(most):
        return 10 * int(rng.integers(most + 1))

    case = CaseBuilder(stages=1, hours=[100, 50], block_mode=str(rng.choice(["parallel", "chronological"])))
    for bus in range(4):
        case.bus(tens(3))
        case.thermal(max_mw=tens(3), cost=10 + tens(9), bus=bus)
    for source, target in ((0, 1), (1, 2), (2, 3), (0, 2)):
        case.line(source, target, tens(2), tens(2), losses_percent=tens(1), exchange_cost=int(rng.integers(2)))
    case.hydro(tens(2), storage_hm3=(0, 10.8), initial_hm3=0.54 * tens(2), max_turbined_m3s=tens(3), downstream_id=1)
    case.hydro(storage_hm3=(0, 0), max_turbined_m3s=tens(3), min_outflow_m3s=tens(1), bus=3)
    case.source(max_mw=tens(2), bus=1)
    case.contract(price=tens(9), max_mw=tens(1), bus=2)
    return case


def least_cost(program, row=0, more_mw=0.0):
    shift = more_mw * (np.arange(len(program.row_lower)) == row)
    solver = highs.load(replace(program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift))
    assert highs.run(solver, highs.Effort())
    return solver.getObjectiveValue()


@pytest.mark.parametrize("seed", range(8))
def test_prices_equal_finite_differences_and_the_sums_of_their_terms(tmp_path, seed):
    model = Model(round_numbers(seed).write(tmp_path))
    result = Simulation(model, model.policy(1), tmp_path / "tables", selection="enumerated")
    template, values = model.templates[0], model.scenarios.stages[0].openings(model.scenarios.initial_lags).values[0]
    program = realize(template, model.case.initial_state, values)
    rises = np.array([least_cost(program, row, 0.01) for row in template.power_rows.ravel()]) - least_cost(program)
    prices = result["buses.spot_price"]
    assert prices == approx(rises / 0.01 / np.tile([100, 50], 4), abs=1e-4)
    sums = result["price_terms"].group_by("bus_id", "block_id").agg(pl.sum("cost", "energy_mwh", "sets_price"))
    assert sums.sort("bus_id", "block_id")["cost"].to_list() == approx(prices, abs=1e-6)
    assert sums["energy_mwh"].to_list() + sums["sets_price"].to_list() == approx([1] * 16)
