"""Whatever the edit, a warm start ends at the extensive form's optimum, and is never above it on the way."""

import numpy as np
import pytest

from cobre_pipeline.lp.build.extensive import solve_extensive_form
from tests.support.cases import CaseBuilder, window
from tests.support.random_cases import random_case
from tests.support.studies import study_of

RELAXED_FROM_ROWS = "cobre_pipeline.study.training.relaxations.RELAXED_FROM_ROWS"


def edit_prices(case, rng, factor):
    case.entries("thermals")[rng.integers(2)]["cost_per_mwh"] *= factor


def edit_one_stage_price(case, rng, factor):
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=int(rng.integers(3)), cost_per_mwh=50 * factor)


def edit_capacity(case, rng, factor):
    case.entries("thermals")[1]["generation"]["max_mw"] *= factor


def edit_line(case, rng, factor):
    case.entries("lines")[0]["capacity"][("direct_mw", "reverse_mw")[rng.integers(2)]] *= factor


def edit_export_price(case, rng, factor):
    case.entries("energy_contracts")[1]["price_per_mwh"] *= 4 * factor


def edit_deficit_cost(case, rng, factor):
    case.penalties["bus"]["deficit_segments"][0]["cost"] *= factor


def edit_start(case, rng, factor):
    case.boundary["hydros"][2]["storage_hm3"] *= factor
    case.boundary["hydros"][0]["recent_inflows"] = [window(-1, 0, value_m3s=50 * factor)]


def edit_inflow(case, rng, factor):
    case.tables["scenarios/inflow_seasonal_stats.parquet"][rng.integers(9)]["mean_m3s"] *= factor


def edit_risk(case, rng, factor):
    case.stages[rng.integers(3)]["risk_measure"] = {"cvar": {"alpha": 0.5, "lambda": 0.6 * factor}}


def edit_discount(case, rng, factor):
    case.documents["stages.json"]["policy_graph"]["annual_discount_rate"] *= 3 * factor


def edit_constraint(case, rng, factor):
    for row in case.tables["constraints/generic_constraint_bounds.parquet"]:
        row["bound_upper"] *= factor


def edit_productivity(case, rng, factor):
    case.entries("hydro_production_models")[2]["stage_ranges"][0]["productivity_mw_per_m3s"] *= factor


def free_a_fixed_reservoir(case, rng, factor):
    case.row("constraints/hydro_bounds", hydro_id=1, stage_id=int(rng.integers(2)), min_storage_hm3=0.0)
    case.entries("hydros")[1]["reservoir"]["min_storage_hm3"] = 0


def add_a_thermal(case, rng, factor):
    case.thermal(30, 40 * factor)


def add_a_constraint(case, rng, factor):
    case.constraint("hydro_generation(2)", upper=20 * factor, penalty=100)


EDITS = (
    *(edit_prices, edit_one_stage_price, edit_capacity, edit_line, edit_export_price, edit_deficit_cost, edit_start),
    *(edit_inflow, edit_risk, edit_discount, edit_constraint, edit_productivity),
    *(free_a_fixed_reservoir, add_a_thermal, add_a_constraint),
)


def trained(case, folder, **options):
    """The bound after each iteration, the optimum, and what the study said of its start."""
    case.config["training"]["selection"]["forward_passes"] = 4
    bounds = []

    def has_arrived(progress):
        bounds.extend([progress.iteration.lower_bound] if progress.iteration else [])
        # Two more iterations show that it stays there.
        return len(bounds) > 2 and bounds[-3] >= optimum - 1e-7 * abs(optimum)

    study = study_of(case.write(folder), folder / "output", has_arrived, iterations=80, **options)
    study.run(until="templates")
    optimum = solve_extensive_form(study.case, study.context.templates(), study.context.scenarios())
    study.run(until="training")
    return np.array(bounds), optimum, study.facts("training")[""]["warm_start"]


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folders = [tmp_path_factory.mktemp("earlier") for _ in range(3)]
    for seed, folder in enumerate(folders):
        trained(random_case(seed), folder)
    return [folder / "output" for folder in folders]


