"""Nonlinear equations beside a program, and the rows that stand for them in each LP."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.program import Matrix, Program


@dataclass(frozen=True)
class Equations:
    """result·x = function(arguments·x). Matrices have one row for each equation."""

    result: sparse.csr_array
    arguments: tuple[sparse.csr_array, ...]
    function: Callable[[Floats], tuple[Floats, Floats]]  # from [argument, equation] to values and their slopes
    first_slopes: Floats  # [argument, equation]: a linear function through the origin, to start from
    miss_cost: Floats  # of missing an equation by one unit; it is raised if it proves too low

    def __len__(self) -> int:
        return len(self.miss_cost)

    def rows(self, slopes: Floats) -> sparse.csr_array:
        terms = (sparse.diags_array(slope) @ argument for slope, argument in zip(slopes, self.arguments, strict=True))
        return self.result - sum(terms)

    def costs(self, duals: Floats, slopes: Floats) -> Floats:
        """What the tangents with these slopes add to the reduced cost of each column."""
        terms = ((duals * slope) @ argument for slope, argument in zip(slopes, self.arguments, strict=True))
        return np.asarray(sum(terms) - duals @ self.result)


def with_equations(program: Program, equations: Equations) -> Program:
    """Append a row for each equation, and two columns that let it be missed, so that no tangent is infeasible."""
    count = len(equations)
    miss, zeros = sparse.eye_array(count), np.zeros(count)
    blocks = [[program.matrix.csr(), None, None], [equations.rows(equations.first_slopes), miss, -miss]]
    return Program(
        np.concatenate([program.cost, zeros, zeros]),  # priced after scaling, which such large costs would skew
        np.concatenate([program.lower, zeros, zeros]),
        np.concatenate([program.upper, zeros + np.inf, zeros + np.inf]),
        Matrix.of(sparse.block_array(blocks)),
        np.append(program.row_lower, zeros),
        np.append(program.row_upper, zeros),
    )


def template_with_equations(template: StageTemplate, equations: Equations) -> StageTemplate:
    """The new rows and columns are a family each, which is what the scaling goes by."""
    return replace(
        template,
        program=with_equations(template.program, equations),
        column_labels=template.column_labels.extended("miss of an equation", 2 * len(equations)),
        row_labels=template.row_labels.extended("equation", len(equations)),
    )


class Tangents:
    """Rewrites the rows of `with_equations` in the scaled problem, by arrays that are laid out once."""

    def __init__(self, problem: StageProblem, equations: Equations) -> None:
        self.problem, self.equations = problem, equations
        reduced, count, width = problem.reduced, len(equations), equations.result.shape[1]
        miss = sparse.hstack([sparse.csr_array((count, width)), sparse.eye_array(count), -sparse.eye_array(count)])
        stacked = sparse.vstack([equations.result, *equations.arguments], format="csr")
        stacked.resize((stacked.shape[0], width + 2 * count))
        self._parts = stacked
        self._constants = (stacked @ reduced.fixed).reshape(-1, count)
        terms = sparse.vstack([miss, stacked], format="csr")[:, reduced.columns].tocoo()
        self._part, row = np.divmod(terms.row, count)
        self._row, self._row_scale = row, reduced.scaling.row[-count:]
        self._weights = terms.data * reduced.scaling.column[terms.col] * self._row_scale[row]
        places, self._place = np.unique(row.astype(np.int64) * len(reduced.columns) + terms.col, return_inverse=True)
        place_row, place_column = np.divmod(places, len(reduced.columns))
        matrix = reduced.program.matrix
        self._kept = int(matrix.starts[-count - 1])
        starts = np.append(matrix.starts[:-count], self._kept + np.cumsum(np.bincount(place_row, minlength=count)))
        self._starts = starts.astype(np.int32)
        self._columns = np.append(matrix.columns[: self._kept], place_column).astype(np.int32)
        in_arguments = np.unique(terms.col[self._part > 1])
        self.moving: Ints = in_arguments[reduced.program.lower[in_arguments] < reduced.program.upper[in_arguments]]

    def point(self, solution: Floats) -> Floats:
        """The scaled values of the `moving` columns, which are those that the functions depend on."""
        reduced = self.problem.reduced
        return solution[reduced.columns[self.moving]] / reduced.scaling.column[self.moving]

    def read(self, solution: Floats) -> tuple[Floats, Floats, Floats]:
        """The results, the arguments and the amounts missed, from a full solution."""
        count = len(self.equations)
        values = (self._parts @ solution).reshape(-1, count)
        return values[0], values[1:], solution[-2 * count :].reshape(2, count).sum(axis=0)

    def at(self, intercepts: Floats, slopes: Floats, miss_cost: Floats, lower: Floats, upper: Floats) -> StageProblem:
        """The problem with result = intercepts + Σ slopes × arguments, and these bounds on its scaled columns."""
        reduced, count = self.problem.reduced, len(self.equations)
        program, factors = reduced.program, np.vstack([np.ones((2, count)), -slopes])
        entries = np.bincount(self._place, self._weights * factors[self._part, self._row])
        values = np.append(program.matrix.values[: self._kept], entries).astype(np.float64)
        level = (intercepts - (factors[1:] * self._constants).sum(axis=0)) * self._row_scale
        miss_cost = np.tile(miss_cost, 2) * reduced.scaling.column[-2 * count :] / reduced.scaling.cost
        tangent = Program(
            np.append(program.cost[: -2 * count], miss_cost),
            lower,
            upper,
            Matrix(self._starts, self._columns, values, program.matrix.width),
            np.append(program.row_lower[:-count], level),
            np.append(program.row_upper[:-count], level),
        )
        return replace(self.problem, reduced=replace(reduced, program=tangent))
