"""Training on relaxations, forced on for small cases, against the whole tree solved as one LP."""

from dataclasses import replace

import numpy as np
import pytest

from cobre_pipeline.case.settings.model import BoundStalling, IterationLimit
from cobre_pipeline.policy.files import read_policy, write_policy
from cobre_pipeline.policy.model import policy_of
from cobre_pipeline.sddp import acceleration
from cobre_pipeline.sddp.acceleration import Acceleration
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.state import WarmStart
from cobre_pipeline.sddp.training import train
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.training import relaxations
from cobre_pipeline.study.training.checkpoints import Checkpoints
from cobre_pipeline.study.warm_start.basins import with_sound_basins
from cobre_pipeline.workers import shared
from cobre_pipeline.workers.pool import Workers
from tests.support.cases import CaseBuilder
from tests.support.random_cases import random_case, same_cuts
from tests.support.solve import Model


@pytest.fixture(autouse=True)
def forced(monkeypatch):
    """Treat small LPs as training treats large ones."""
    monkeypatch.setattr(relaxations, "RELAXED_FROM_ROWS", 0)
    monkeypatch.setattr(relaxations, "RELAXED_FROM_SOLVES", 0)


def rivers(seed, stages=3):
    """With a second river, short of water for its minimum flow, and a constraint that joins the two."""
    case = random_case(seed, stages)
    lone = case.hydro(18 + seed % 5, 8, storage_hm3=(0, 40), initial_hm3=10, min_outflow_m3s=22)
    case.constraint(f"hydro_storage({lone}) + hydro_storage(2)", lower=50, penalty=300)
    return case


@pytest.mark.parametrize("seed", range(12, 24))
def test_bounds_stay_valid_and_the_true_lp_finishes_the_job(tmp_path, seed):
    model = Model(rivers(seed).write(tmp_path))
    optimum, state = model.optimum(), model.train(45, forward_passes=3)
    assert state.log[0].relaxation
    assert len(state.cuts[0].basins.basin)
    assert state.log[-1].relaxation is None
    assert max(line.lower_bound for line in state.log) <= optimum + 1e-8 * abs(optimum)
    assert state.log[-1].lower_bound == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("seed", range(24, 36))
