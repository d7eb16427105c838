import subprocess
import sys

import highspy
import numpy as np
import pytest

from cobre_pipeline.lp.solve import highs as solver
from cobre_pipeline.lp.solve.stage_solver import StageSolver
from cobre_pipeline.sddp.cuts import Cuts
from tests.support.cases import CaseBuilder, known_answer_case
from tests.support.random_cases import random_case
from tests.support.solve import Model


def cascade(water_unit=1.0, cost_factor=1.0):
    """The same system whatever `water_unit` multiplies its flows and volumes."""
    case = CaseBuilder(stages=4, hours=[200, 500], deficit_cost=4000 * cost_factor)
    case.penalties["hydro"]["outflow_violation_below_cost"] = 700 * cost_factor / water_unit
    case.bus(160, factors=[1.25, 0.9])
    for inflows, storage_hm3, productivity, below in (((15, 70), 200, 1.1, 1), ((5, 30), 90, 0.6, None)):
        case.hydro(
            [[flow * water_unit for flow in inflows]] * 4,
            storage_hm3=(0, storage_hm3 * water_unit),
            max_turbined_m3s=90 * water_unit,
            min_outflow_m3s=25 * water_unit,
            productivity=productivity / water_unit,
            downstream_id=below,
        )
    case.thermal(30, 40 * cost_factor)
    case.thermal(30, 250 * cost_factor)
    return case


@pytest.mark.parametrize(("water_unit", "cost_factor"), [(1e6, 1), (1e-6, 1), (1, 1e5), (1, 1e-6)])
def test_units_do_not_change_the_optimum(tmp_path, water_unit, cost_factor):
    optimum = Model(cascade().write(tmp_path / "plain")).optimum()
    model = Model(cascade(water_unit, cost_factor).write(tmp_path / "scaled"))
    assert model.optimum() / cost_factor == pytest.approx(optimum, rel=1e-8)
    assert model.bound(40, forward_passes=3) / cost_factor == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize("spare_mw", [0, 200])
def test_costs_ten_orders_apart(tmp_path, spare_mw):
    case = cascade()
    case.penalties["bus"]["deficit_segments"][0]["cost"] = 1e7
    case.penalties["hydro"] |= {"spillage_cost": 1e-3, "turbined_cost": 2e-3, "outflow_violation_below_cost": 1e6}
    case.thermal(spare_mw, 1e-3)
    model = Model(case.write(tmp_path))
    assert model.bound(40, forward_passes=3) == pytest.approx(model.optimum(), rel=1e-7)


@pytest.mark.parametrize("noise", [1e-17, 1e-300])
def test_rounding_noise_in_the_input_counts_as_zero(tmp_path, noise):
    case = known_answer_case()
    case.bus(0)
    case.line(direct_mw=noise, reverse_mw=noise, exchange_cost=noise)
    case.penalties["hydro"]["spillage_cost"] = noise
    case.constraint(f"hydro_generation(0) + {noise} * thermal_generation(0)", upper=100)
    assert Model(case.write(tmp_path)).bound(30) == pytest.approx(4287.5)


class Failing:
    """A HiGHS that answers Unknown on the chosen runs."""

    def __init__(self, highs, fails):
        self._highs, self._fails, self._runs = highs, fails, 0

    def __getattr__(self, name):
        return getattr(self._highs, name)

    def run(self):
        self._runs += 1
        return self._highs.run()

    def getModelStatus(self):
        return highspy.HighsModelStatus.kUnknown if self._fails(self._runs) else self._highs.getModelStatus()


def failing(monkeypatch, fails):
    monkeypatch.setattr("cobre_pipeline.sddp.passes.tasks.new_highs", lambda: Failing(solver.new_highs(), fails))


@pytest.mark.parametrize("rungs", [1, 2, 3, 4])
def test_a_solve_that_ends_unknown_is_retried_and_counted(tmp_path, monkeypatch, rungs):
    model = Model(random_case(1).write(tmp_path))
    failing(monkeypatch, lambda run: 20 <= run < 20 + rungs)
    log = model.train(30, forward_passes=3).log
    assert sum(line.retries for line in log) == rungs
    assert log[-1].lower_bound == pytest.approx(model.optimum(), rel=1e-7)


def test_a_solve_that_never_succeeds_gives_no_cut(tmp_path, monkeypatch):
    failing(monkeypatch, lambda run: run >= 4)
    with pytest.raises(solver.SolverError, match="Unknown"):
        Model(known_answer_case().write(tmp_path)).train(3)


def test_failures_are_never_taken_for_infeasibility(tmp_path, monkeypatch):
    class Doubting(Failing):
        def getModelStatus(self):
            status = highspy.HighsModelStatus
            return status.kInfeasible if self._runs == 1 else status.kUnknown

    monkeypatch.setattr("cobre_pipeline.sddp.passes.tasks.new_highs", lambda: Doubting(solver.new_highs(), None))
    with pytest.raises(solver.SolverError, match="Infeasible, Unknown"):
        Model(known_answer_case().write(tmp_path)).train(1)


