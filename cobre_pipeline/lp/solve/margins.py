"""What one more unit on a row costs, and which columns move to provide it.

One solve with the optimal basis gives the change of every basic column. If none is pushed through a limit that it
already stands on, the cost of those changes is the row's dual. Otherwise the dual is not unique, and may be too low.
The cheapest change that respects those limits is then an LP of its own, a few pivots away from the same basis.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.solve.highs import Highs

_ON_LIMIT = 1e-7  # scaled, and the same as the solver's own tolerance
_NO_CHANGE = 1e-10


@dataclass(frozen=True)
class Margin:
    """For one more unit on a row. Columns are of the full program: those that cost, or enter any row asked about."""

    columns: Ints
    changes: Floats
    costs: Floats  # of each change; for an outgoing state, with what it does to the future cost
    degenerate: bool  # the basis of the optimum could not provide it

    @property
    def price(self) -> float:
        return float(self.costs.sum())


def find_margins(highs: Highs, problem: StageProblem, rows: Ints) -> tuple[Margin | None, ...]:
    """For equality `rows` of the full program; None for one that cannot take any more.

    `highs` holds an optimum of `problem`, or of the same within a trust region. It is left holding another LP.
    """
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return (None,) * len(rows)
    kept = np.isin(rows, problem.reduced.rows)
    reduced_rows = np.searchsorted(problem.reduced.rows, rows[kept])
    positions = dict(zip(np.flatnonzero(kept).tolist(), reduced_rows.tolist(), strict=True))
    directions = _Directions(highs, problem, reduced_rows)
    margins = {at: directions.from_basis(row) for at, row in positions.items()}
    if blocked := [at for at, margin in margins.items() if margin is None]:
        directions.pose_lp()
        margins |= {at: directions.from_lp(positions[at]) for at in blocked}
    return tuple(margins.get(at) for at in range(len(rows)))


class _Directions:
    """The ways in which the optimum can move. Variables are the solver's columns, and then its rows."""

    def __init__(self, highs: Highs, problem: StageProblem, rows: Ints) -> None:
        self._highs, self._reduced = highs, problem.reduced
        program, found = problem.reduced.program, highs.getSolution()
        self._columns, self._rows = (np.arange(n, dtype=np.int32) for n in (highs.getNumCol(), highs.getNumRow()))
        self._width, self._height = len(program.cost), len(program.row_lower)
        _, _, self._posed_cost, lower, upper, _ = highs.getCols(len(self._columns), self._columns)
        unpatched = np.ones(self._width, dtype=np.bool_)
        unpatched[problem.incoming] = unpatched[problem.random_columns] = False
        unpatched[[rule.column for rule in problem.load_rules]] = False
        lower[: self._width][unpatched] = program.lower[unpatched]
        upper[: self._width][unpatched] = program.upper[unpatched]
        _, _, row_lower, row_upper, _ = highs.getRows(len(self._rows), self._rows)
        values = np.array(found.col_value + found.row_value)
        near = _ON_LIMIT + 1e-11 * np.abs(values)
        self._on_lower: Bools = values <= np.append(lower, row_lower[: len(self._rows)]) + near
        self._on_upper: Bools = values >= np.append(upper, row_upper[: len(self._rows)]) - near
        basic = highs.getBasicVariables()[1][: len(self._rows)]
        self._basic = np.where(basic >= 0, basic, len(self._columns) - 1 - basic)
        self._sign = np.where(basic >= 0, 1.0, -1.0)  # HiGHS's variable for a row is minus its activity
        self._cost, self._future = program.cost, self._future_slopes(found.row_dual)
        self._col_dual = found.col_dual
        asked = np.isin(np.arange(self._height), rows)
        self._in_rows = np.zeros(self._width, dtype=np.bool_)
        self._in_rows[program.matrix.columns[np.repeat(asked, np.diff(program.matrix.starts))]] = True

    def from_basis(self, row: int) -> Margin | None:
        unit = np.zeros(len(self._rows))
        unit[row] = 1.0
        status, step = self._highs.getBasisSolve(unit)
        if status == highspy.HighsStatus.kError:
            return None
        (moving,) = (np.abs(step) > _NO_CHANGE).nonzero()
        variables, changes = self._basic[moving], step[moving] * self._sign[moving]
        if (
            np.where(changes > 0, self._on_upper[variables], self._on_lower[variables]) & (abs(changes) > _ON_LIMIT)
        ).any():
            return None
        return self._margin(row, variables, changes, self._future, degenerate=False)

    def pose_lp(self) -> None:
        """Every variable becomes its own change: free, but for the side on which it stands at a limit."""
        highs, count = self._highs, len(self._columns)
        lower, upper = np.where(self._on_lower, 0.0, -np.inf), np.where(self._on_upper, 0.0, np.inf)
        # A column that only a trust region held back would now gain without end, so that gain is taken off its cost.
        duals = np.array(self._col_dual)
        held_back = np.where(np.where(duals > 0, self._on_lower[:count], self._on_upper[:count]), 0.0, duals)
        self._cost = self._cost - held_back[: self._width]
        highs.changeColsCost(count, self._columns, self._posed_cost - held_back)
        highs.changeColsBounds(count, self._columns, lower[:count], upper[:count])
        highs.changeRowsBounds(len(self._rows), self._rows, lower[count:], upper[count:])

    def from_lp(self, row: int) -> Margin | None:
        highs, margin = self._highs, None
        highs.changeRowBounds(row, 1.0, 1.0)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            found = highs.getSolution()
            step = np.array(found.col_value)
            (moving,) = (np.abs(step) > _NO_CHANGE).nonzero()
            margin = self._margin(row, moving, step[moving], self._future_slopes(found.row_dual), degenerate=True)
        highs.changeRowBounds(row, 0.0, 0.0)
        return margin

    def _future_slopes(self, row_duals: list[float]) -> Floats:
        """What the cuts, which are the rows after the stage's own, add to the cost of each column."""
        duals = np.array(row_duals[self._height :])
        (binding,) = duals.nonzero()
        if not len(binding):
            return np.zeros(self._width)
        _, starts, columns, entries = self._highs.getRowsEntries(len(binding), self._rows[self._height + binding])
        weights = entries * np.repeat(duals[binding], np.diff(starts, append=len(entries)))
        return -np.bincount(columns, weights, len(self._columns))[: self._width].astype(np.float64)

    def _margin(self, row: int, variables: Ints, changes: Floats, future: Floats, degenerate: bool) -> Margin:
        scaling, in_stage = self._reduced.scaling, variables < self._width
        columns, changes = variables[in_stage], changes[in_stage] * scaling.row[row]
        costs = (self._cost[columns] + future[columns]) * changes * scaling.cost
        told = (costs != 0) | self._in_rows[columns]  # in a long dispatch, the rest would be most of the memory
        columns, changes, costs = columns[told], changes[told], costs[told]
        return Margin(self._reduced.columns[columns], changes * scaling.column[columns], costs, degenerate)
