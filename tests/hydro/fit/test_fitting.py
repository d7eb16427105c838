from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.plant import GivenPlane, PlaneReduction
from cobre_pipeline.case.hydro.production.efficiency import Turbines
from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.hydro.fit.findings import fit_warnings
from cobre_pipeline.hydro.fit.fitting import fit_plant
from cobre_pipeline.hydro.fit.operating_points import OperatingPoints, read_operating_points
from cobre_pipeline.hydro.planes import NO_PLANES, envelope_mw
from cobre_pipeline.hydro.tables import fit_report_table, hyperplanes_table
from tests.support.cases import CaseBuilder
from tests.support.plants import exact_output, plant, random_plants
from tests.support.properties import seeded
from tests.support.simulate import Simulation
from tests.support.solve import Model

LEVEL = Curve.polynomial([100])
MW_PER_M3S_PER_M = 0.9 * 0.00981


def reservoir_case(**keys):
    case = CaseBuilder(stages=3, hours=[60, 40])
    case.bus(90, factors=[1.2, 0.7])
    case.thermal(max_mw=200)
    case.fpha_hydro(inflow_m3s=[[10, 40]] * 3, initial_hm3=30, **keys)
    return case


def warnings_of(builder, directory):
    case = builder.load(directory)
    return list(map(str, fit_warnings(case, [fit_plant(each, case.settings.fit_method) for each in case.plants])))


@pytest.mark.parametrize("method", ["optimized", "worst_case", "mse"])
def test_a_fixed_head_needs_one_plane(method):
    fitted = fit_plant(plant(storage_hm3=(200, 200), tailrace=LEVEL), method)
    assert fitted.planes == approx(np.array([[0, 0, MW_PER_M3S_PER_M * 90, 0]]))
    assert fitted.reports[0].mean_error_mw == approx(0, abs=1e-6)


def test_the_hull_of_a_straight_forebay_is_two_planes():
    """q·h on its four corners, with h from 80 to 100 m, is covered by 100·q and 80·q + 500·(h − 80)."""
    straight = plant(tailrace=LEVEL, forebay=Curve.table([100, 400], [180, 200]), fit={"turbined_points": 3})
    fitted = fit_plant(straight, "worst_case")
    kappa = 250 * 90 / 25_000  # at half flow and half storage
    assert fitted.reports[0].kappa == approx(kappa)
    hull = np.array([[0, 0, 100, 0], [-10_000 / 3, 100 / 3, 80, 0]])
    assert fitted.planes == approx(kappa * MW_PER_M3S_PER_M * hull)


def test_the_report_of_given_planes_is_worked_out_by_hand():
    """The plant gives 90 m of head; the plane credits 10 MW more, once κ has halved its intercept."""
    given = GivenPlane(20, 0, MW_PER_M3S_PER_M * 90, 0, kappa=0.5)
    fitted = fit_plant(plant((200, 200), max_mw=1000, tailrace=LEVEL, regime={"given_planes": (given,)}), "optimized")
    assert fitted.planes == approx(np.array([[10, 0, given.gamma_q, 0]]))
    row = fit_report_table([fitted]).row(0, named=True)
    assert (row["method"], row["kappa"], row["stage_ids"]) == ("precomputed", 0.5, [0])
    errors = "mean_error_mw", "signed_error_mw", "worst_over_mw", "worst_under_mw", "error_percent"
    assert [row[name] for name in errors] == approx([10, 10, 10, 0, 1])


def test_optimizing_cuts_the_error_of_a_reservoir():
    ours, hull = (fit_plant(plant(), method).reports[0] for method in ("optimized", "mse"))
    assert ours.mean_error_mw < 0.8 * hull.mean_error_mw


def test_stages_with_equal_inputs_share_their_planes():
    first = plant().regimes[0]
    others = {"productivity_mw_per_m3s": 2}, {"tailrace": LEVEL}
    constant = replace(first, model="constant_productivity", simulation_model="constant_productivity")
    regimes = (first, *(replace(first, **changes) for changes in others), constant)
    fitted = fit_plant(plant(stage_ids=tuple(range(5)), regimes=regimes, stage_regime=(0, 1, 2, 3, 0)), "mse")
    assert fitted.stage_set.tolist() == [0, 0, 1, NO_PLANES, 0]


def test_a_plant_without_turbines_has_no_planes():
    assert len(fit_plant(plant(max_m3s=0), "optimized").planes) == 0


@pytest.mark.parametrize("reduction", [PlaneReduction("angle", 90), PlaneReduction("distance", 100, 50)])
def test_a_wide_tolerance_merges_all_but_the_origin_plane(reduction):
    assert len(fit_plant(plant(), "mse").planes) > 2
    assert len(fit_plant(plant(fit={"reduction": reduction}), "mse").planes) == 2


def test_a_refit_halves_the_error_at_other_points_like_those_it_saw():
    rng = np.random.default_rng(0)
    seen, fresh = ((rng.uniform(110, 170, 200), rng.uniform(150, 260, 200), np.zeros(200)) for _ in range(2))
    visited = OperatingPoints(np.zeros(200, dtype=int), *seen, np.ones(200), np.array([260.0]), (0,))
    before, after = (
        np.abs(envelope_mw(fitted.planes, *fresh) - exact_output(plant(), *fresh).generation_mw).mean()
        for fitted in (fit_plant(plant(), "optimized"), fit_plant(plant(), "optimized", visited))
    )
    assert after < before / 2