def test_no_relaxation_passes_the_optimum_however_long_it_stays(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(Acceleration, "reviewed", lambda self, *_: self)
    model = Model(rivers(seed).write(tmp_path))
    optimum, state = model.optimum(), model.train(12, forward_passes=3)
    assert state.log[-1].relaxation
    assert max(line.lower_bound for line in state.log) <= optimum + 1e-8 * abs(optimum)


def test_summed_blocks_miss_the_peak_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(Acceleration, "reviewed", lambda self, *_: self)
    case = CaseBuilder(stages=1, hours=[10, 30])
    case.bus(100, factors=[1.6, 0.8])
    case.thermal(120, 10)
    case.thermal(100, 50)
    model = Model(case.write(tmp_path))
    assert model.bound(1) == pytest.approx(100 * 40 * 10)
    assert model.optimum() == pytest.approx(100 * 40 * 10 + 40 * 10 * (50 - 10))


def test_columns_whose_cost_differs_by_block_stay_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(Acceleration, "reviewed", lambda self, *_: self)
    case = CaseBuilder(stages=1, hours=[10, 30])
    case.bus(100)
    case.thermal(100, 10)
    case.row("constraints/thermal_bounds", thermal_id=0, stage_id=0, block_id=0, cost_per_mwh=70.0)
    assert Model(case.write(tmp_path)).bound(1) == pytest.approx(100 * (10 * 70 + 30 * 10))


def test_a_pump_joins_two_rivers_into_one_basin(tmp_path):
    def basins(pumped):
        case = CaseBuilder(stages=2, hours=[100])
        case.bus(100)
        for _ in range(3):
            case.hydro(30)
        if pumped:
            case.pump(source=0, destination=1)
        return Model(case.write(tmp_path / str(pumped))).problem.relaxation("basins").basins.count

    assert (basins(False), basins(True)) == (1 + 3, 1 + 2)


def test_a_stalled_relaxation_does_not_end_training(tmp_path):
    model = Model(rivers(13).write(tmp_path))
    state = model.train(stopping_rules=(BoundStalling(2, 0.5), IterationLimit(60)), forward_passes=3)
    assert state.stop_reason == "bound_stalling"
    assert [line.relaxation is None for line in state.log[-3:]] == [False, True, True]


def test_the_states_of_a_warm_start_do_not_end_the_relaxations(tmp_path):
    model = Model(rivers(13).write(tmp_path))
    start = WarmStart((None,) * 3, model.train(4, forward_passes=4).visited)
    settings = replace(model.case.settings.training, forward_passes=8, stopping_rules=(IterationLimit(1),))
    with Workers(1) as workers:
        warm = train(model.problem, settings, workers, start=start)
    assert warm.acceleration.active == model.train(1, forward_passes=8).acceleration.active


def test_without_acceleration_there_is_only_the_true_lp(tmp_path):
    model = Model(rivers(13).write(tmp_path))
    settings = replace(model.case.settings, training=replace(model.case.settings.training, accelerate=False))
    assert model.problem.relaxations
    assert relaxations.relaxations(replace(model.case, settings=settings), model.problem, model.templates) == ()


def test_workers_shared_files_and_checkpoints_change_no_bit_of_the_policy(tmp_path, monkeypatch):
    monkeypatch.setattr(acceleration, "_PROBE_SHARE", 1.0)
    model = Model(rivers(5, stages=4).write(tmp_path))
    alone = model.train(12, forward_passes=5)
    assert not same_cuts(alone, model.train(12, forward_passes=4))
    monkeypatch.setattr(shared, "SHARED_FROM_BYTES", 1)
    for iterations, count in ((2, 1), (12, 2)):
        settings = replace(model.case.settings.training, forward_passes=5, stopping_rules=(IterationLimit(iterations),))
        checkpoints = Checkpoints(tmp_path / "checkpoints", model.problem)
        with Workers(count, scratch=tmp_path / "scratch") as workers:
            state = train(
                model.problem, settings, workers, checkpoints.restore(settings, workers.shared), checkpoints.save
            )
            assert list((tmp_path / "scratch").glob("*/0-slopes"))
    assert same_cuts(alone, state)
    assert not list((tmp_path / "scratch").iterdir())


def test_the_files_of_a_policy_keep_its_basins_and_its_ordinary_cuts_hold_all_that_they_knew(tmp_path):
    model = Model(rivers(14).write(tmp_path))
    policy = policy_of(model.problem, model.train(3, forward_passes=2), model.case.calendar)
    write_policy(policy, tmp_path / "policy")
    assert fingerprint(read_policy(tmp_path, visited=True)) == fingerprint(policy)
    first = policy[0]
    state, lags = first.visited.states[-1], first.visited.lags[-1]
    of_basins = first.cuts.basins.future_costs(state, lags).sum()
    assert np.max(first.cuts.heights(state, lags)) >= of_basins - 1e-3 * abs(of_basins)


@pytest.mark.parametrize(("dropped", "kept"), [(None, [0, 1, 2]), (0, [1, 2]), (1, [2])])
def test_basins_keep_their_cuts_only_if_those_of_all_later_nodes_are_kept_too(tmp_path, dropped, kept):
    model = Model(rivers(15, stages=4).write(tmp_path))
    cuts = [None if node == dropped else pool for node, pool in enumerate(model.train(1, forward_passes=1).cuts)]
    cuts = with_sound_basins(model.problem, cuts, {3: 0.0})
    settings = replace(model.case.settings.training, forward_passes=8, stopping_rules=(IterationLimit(3),))
    with Workers(1) as workers:
        state = train(model.problem, settings, workers, start=WarmStart(tuple(cuts), (None,) * 4))
    assert [node for node in range(3) if (state.cuts[node].basins.iterations == 0).any()] == kept
    assert any(pool.basins.iterations.any() for pool in state.cuts[:3])
    assert state.log[-1].lower_bound <= model.optimum() * (1 + 1e-8)


def test_a_warm_start_resumes_to_the_same_policy_from_checkpoints_read_a_few_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(shared, "SHARED_FROM_BYTES", 1)
    monkeypatch.setattr("cobre_pipeline.study.training.checkpoints._BYTES_READ_AT_ONCE", 1)
    model = Model(rivers(5, stages=4).write(tmp_path))
    start = WarmStart(model.train(2, forward_passes=2).cuts, ())

    def trained(iterations, folder):
        settings = replace(model.case.settings.training, forward_passes=3, stopping_rules=(IterationLimit(iterations),))
        checkpoints = Checkpoints(tmp_path / folder, model.problem)
        with Workers(1, scratch=tmp_path / "scratch") as workers:
            resumed = checkpoints.restore(settings, workers.shared)
            return resumed, train(model.problem, settings, workers, resumed, checkpoints.save, start)

    trained(3, "broken")
    resumed, state = trained(5, "broken")
    assert len(resumed.log) == 3
    assert same_cuts(state, trained(5, "whole")[1])
    (tmp_path / "broken" / "start-000001.bin").write_bytes(b"damaged")
    assert trained(1, "broken")[0] is None


@pytest.mark.parametrize(("passes", "iteration"), [(1, 4), (3, 2), (4, 1), (9, 1)])
def test_the_basins_train_alone_once_and_those_solves_are_counted(tmp_path, monkeypatch, passes, iteration):
    monkeypatch.setattr(Acceleration, "reviewed", lambda self, *_: self)
    model = Model(rivers(13).write(tmp_path))
    state = model.train(iteration + 1, forward_passes=passes)
    monkeypatch.setattr("cobre_pipeline.sddp.passes.basin_rounds.ROUNDS", 0)
    without = model.train(iteration + 1, forward_passes=passes)
    more = [ours.lp_solves - other.lp_solves for ours, other in zip(state.log, without.log, strict=True)]
    openings = sum(node.opening_count for node in model.problem.models[1:])
    rounds = np.eye(iteration + 1)[iteration - 1] * 3 * min(passes, 4) * (3 + openings)
    # Passes that meet in one state share its solves.
    assert more == pytest.approx(rounds, abs=(passes - 1) * openings)


def test_the_rounds_of_the_basins_raise_the_first_bound(tmp_path, monkeypatch):
    models = [Model(rivers(seed, stages=5).write(tmp_path / str(seed))) for seed in range(4)]
    with_rounds = np.array([model.train(1, forward_passes=4).log[0].lower_bound for model in models])
    monkeypatch.setattr("cobre_pipeline.sddp.passes.basin_rounds.ROUNDS", 0)
    gains = with_rounds / [model.train(1, forward_passes=4).log[0].lower_bound for model in models] - 1
    assert gains.mean() > 1e-3


def test_terminal_cuts_reach_the_workers_as_the_name_of_their_file(tmp_path, monkeypatch):
    problem = Model(rivers(13).write(tmp_path)).problem
    slopes, flags = np.ones((100_000, 4)), np.zeros(100_000, dtype=np.bool_)
    terminal = Cuts(np.zeros(len(flags)), slopes, slopes[:, :0], flags, flags.astype(np.int64))
    problem, sent = replace(problem, terminal_cuts=terminal), []
    with Workers(1, scratch=tmp_path / "scratch") as workers:
        monkeypatch.setattr(workers, "share", lambda context: sent.append(len(shared.dumps(context)[0])))
        Pools(problem, Pools(problem, problem.first_cuts(), workers).cuts, workers)
    assert len(sent) == 2
    assert max(sent) < slopes.nbytes


@pytest.mark.parametrize("seed", range(12, 16))
def test_basins_do_not_step_aside_for_having_learnt_all_in_their_rounds(tmp_path, seed):
    state = Model(rivers(seed).write(tmp_path)).train(1, forward_passes=4)
    assert "basins" in state.acceleration.active
