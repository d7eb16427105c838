"""How far an infeasible program is from feasible, and which limits make it so."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.program import Matrix, Program
from cobre_pipeline.lp.solve import highs as solver
from cobre_pipeline.lp.solve.scaling import scale

_NOISE = 1e-9


@dataclass(frozen=True)
class Violation:
    """The least total by which the rows must be stretched. Its duals prove that no less will do."""

    total: float  # in the solver's scaled units
    shortfall: Floats  # by row, in the row's own unit: positive under its lower limit, negative over its upper
    row_duals: Floats  # of `total`; positive where the lower limit takes part in the conflict, as are the next
    reduced_costs: Floats


def least_violation(program: Program) -> Violation:
    scaled, scaling = scale(program)
    rows, columns = len(program.row_lower), len(program.cost)
    stretch = sparse.eye_array(rows)
    elastic = Program(
        cost=np.append(np.zeros(columns), np.ones(2 * rows)),
        lower=np.append(scaled.lower, np.zeros(2 * rows)),
        upper=np.append(scaled.upper, np.full(2 * rows, np.inf)),
        matrix=Matrix.of(sparse.hstack([scaled.matrix.csr(), stretch, -stretch])),
        row_lower=scaled.row_lower,
        row_upper=scaled.row_upper,
    )
    highs = solver.load(elastic)
    if not solver.run(highs, solver.Effort()):
        raise solver.SolverError("A lower limit of the LP lies above its upper limit.")
    found = solver.optimum(highs)
    if found.objective <= _NOISE:
        raise solver.SolverError(
            "HiGHS calls an LP infeasible that has a solution. Look for an input in the wrong unit."
        )
    below, above = found.solution[columns:].reshape(2, rows)
    return Violation(
        total=found.objective,
        shortfall=_without_noise(below - above) / scaling.row,
        row_duals=_without_noise(found.row_duals) * scaling.row,
        reduced_costs=_without_noise(found.reduced_costs[:columns]) / scaling.column,
    )


def with_rows(program: Program, rows: sparse.sparray, lower: Floats, upper: Floats) -> Program:
    matrix = Matrix.of(sparse.vstack([program.matrix.csr(), rows]))
    row_lower, row_upper = np.append(program.row_lower, lower), np.append(program.row_upper, upper)
    return Program(program.cost, program.lower, program.upper, matrix, row_lower, row_upper)


def _without_noise(values: Floats) -> Floats:
    return np.where(np.abs(values) > _NOISE, values, 0.0)