def test_an_option_that_highs_rejects_is_an_error():
    with pytest.raises(solver.SolverError, match="no_such_option"):
        solver.set_options(solver.new_highs(), {"no_such_option": 1})


def test_an_earlier_solve_with_another_thread_count_does_no_harm(tmp_path):
    script = (
        "import highspy, sys, cobre_pipeline\n"
        "other = highspy.Highs(); other.setOptionValue('output_flag', False); other.setOptionValue('threads', 3)\n"
        "other.minimize(other.addVariable(lb=1))\n"
        "print(cobre_pipeline.run(sys.argv[1], sys.argv[2]).lower_bound)"
    )
    command = [sys.executable, "-c", script, known_answer_case().write(tmp_path), tmp_path / "output"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(printed.split()[-1]) == pytest.approx(4287.5)


def test_cuts_loaded_on_demand_give_the_optimum_over_all_cuts(tmp_path, monkeypatch):
    model = Model(random_case(2, stages=5).write(tmp_path))
    state = model.train(8, forward_passes=8)
    cuts, (incoming, lags) = state.cuts[3], np.split(state.typical[2], [len(model.problem.stages[3].incoming)])
    outcomes = model.problem.scenarios.stages[3].openings(lags)

    def objective(seed_cuts):
        monkeypatch.setattr("cobre_pipeline.lp.solve.cut_rows.SEED_CUTS", seed_cuts)
        highs = solver.new_highs()
        stage = StageSolver(highs, model.problem.stages[3], cuts.rows, None)
        found = stage.solve(incoming, outcomes.values[0], cuts.intercepts_at(outcomes.lags[0]))
        return found.objective, highs.getNumRow()

    (lazy, few_rows), (full, all_rows) = objective(1), objective(len(cuts))
    assert few_rows < all_rows
    assert lazy == pytest.approx(full, rel=1e-9)


class Drifting(Failing):
    """A HiGHS whose solutions are off until it is given a basis again."""

    def setBasis(self, basis):
        self._fails = None
        return self._highs.setBasis(basis)

    def getModelStatus(self):
        return self._highs.getModelStatus()

    def getSolution(self):
        found = self._highs.getSolution()
        if self._fails:
            found.col_value = [value + 0.01 for value in found.col_value]
        return found


def test_a_solution_that_is_off_its_rows_is_solved_again(tmp_path, monkeypatch):
    model = Model(known_answer_case().write(tmp_path))
    monkeypatch.setattr("cobre_pipeline.sddp.passes.tasks.new_highs", lambda: Drifting(solver.new_highs(), True))
    log = model.train(30).log
    assert sum(line.retries for line in log) == 1
    assert log[-1].lower_bound == pytest.approx(4287.5, rel=1e-9)


def test_a_solution_that_stays_off_its_rows_gives_no_cut(tmp_path, monkeypatch):
    class AlwaysDrifting(Drifting):
        def setBasis(self, basis):
            return self._highs.setBasis(basis)

    monkeypatch.setattr("cobre_pipeline.sddp.passes.tasks.new_highs", lambda: AlwaysDrifting(solver.new_highs(), True))
    with pytest.raises(solver.SolverError, match="miss their rows"):
        Model(known_answer_case().write(tmp_path)).train(1)


def test_a_solution_that_only_fresh_factors_mend_is_mended(tmp_path, monkeypatch):
    class Worn(Drifting):
        def getSolution(self):
            self._fails = self._highs.getOptionValue("no_unnecessary_rebuild_refactor")[1]
            return super().getSolution()

    monkeypatch.setattr("cobre_pipeline.sddp.passes.tasks.new_highs", lambda: Worn(solver.new_highs(), True))
    log = Model(known_answer_case().write(tmp_path)).train(30).log
    assert all(line.retries >= line.lp_solves for line in log)
    assert log[-1].lower_bound == pytest.approx(4287.5, rel=1e-9)


def test_a_few_cuts_on_many_lags_are_as_high_as_their_stored_slopes_say():
    rng = np.random.default_rng(0)
    slopes, lag_slopes = (rng.uniform(-1e5, 0, (3, width)).astype(np.float32) for width in (150, 2000))
    cuts = Cuts(np.full(3, 1e11), slopes, lag_slopes, np.zeros(3, dtype=np.bool_), np.ones(3, dtype=np.int64))
    state, lags = rng.uniform(0, 1000, 150), rng.uniform(0, 1000, 2000)
    exact = 1e11 + slopes.astype(float) @ state + lag_slopes.astype(float) @ lags
    assert cuts.rows.heights(cuts.intercepts_at(lags), state) == pytest.approx(exact, abs=0.01, rel=0)
