"""A program without its fixed columns and void rows, scaled for the solver."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.program import Matrix, Program
from cobre_pipeline.lp.solve.scaling import Families, Scaling, scale


@dataclass(frozen=True)
class ReducedProgram:
    program: Program  # scaled
    scaling: Scaling
    cost_offset: float
    columns: Ints  # of the full program, as are `rows`
    rows: Ints
    fixed: Floats  # a full solution that holds the values of the columns left out
    full_row_count: int

    def position(self, full_columns: Ints) -> Ints:
        return np.searchsorted(self.columns, full_columns)

    def full_solution(self, scaled: Floats) -> Floats:
        solution = self.fixed.copy()
        solution[self.columns] = scaled[: len(self.columns)] * self.scaling.column
        return solution

    def full_duals(self, scaled: Floats) -> Floats:
        duals = np.zeros(self.full_row_count)
        duals[self.rows] = scaled[: len(self.rows)] * self.scaling.row * self.scaling.cost
        return duals


def reduce_program(full: Program, patched: Ints | None = None, families: Families | None = None) -> ReducedProgram:
    """`patched` columns get their bounds later: they stay, and no row is folded into them."""
    keep = np.zeros(len(full.cost), dtype=np.bool_)
    if patched is not None:
        keep[patched] = True
    free = keep | (full.lower != full.upper)
    columns, fixed = np.flatnonzero(free), np.where(free, 0.0, full.lower)
    matrix = full.matrix.csr()
    shift = matrix @ fixed
    matrix, row_lower, row_upper = matrix[:, columns], full.row_lower - shift, full.row_upper - shift
    lower, upper = full.lower[columns], full.upper[columns]
    void = _fold_singletons(matrix, row_lower, row_upper, lower, upper, keep[columns])
    slack = 1e-9 * np.abs(shift)
    void |= (np.diff(matrix.indptr) == 0) & (row_lower <= slack) & (row_upper >= -slack)
    rows = np.flatnonzero(~void)
    program = Program(full.cost[columns], lower, upper, Matrix.of(matrix[rows]), row_lower[rows], row_upper[rows])
    scaled, scaling = scale(program, families and Families(families.columns[columns], families.rows[rows]))
    return ReducedProgram(scaled, scaling, float(full.cost @ fixed), columns, rows, fixed, len(full.row_lower))


def _fold_singletons(
    matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats, patched: Bools
) -> Bools:
    """Turn inequalities on one column into its bounds, in place. Equalities stay: their duals are prices."""
    folded = np.zeros(len(row_lower), dtype=np.bool_)
    for row in np.flatnonzero((np.diff(matrix.indptr) == 1) & (row_lower != row_upper)):
        column, weight = matrix.indices[matrix.indptr[row]], matrix.data[matrix.indptr[row]]
        low, high = sorted((row_lower[row] / weight, row_upper[row] / weight))
        low, high = max(low, lower[column]), min(high, upper[column])
        if not patched[column] and low <= high:
            lower[column], upper[column], folded[row] = low, high, True
    return folded
