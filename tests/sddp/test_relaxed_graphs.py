"""Relaxations, forced on, beyond a plain chain: graphs, cycles, terminal cuts, hard limits and the smallest cases."""

import numpy as np
import pytest

from cobre_pipeline.sddp.acceleration import Acceleration
from cobre_pipeline.study.training import relaxations
from tests.support.cases import CaseBuilder
from tests.support.graphs import close_cycle, random_graph_case, without_seasons
from tests.support.policies import saved, with_boundary
from tests.support.solve import Model


@pytest.fixture(autouse=True)
def forced(monkeypatch):
    monkeypatch.setattr(relaxations, "RELAXED_FROM_ROWS", 0)
    monkeypatch.setattr(relaxations, "RELAXED_FROM_SOLVES", 0)


def highest_relaxed_bound(model, monkeypatch, iterations=5):
    with monkeypatch.context() as patch:
        patch.setattr(Acceleration, "reviewed", lambda self, *_: self)
        state = model.train(iterations, forward_passes=3)
    assert any(len(cuts.basins.basin) for cuts in state.cuts if cuts.basins)
    return max(line.lower_bound for line in state.log)


def assert_solves_to(optimum, model, monkeypatch):
    slack = 1e-8 * abs(optimum)
    assert highest_relaxed_bound(model, monkeypatch) <= optimum + slack
    log = model.train(16, enumerated=True).log
    assert max(line.lower_bound for line in log) <= optimum + slack
    assert (log[-1].lower_bound, log[-1].upper_bound) == pytest.approx((optimum, optimum), rel=1e-6)


def two_rivers(seed, stages, discount_rate=0.2):
    """Each is short of water for its minimum flow, mostly when the other is not. Exports earn more than all costs."""
    rng = np.random.default_rng(seed)
    risk = {"risk_measure": {"cvar": {"alpha": 0.4, "lambda": 0.7}}} if seed % 2 else {}
    case = CaseBuilder(stages, hours=[300, 420], discount_rate=discount_rate, **risk)
    case.bus(60, 5, factors=[1.2, 0.8])
    for inflows in ([8, 40], [35, 10]):
        storage_hm3, minimum = rng.uniform(40, 90), rng.uniform(15, 22)
        case.hydro([inflows] * stages, storage_hm3=(0, storage_hm3), min_outflow_m3s=minimum)
    case.thermal(80, rng.uniform(20, 200))
    case.contract("export", -rng.uniform(500, 900), 40)
    return case


@pytest.mark.parametrize("seed", [0, 5, 7])
def test_on_a_graph_with_prices_by_node(tmp_path, monkeypatch, seed):
    case = random_graph_case(seed)
    lone = case.hydro(18, 8, storage_hm3=(0, 40), initial_hm3=10, min_outflow_m3s=22)
    external = case.tables.get("scenarios/external_inflow_scenarios.parquet", [])
    external += [row | {"hydro_id": lone, "value_m3s": 40 - row["value_m3s"] / 3} for row in external]
    model = Model(case.write(tmp_path))
    assert highest_relaxed_bound(model, monkeypatch) <= model.optimum() * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(2))
def test_with_revenue_and_a_hard_floor(tmp_path, monkeypatch, seed):
    case = two_rivers(seed, 3)
    case.row("constraints/hydro_bounds", hydro_id=0, stage_id=2, min_storage_hm3=39)
    model = Model(case.write(tmp_path))
    assert model.problem.stages[0].future_floor < 0
    assert_solves_to(model.optimum(), model, monkeypatch)


def test_with_the_terminal_cuts_of_a_longer_study(tmp_path, monkeypatch):
    long = saved(two_rivers(0, 3), tmp_path / "long")
    short = Model(with_boundary(two_rivers(0, 2), tmp_path / "long").write(tmp_path))
    assert_solves_to(long.optimum(), short, monkeypatch)


def test_on_a_cycle_under_cvar(tmp_path, monkeypatch):
    """Money halves in each stage, so that the true LP alone gives the optimum in a few iterations."""
    case = two_rivers(1, 2, discount_rate=4000)
    without_seasons(case)
    close_cycle(case, start=1)
    relaxed = Model(case.write(tmp_path))
    monkeypatch.setattr(relaxations, "RELAXED_FROM_ROWS", 10**6)
    optimum = Model(case.write(tmp_path)).bound(12, forward_passes=3)
    assert highest_relaxed_bound(relaxed, monkeypatch, 4) <= optimum + 1e-3 * abs(optimum)
    assert relaxed.bound(12, forward_passes=3) == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize("stages", [1, 2])
@pytest.mark.parametrize("storage_hm3", [None, (5, 5), (0, 50)])
def test_with_one_opening_and_hardly_any_state(tmp_path, stages, storage_hm3):
    case = CaseBuilder(stages, hours=[10, 30])
    case.bus(100, factors=[1.6, 0.8])
    case.thermal(120, 10)
    for _ in range(2 if storage_hm3 else 0):
        case.hydro(10, storage_hm3=storage_hm3, max_turbined_m3s=15)
    model = Model(case.write(tmp_path))
    last = model.train(8).log[-1]
    assert last.relaxation is None
    assert last.lower_bound == pytest.approx(model.optimum())
