"""Columns that are off or within their working range, or that exclude each other: a MIP chooses."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.solve import highs as solver
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs
from cobre_pipeline.lp.solve.stage_solver import StageSolver

_TOLERANCE = 1e-7
RELATIVE_GAP = 1e-7
# A limit on nodes and not on time, so that the result does not depend on the machine.
_MIP_OPTIONS: dict[str, str | int | float] = {
    "solver": "choose",
    "presolve": "choose",
    "simplex_scale_strategy": 2,
    "dual_simplex_cost_perturbation_multiplier": 1.0,
    "mip_rel_gap": RELATIVE_GAP,
    "mip_max_nodes": 2_000,
}
_UNTIL_FIRST_SOLUTION: dict[str, str | int | float] = {"mip_max_nodes": 1_000_000, "mip_max_improving_sols": 1}


@dataclass(frozen=True)
class Switches:
    """A column of the full program is at `least` or more in one position of its switch, and at 0 in the other."""

    columns: Ints
    switch: Ints  # [column], counted from 0
    least: Floats  # [column]
    runs_when_on: Bools  # [column]

    @property
    def has_minimum(self) -> Bools:
        """By switch, as are the next three."""
        return np.bincount(self.switch, self.least) > 0

    def broken_by(self, solution: Floats) -> Bools:
        on, off, least = self._totals(solution)
        noise = _TOLERANCE * np.maximum(least, 1.0)
        return (on > noise) & ((off > noise) | (on < least - noise))

    def idle_in(self, solution: Floats) -> Bools:
        on, off, _ = self._totals(solution)
        return on + off <= _TOLERANCE

    def nearest(self, solution: Floats) -> Bools:
        """The position that is closer to the solution."""
        on, off, least = self._totals(solution)
        return on > off + least / 2

    def only(self, kept: Bools) -> "Switches":
        at = kept[self.switch]
        return Switches(self.columns[at], (np.cumsum(kept) - 1)[self.switch[at]], self.least[at], self.runs_when_on[at])

    def bounds(self, problem: StageProblem, on: Bools) -> tuple[Floats, Floats]:
        """Of all the scaled columns, with the switches set. They only tighten: a bound may be a case's constraint."""
        reduced, running = problem.reduced, on[self.switch] == self.runs_when_on
        at, lower, upper = reduced.position(self.columns), reduced.program.lower.copy(), reduced.program.upper.copy()
        lower[at] = np.maximum(lower[at], running * self.least / reduced.scaling.column[at])
        upper[at] = np.where(running, upper[at], 0.0)
        return lower, upper

    def _totals(self, solution: Floats) -> tuple[Floats, ...]:
        values = solution[self.columns]
        parts = values * self.runs_when_on, values * ~self.runs_when_on, self.least
        return tuple(np.bincount(self.switch, part).astype(np.float64) for part in parts)


def set_switches(inputs: SolveInputs, switches: Switches, relaxed: Solved) -> tuple[Bools, bool] | None:
    """Which switches are on, and whether that is proved best. None if no setting is feasible.

    The MIP holds only the cuts that the solver has loaded, so it is solved again until its answer needs no others.
    """
    highs, problem = inputs.highs, relaxed.problem
    given = inputs.incoming, inputs.values, inputs.intercepts
    stage = StageSolver(highs, problem, inputs.cuts, relaxed.basis)
    stage.solve(*given)
    at = problem.reduced.position(switches.columns).astype(np.int32)
    least, program = switches.least / problem.reduced.scaling.column[at], problem.reduced.program
    while True:
        rows = highs.getNumRow()
        chosen = _solve_mip(highs, at, switches, least, (program.lower[at], program.upper[at]))
        if chosen is None:
            return None
        lower, upper = switches.bounds(problem, chosen[0])
        highs.changeColsBounds(len(at), at, lower[at], upper[at])
        stage.solve(*given)
        if highs.getNumRow() == rows:
            return chosen


def _solve_mip(
    relaxed: solver.Highs, at: NDArray[np.int32], switches: Switches, least: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Bools, bool] | None:
    """least × runs ≤ column ≤ upper bound × runs, on a copy of the LP whose columns `at` get their `bounds` back."""
    mip = solver.new_highs()
    solver.set_options(mip, _MIP_OPTIONS)
    mip.passModel(relaxed.getLp())
    first, count, each = mip.getNumCol(), int(switches.switch.max()) + 1, np.arange(len(at))
    mip.changeColsBounds(len(at), at, *bounds)
    mip.addVars(count, np.zeros(count), np.ones(count))
    mip.changeColsIntegrality(count, np.arange(first, first + count, dtype=np.int32), np.ones(count, dtype=np.uint8))
    # A column runs if its switch is on, or else if 1 − on is 1.
    sign, constant = np.where(switches.runs_when_on, 1.0, -1.0), ~switches.runs_when_on
    for limit, lower, upper in ((least, 0.0, np.inf), (bounds[1], -np.inf, 0.0)):
        places = np.tile(each, 2), np.append(at, first + switches.switch)
        rows = sparse.csr_array((np.append(np.ones(len(at)), -limit * sign), places), shape=(len(at), first + count))
        limits = lower + limit * constant, upper + limit * constant
        mip.addRows(len(at), *limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    for options in ({}, _UNTIL_FIRST_SOLUTION):
        solver.set_options(mip, options)
        mip.run()
        found, status = mip.getSolution(), mip.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if found.value_valid:
            return np.array(found.col_value[first:]) > 0.5, status == highspy.HighsModelStatus.kOptimal
    raise solver.SolverError(
        f"HiGHS could not choose the stepped thermals and the lines' directions: {mip.modelStatusToString(status)}."
    )
