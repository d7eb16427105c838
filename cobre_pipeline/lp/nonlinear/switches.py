"""Columns that are either off or within their working range: a MIP chooses, and an LP then gives the prices."""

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
# A limit on nodes and not on time, so that the result does not depend on the machine.
_MIP_OPTIONS: dict[str, str | int | float] = {
    "output_flag": False,
    "parallel": "off",
    "mip_rel_gap": 1e-7,
    "mip_max_nodes": 2_000,
}


@dataclass(frozen=True)
class Switches:
    """Each switch holds some columns of the full program at 0 when off, and at `least` or more when on."""

    columns: Ints
    switch: Ints  # [column], counted from 0
    least: Floats  # [column]

    def broken_by(self, solution: Floats) -> bool:
        total, least = (np.bincount(self.switch, values) for values in (solution[self.columns], self.least))
        return bool(((total > _TOLERANCE * least) & (total < (1 - _TOLERANCE) * least)).any())

    def bounds(self, problem: StageProblem, on: Bools) -> tuple[Floats, Floats]:
        """Of all the scaled columns, with the switches set. They only tighten: a bound may be a case's constraint."""
        reduced, running = problem.reduced, on[self.switch]
        at, lower, upper = reduced.position(self.columns), reduced.program.lower.copy(), reduced.program.upper.copy()
        lower[at] = np.maximum(lower[at], running * self.least / reduced.scaling.column[at])
        upper[at] = np.where(running, upper[at], 0.0)
        return lower, upper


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
        chosen = _solve_mip(highs, at, switches.switch, least, (program.lower[at], program.upper[at]))
        if chosen is None:
            return None
        lower, upper = switches.bounds(problem, chosen[0])
        highs.changeColsBounds(len(at), at, lower[at], upper[at])
        stage.solve(*given)
        if highs.getNumRow() == rows:
            return chosen


def _solve_mip(
    relaxed: solver.Highs, at: NDArray[np.int32], switch: Ints, least: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Bools, bool] | None:
    """least × on ≤ column ≤ upper bound × on, on a copy of the LP whose columns `at` get their `bounds` back."""
    mip: solver.Highs = highspy._core._Highs()
    solver.set_options(mip, _MIP_OPTIONS)
    mip.passModel(relaxed.getLp())
    first, count, each = mip.getNumCol(), int(switch.max()) + 1, np.arange(len(at))
    mip.changeColsBounds(len(at), at, *bounds)
    mip.addVars(count, np.zeros(count), np.ones(count))
    mip.changeColsIntegrality(count, np.arange(first, first + count, dtype=np.int32), np.ones(count, dtype=np.uint8))
    for limit, lower, upper in ((least, 0.0, np.inf), (bounds[1], -np.inf, 0.0)):
        entries = np.append(np.ones(len(at)), -limit), (np.tile(each, 2), np.append(at, first + switch))
        rows = sparse.csr_array(entries, shape=(len(at), first + count))
        limits = np.full(len(at), lower), np.full(len(at), upper)
        mip.addRows(len(at), *limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    mip.run()
    found = mip.getSolution()
    if not found.value_valid:
        return None
    return np.array(found.col_value[first:]) > 0.5, mip.getModelStatus() == highspy.HighsModelStatus.kOptimal