def test_a_refit_gives_each_season_planes_that_let_it_idle_through_its_floods():
    stage, storage = np.arange(4), np.array([120.0, 380, 130, 390])
    flow, spill = np.array([200.0, 400, 220, 450]), np.array([0.0, 300, 0, 400])
    visited = OperatingPoints(stage, storage, flow, spill, np.ones(4), flow + spill, (0, 1, 0, 1))
    fitted = fit_plant(plant(stage_ids=(0, 1, 2, 3), stage_regime=(0,) * 4), "worst_case", visited)
    assert fitted.stage_set.tolist() == [0, 1, 0, 1]
    assert [report.method for report in fitted.reports] == ["refit"] * 2
    for at, release_m3s in enumerate([220, 850]):
        assert envelope_mw(fitted.in_stage(at), [100, 400], 0, release_m3s) == approx([0, 0], abs=1e-9)
        assert envelope_mw(fitted.in_stage(at), 100, 500, 3000) >= 0


def test_operating_points_are_those_of_the_simulation(tmp_path):
    case = reservoir_case()
    case.simulate()
    model = Model(case.write(tmp_path))
    hydros = Simulation(model, model.policy(3), tmp_path)["hydros"]
    (points,) = read_operating_points(model.case, tmp_path / "hydros.parquet")
    assert points.turbined_m3s == approx(hydros["turbined_m3s"].to_numpy())
    assert points.storage_hm3 == approx((hydros["storage_initial_hm3"] + hydros["storage_final_hm3"]).to_numpy() / 2)
    assert points.hours.tolist() == [60, 40] * 3 * 8
    releases = hydros["outflow_m3s"].to_numpy().reshape(8, 3, 2) @ [0.6, 0.4]
    assert points.largest_release_m3s == approx(releases.max(axis=0))
    case.hydro()
    with pytest.raises(CaseError, match="not those of the case"):
        read_operating_points(case.load(tmp_path), tmp_path / "hydros.parquet")
    with pytest.raises(CaseError, match="missing"):
        read_operating_points(model.case, tmp_path / "nothing.parquet")


def with_exported(case, planes, directory):
    case.entries("hydro_production_models")[0]["stage_ranges"][0]["fpha_config"] = {"source": "precomputed"}
    path = case.write(directory)
    hyperplanes_table(planes).write_parquet(path / "system" / "fpha_hyperplanes.parquet")
    return Model(path)


@pytest.mark.parametrize("method", ["optimized", "worst_case"])
def test_the_export_loads_back_with_the_same_bound(tmp_path, method):
    case = reservoir_case()
    case.config["modeling"]["fpha_fit"] = method
    computed = Model(case.write(tmp_path))
    given = with_exported(case, computed.planes, tmp_path)
    assert {report.method for report in given.planes[0].reports} == {"precomputed"}
    assert given.bound(5) == computed.bound(5)


@seeded(12)
@given(random_plants(), st.sampled_from(["optimized", "worst_case", "mse"]))
def test_export_and_import_agree(tmp_path, plant, method):
    fitted, case = fit_plant(plant, method), CaseBuilder(stages=1)
    case.bus()
    storage_hm3 = (plant.min_storage_hm3, plant.max_storage_hm3 + 1e-3)
    case.fpha_hydro(id=plant.id, storage_hm3=storage_hm3, max_turbined_m3s=plant.max_turbined_m3s)
    table = hyperplanes_table(with_exported(case, [fitted], tmp_path).planes)
    assert table.equals(hyperplanes_table([fitted]))
    assert table.width == 11 and table.select(pl.col("kappa") == 1).to_series().all()


def test_worst_case_kappa_warns_of_the_energy_it_discards(tmp_path):
    case = reservoir_case()
    assert warnings_of(case, tmp_path) == []
    case.config["modeling"]["fpha_fit"] = "worst_case"
    (warning,) = warnings_of(case, tmp_path)
    assert "discards" in warning and '"optimized" or "mse"' in warning


@pytest.mark.parametrize(("productivity", "warned"), [(0.5, True), (1.0, False)])
def test_a_stage_that_credits_more_than_the_next_is_warned_of(tmp_path, productivity, warned):
    case = reservoir_case(max_mw=100)
    ranges = case.entries("hydro_production_models")[0]["stage_ranges"]
    ranges[0]["end_stage_id"] = 1
    ranges.append({"start_stage_id": 2, "model": "constant_productivity", "productivity_mw_per_m3s": productivity})
    assert ["stage 1 credits" in warning for warning in warnings_of(case, tmp_path)] == [True] * warned


def test_the_error_that_more_planes_remove_is_told_from_the_rest():
    """A rising tailrace bends the output down, which planes follow. A hill chart bends it up, which none can."""
    [concave] = fit_plant(
        plant(max_mw=260, tailrace=Curve.polynomial([100, 0.08]), fit={"max_planes": 1}), "optimized"
    ).reports
    assert concave.error_percent > 2 and concave.nonconcave_error_mw < 0.5 * concave.mean_error_mw
    [convex] = fit_plant(plant(max_mw=400, turbines=Turbines((0.1, 0.8 / 500, 0, 0, 0, 0))), "optimized").reports
    assert convex.error_percent > 2 and convex.nonconcave_error_mw == approx(convex.mean_error_mw, rel=0.05)
