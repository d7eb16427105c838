import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import minimize

from cobre_pipeline import production_functions
from cobre_pipeline.case.dispatch.load import load_dispatch
from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.lp.nonlinear.successive import Accuracy
from cobre_pipeline.simulation import dispatch as solver
from cobre_pipeline.study.dispatch import dispatch
from tests.support.dispatches import CURVES, HILL_CHART, document, unit, write


def solve(directory, content):
    summary = solver.solve_dispatch(load_dispatch(write(directory, content)), "dispatch.yaml", directory / "tables")
    return summary, *(pl.read_parquet(directory / "tables" / f"{name}.parquet") for name in ("hydros", "buses"))


def objective(directory, content):
    return solve(directory, content)[0].objective


def test_the_deficit_is_what_the_water_cannot_cover(tmp_path):
    summary, hydros, buses = solve(tmp_path, document())
    assert summary.objective == approx(1000 * (160 - 100 - 20))
    assert not summary.nonlinear
    assert hydros["stage_id"].to_list() == [1, 2]
    assert hydros["storage_initial_hm3"].to_list() == approx([2.36, hydros["storage_final_hm3"][0]])
    assert hydros["storage_final_hm3"][1] == approx(2)
    assert hydros["water_value_per_hm3"].to_list() == approx([1000 / 0.0036] * 2)
    assert buses["spot_price"].to_list() == approx([1000, 1000])


def test_the_default_mode_multiplies_by_zeta(tmp_path):
    assert objective(tmp_path, document({"A": unit(mode=None, p=100)})) == approx(1000 * (160 - 0.981 * 120))


def test_long_periods_use_more_water_and_cost_the_same(tmp_path):
    assert objective(tmp_path, document(zeta_vol=0.0072)) == approx(1000 * (160 - 50 - 20))


def test_a_flood_pays_for_its_spill(tmp_path):
    full = unit(Vini=3, Vmeta=3, afluencia=[500, 80])
    assert objective(tmp_path, document({"A": full})) == approx(0.3 * 420)


@pytest.mark.parametrize(("linked", "generation_mw"), [(True, 120 + 0.5 * 120), (False, 120)])
def test_a_cascade_uses_its_water_twice(tmp_path, linked, generation_mw):
    below = unit(Vini=2, afluencia=[0, 0], p=0.5, upstreams=["A"], compute_total_inflow=linked)
    assert objective(tmp_path, document({"B": below, "A": unit()}, (150, 150))) == approx(1000 * (300 - generation_mw))


def test_each_bar_has_its_own_balance_and_price(tmp_path):
    bars = {
        "North": {"demand": [80, 80], "Cdef": 100},
        "South": {"demand": [5, 5], "Cdef": 200},
        "Island": {"demand": [1, 2], "Cdef": 300},
    }
    content = document({"A": unit(bar="North"), "B": unit(bar="South")}, bars={"units": bars})
    summary, _, buses = solve(tmp_path, content)
    assert summary.objective == approx(100 * 40 + 300 * 3)
    assert buses["spot_price"].to_list() == approx([100, 0, 300] * 2)
    assert any("Island" in str(warning) for warning in load_dispatch(tmp_path / "dispatch.yaml").warnings)


def test_head_follows_the_final_storage(tmp_path):
    """Only 110 m³/s are there to turbine; they leave 2 hm³, and a head of 151 − 62.2 m."""
    plant = unit(mode="specific", pe=0.9, Qmax=200, afluencia=[10], **CURVES)
    summary, hydros, _ = solve(tmp_path, document({"A": plant}, (500,)))
    assert hydros["generation_mw"].to_list() == approx([0.00981 * 0.9 * 110 * 88.8])
    assert summary.nonlinear and summary.converged and summary.residual_mw < 1e-6


def test_a_hill_chart_reaches_the_optimum_of_another_solver(tmp_path):
    inflow = np.array([150.0, 20.0, 60.0])

    def generation_mw(flow):
        storage = 2.36 + 0.0036 * np.cumsum(inflow - flow)
        return production_functions.exact_generation_mw(flow, storage, **HILL_CHART)

    all_water = {"type": "eq", "fun": lambda flow: flow.sum() - 330}
    best = minimize(lambda flow: -generation_mw(flow).sum(), [110] * 3, constraints=all_water, tol=1e-12)
    plant = unit(mode="exact", Qmax=200, afluencia=inflow.tolist(), **HILL_CHART)
    summary, hydros, _ = solve(tmp_path, document({"A": plant}, (200,) * 3))
    assert summary.objective == approx(1000 * (600 + best.fun), rel=1e-8)
    assert hydros["generation_mw"].to_list() == approx(generation_mw(hydros["turbined_m3s"].to_numpy()), abs=1e-5)


def test_an_absurd_spill_cannot_lower_the_tailwater(tmp_path):
    """The curve peaks at 65 m and 500 m³/s; at 5,000 m³/s it would be 340 m under the sea."""
    plant = unit(mode="specific", pe=1, a=[165], b=[60, 0.02, -2e-5], Vini=3, Vmeta=3, afluencia=[5000])
    _, hydros, _ = solve(tmp_path, document({"A": plant}, (500,)))
    assert hydros["generation_mw"].to_list() == approx([0.00981 * 100 * 100])


@pytest.mark.parametrize("mode", [{}, {"mode": "exact", **HILL_CHART}])
def test_an_unreachable_target_names_the_plant_and_the_shortfall(tmp_path, mode):
    with pytest.raises(CaseError, match=r"hydro B, Vmeta: .* at most 2\.432 hm³, which is 0\.068 hm³ short"):
        solve(tmp_path, document({"A": unit(), "B": unit(Vmeta=2.5, **mode)}))


@pytest.mark.parametrize("mode", [{}, {"mode": "exact", **HILL_CHART}])
def test_a_minimum_flow_above_the_demand_names_the_plant(tmp_path, mode):
    with pytest.raises(CaseError, match=r"hydro A, Qmin: in period 2|stage 2, .*\(A\): min_turbined_m3s"):
        solve(tmp_path, document({"A": unit(Qmin=50, **mode)}, (80, 5)))


def test_a_reservoir_that_runs_dry_names_the_plant_and_the_period(tmp_path):
    with pytest.raises(CaseError, match=r"stage 1, .*\(B\): water balance .* 0\.08\n"):
        solve(tmp_path, document({"A": unit(), "B": unit(afluencia=[-400, 500])}))


def test_the_summary_says_what_kind_of_optimum_it_is(tmp_path):
    linear = dispatch(write(tmp_path, document()), tmp_path / "out")
    assert (linear.objective, linear.optimum) == (approx(40_000), "global")
    assert dispatch(tmp_path / "dispatch.yaml", tmp_path / "out").recomputed == {}
    curved = dispatch(write(tmp_path, document({"A": unit(mode="exact", **HILL_CHART)})), tmp_path / "out")
    assert (curved.optimum, curved.recomputed) == ("local", {"dispatch": 1})
    assert "local optimum" in curved.statement


def test_a_solve_that_stops_early_is_no_optimum(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "_ACCURACY", Accuracy(1e-8, 1e-9, max_iterations=1))
    summary = dispatch(write(tmp_path, document({"A": unit(mode="exact", **HILL_CHART)})), tmp_path / "out")
    assert (summary.optimum, summary.converged) == ("none", False)
    assert summary.residual_mw > 0.01