@pytest.mark.parametrize("seed", range(2 * len(EDITS)))
def test_the_bound_is_true_at_every_iteration_and_reaches_the_optimum(earlier, tmp_path, seed):
    """Each edit goes once down and once up. Every fourth seed adds another, or a horizon of another length."""
    rng, base = np.random.default_rng(seed), seed // 2 % len(earlier)
    case = random_case(base, stages=4 if seed % 8 == 3 else 3)
    edits = dict.fromkeys([EDITS[seed // 2], *([EDITS[rng.integers(len(EDITS))]] if seed % 8 == 6 else [])])
    for edit in edits:
        edit(case, rng, rng.uniform(1.1, 1.5) if seed % 2 else rng.uniform(0.3, 0.9))
    bounds, optimum, told = trained(case, tmp_path, warm_start=earlier[base])
    assert bounds.max() <= optimum + 1e-6 * abs(optimum), told
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6), told


@pytest.mark.parametrize(("before_m3s", "now_m3s"), [(0, 10), (10, 0), (0, 400), (400, 0), (300, 400)])
def test_truncated_inflows_keep_no_cut_that_was_a_bound_only_at_other_lags(tmp_path, before_m3s, now_m3s):
    """A dry past leads to truncation, and so to a tree of histories. After a wet one the inflows are linear."""

    def after(past_m3s):
        case = CaseBuilder(stages=3, hours=[100])
        case.config["modeling"]["inflow_non_negativity"]["method"] = "truncation"
        case.bus(load_mw=400)
        case.hydro([[-20, 60]] * 3, initial_hm3=10, max_turbined_m3s=500)
        case.thermal(max_mw=370, cost=10)
        case.documents["stages.json"]["pre_study_stages"] = [{"id": -1, **window(-1, 0), "season_id": 11}]
        case.row("scenarios/inflow_seasonal_stats", hydro_id=0, stage_id=-1, mean_m3s=20.0, std_m3s=40.0)
        for stage in range(3):
            case.row("scenarios/inflow_ar_coefficients", hydro_id=0, stage_id=stage, lag=1, coefficient=0.8)
        case.boundary["hydros"][0]["recent_inflows"] = [window(-1, 0, value_m3s=past_m3s)]
        return case

    trained(after(before_m3s), tmp_path / "earlier")
    bounds, optimum, told = trained(after(now_m3s), tmp_path, warm_start=tmp_path / "earlier" / "output")
    assert bounds.max() <= optimum * (1 + 1e-9) and bounds[-1] == pytest.approx(optimum), told
    assert told.startswith("Kept 0 cuts") == (min(before_m3s, now_m3s) < 300)


def two_rivers(seed, stages=3):
    case = random_case(seed, stages=stages)
    case.hydro(18, 8, storage_hm3=(0, 40), initial_hm3=10, min_outflow_m3s=22)
    return case


def edit_least_flow(case, rng, factor):
    case.entries("hydros")[-1]["outflow"]["min_outflow_m3s"] *= factor


def edit_flow_penalty(case, rng, factor):
    case.penalties["hydro"]["outflow_violation_below_cost"] *= factor


def test_the_cuts_of_single_basins_stay_bounds_through_a_chain_of_edits(tmp_path, monkeypatch):
    """Each study starts from the one before. Small LPs are treated as training treats large ones."""
    monkeypatch.setattr(RELAXED_FROM_ROWS, 0)
    case, rng = two_rivers(5), np.random.default_rng(0)
    trained(case, tmp_path)
    edits = (edit_start, 0.9), (edit_prices, 0.7), (edit_flow_penalty, 0.3), (edit_least_flow, 0.9), (edit_start, 0.7)
    for edit, factor in edits:
        edit(case, rng, factor)
        bounds, optimum, told = trained(case, tmp_path, warm_start="last")
        assert "of single basins" in told or edit in (edit_flow_penalty, edit_least_flow), told
        assert bounds.max() <= optimum + 1e-6 * abs(optimum) and bounds[-1] == pytest.approx(optimum, rel=1e-6), told


@pytest.fixture(scope="module")
def earlier_rivers(tmp_path_factory):
    """By seed. One study is averse to risk, and the other has blocks."""
    folders = {seed: tmp_path_factory.mktemp("rivers") for seed in (3, 4)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RELAXED_FROM_ROWS, 0)
        for seed, folder in folders.items():
            trained(two_rivers(seed), folder)
    return {seed: folder / "output" for seed, folder in folders.items()}


@pytest.mark.parametrize("seed", range(8))
def test_kept_basins_stay_bounds_under_random_edits_and_a_longer_horizon(earlier_rivers, tmp_path, monkeypatch, seed):
    """Each edit meets both earlier studies, and both horizons."""
    monkeypatch.setattr(RELAXED_FROM_ROWS, 0)
    rng, edits = np.random.default_rng(seed), (edit_flow_penalty, edit_risk, edit_export_price, add_a_thermal)
    base = 3 + (seed + seed // 4) % 2
    case = two_rivers(base, stages=3 + seed // 4)
    edits[seed % 4](case, rng, rng.uniform(0.3, 1.5))
    bounds, optimum, told = trained(case, tmp_path, warm_start=earlier_rivers[base])
    assert bounds.max() <= optimum + 1e-6 * abs(optimum) and bounds[-1] == pytest.approx(optimum, rel=1e-6), told
