"""A stage LP in HiGHS: patched by its bounds and warm-started.

After the stage's own columns come θ and then the future cost of each basin, if the cuts have basins. After its rows
come the one that adds those up, and then the cuts that are loaded.
"""

from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.program import Program
from cobre_pipeline.lp.solve import highs as solver
from cobre_pipeline.lp.solve.basis import BASIC, LOWER, Basis, read_statuses, write_statuses
from cobre_pipeline.lp.solve.cut_rows import EXACT, CutRows

_LARGEST_SCALED_FUTURE_COST = 2.0**17
_LARGEST_SCALED_DRIFT = 1e-7
# After fresh factors, and after a start from no basis. Scaled values are near 100, so the last is a millionth of them:
# past that the solution is wrong, and short of it rounding must not end a run of hours.
_DRIFT_AFTER_REPAIRS = (1e-6, 1e-4)


@dataclass(frozen=True)
class StageSolution:
    """The optimum and its derivatives."""

    objective: float
    future_cost: float  # before discounting
    outgoing: Floats
    d_incoming: Floats
    d_values: Floats
    cuts: Ints  # those that bind
    d_intercepts: Floats  # of those cuts


class StageSolver:
    """A run of solves of one stage, each starting from the last.

    The results depend on the arguments alone, not on what `highs` solved before. That is what makes training
    independent of which worker does what. `cost` stands in for that of the scaled columns. A cut may stay violated by
    the share `cut_tolerance` of the future cost, which can only lower the optimum.
    """

    def __init__(
        self,
        highs: solver.Highs,
        problem: StageProblem,
        cuts: CutRows,
        basis: Basis | None,
        cost: Floats | None = None,
        cut_tolerance: float = EXACT,
    ) -> None:
        self.effort = solver.Effort()
        self._highs, self._problem, self._cuts, self._cut_tolerance = highs, problem, cuts, cut_tolerance
        self._program, self._scaling = problem.reduced.program, problem.reduced.scaling
        self._cost = self._program.cost if cost is None else cost
        self._theta, self._own_rows = len(self._program.cost), len(self._program.row_lower)
        self._first_cut_row = self._own_rows + bool(cuts.basins)
        fits = basis and (len(basis.columns), len(basis.rows)) == (self._theta + 1, self._own_rows)
        self._start = basis if fits else None
        self._pinned = np.concatenate([problem.incoming, problem.random_columns]).astype(np.int32)
        self._pinned_scale = self._scaling.column[self._pinned]
        self._outgoing_scale = self._scaling.column[problem.outgoing]
        self._outgoing_bounds = [side[problem.outgoing] for side in (self._program.lower, self._program.upper)]
        self._read_pinned = self._pinned.tolist()  # HiGHS answers in lists, and few of the duals are needed
        self._loaded, self._cut_scale = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._loaded_intercepts = np.zeros(0)
        self._theta_scale = 0.0

    def prepare(self, intercepts: Floats) -> None:
        """Load the LP, unless it is, with the cuts that these solves are likely to need. One row is for each solve."""
        if not self._theta_scale:
            self._load(intercepts)

    def solve(self, incoming: Floats, values: Floats, intercepts: Floats) -> StageSolution | None:
        """None if the stage is infeasible."""
        self.prepare(intercepts[None])
        self._patch(incoming, values, intercepts)
        self.effort.solves += 1
        self._intercepts = intercepts
        least, most = self._outgoing_bounds
        while self._optimize():
            state = self._solution[self._problem.outgoing]
            self._outgoing = np.minimum(np.maximum(state, least), most) * self._outgoing_scale
            future_costs = self._solution[self._theta :] * self._theta_scale
            missing = self._cuts.violated(intercepts, self._outgoing, future_costs, self._loaded, self._cut_tolerance)
            if not len(missing):
                return self._read(float(future_costs[0]), len(values))
            self._add_cuts(missing, intercepts)
        return None

    def load_tight_cuts(self) -> None:
        """Give HiGHS the cuts that the last solution only just meets too, so that it sees every kink there."""
        intercepts, future_costs = self._intercepts, self._solution[self._theta :] * self._theta_scale
        tight = self._cuts.tight(intercepts, self._outgoing, future_costs, self._loaded)
        if len(tight):
            self._add_cuts(tight, intercepts)
            self._run()

    def basis(self) -> Basis:
        """Of the last solve, as are the methods that follow."""
        count = self._first_cut_row - self._own_rows + len(self._loaded)
        row_lower = np.concatenate([self._program.row_lower, np.zeros(count)])
        row_upper = np.concatenate([self._program.row_upper, np.full(count, np.inf)])
        by_column = self._solution, self._lower, self._upper
        by_row = solver.as_array(self._found.row_value), row_lower, row_upper
        columns, rows = read_statuses(self._highs, by_column, by_row)
        binding = np.sort(self._loaded[rows[self._first_cut_row :] != BASIC])
        basins = np.append(rows[self._own_rows], columns[self._theta + 1 :]) if self._cuts.basins else None
        return Basis(columns[: self._theta + 1], rows[: self._own_rows], binding, self._outgoing, basins)

    def full_solution(self) -> Floats:
        return self._problem.reduced.full_solution(self._solution)

    def full_duals(self) -> Floats:
        return self._problem.reduced.full_duals(np.array(self._row_duals))

    def cost_under(self, cost: Floats) -> float:
        """The stage's own cost, without what follows it, if its scaled columns cost `cost`."""
        return float(cost @ self._solution[: self._theta]) * self._scaling.cost + self._problem.reduced.cost_offset

    def basin_objectives(self, basin_of_column: Ints) -> Floats:
        """The objective by basin, if no row joins two of them. Constant costs count in the first."""
        later = self._solution[self._theta + 1 :] * self._theta_scale * self._problem.discount
        costs = np.bincount(basin_of_column, self._cost * self._solution[: self._theta], len(later))
        later[0] += self._problem.reduced.cost_offset
        return np.asarray(costs * self._scaling.cost + later)

    def _optimize(self) -> bool:
        """After many pivots HiGHS may call a solution optimal that has drifted off its rows; it is then redone."""
        if not self._run():
            return False
        if self._drift() <= _LARGEST_SCALED_DRIFT:
            return True
        # Being given its basis makes it factorize afresh. If that does not help, it starts from none.
        repairs = lambda: self._highs.setBasis(self._highs.getBasis()), self._highs.clearSolver
        for start_again, allowed in zip(repairs, _DRIFT_AFTER_REPAIRS, strict=True):
            self.effort.retries += 1
            start_again()
            with solver.options_set(self._highs, solver.FRESH_FACTORS):
                if not self._run():
                    return False
            if self._drift() <= allowed:
                return True
        raise solver.SolverError("HiGHS gives solutions that miss their rows. Look for an input in the wrong unit.")

    def _drift(self) -> float:
        activity, program = self._program.matrix.times(self._solution[: self._theta]), self._program
        return float(np.maximum(program.row_lower - activity, activity - program.row_upper).max(initial=0))

    def _run(self) -> bool:
        if not solver.run(self._highs, self.effort):
            return False
        self._found = self._highs.getSolution()
        self._solution = solver.as_array(self._found.col_value)
        return True

    def _load(self, by_solve: Floats) -> None:
        problem, program, start, cuts = self._problem, self._program, self._start, self._cuts
        binding = cuts.known(start.binding_cuts) if start else self._loaded
        seeds = cuts.seeds(by_solve, start.outgoing if start else np.zeros(len(problem.outgoing)), binding)
        slopes, bounded = cuts.entries(seeds)
        intercepts = by_solve[0]
        self._theta_scale = self._future_cost_scale(slopes[bounded >= 0], intercepts[seeds[bounded >= 0]])
        floors = np.append(problem.future_floor, cuts.basins.floors if cuts.basins else [])
        self._lower = np.concatenate([program.lower, floors / self._theta_scale])
        self._upper = np.concatenate([program.upper, np.full(len(floors), np.inf)])
        cost = np.concatenate([self._cost, np.zeros(len(floors))])
        cost[self._theta] = problem.discount * self._theta_scale / self._scaling.cost
        matrix = replace(program.matrix, width=len(cost))
        solver.load(Program(cost, self._lower, self._upper, matrix, program.row_lower, program.row_upper), self._highs)
        if cuts.basins:
            future_costs = np.arange(self._theta, len(cost), dtype=np.int32)
            self._highs.addRow(0.0, np.inf, len(floors), future_costs, np.append(1.0, -np.ones(cuts.basin_count)))
        self._add_rows(seeds, slopes, bounded, intercepts)
        if start:
            self._set_basis(start, np.where((seeds[:, None] == binding).any(axis=1), LOWER, BASIC))

    def _set_basis(self, start: Basis, cut_rows: Ints) -> None:
        basins = np.zeros(0, dtype=np.int8)
        if self._cuts.basins:
            basins = np.append(BASIC, np.full(self._cuts.basin_count, LOWER)) if start.basins is None else start.basins
        rows = np.concatenate([start.rows, basins[:1], cut_rows])
        write_statuses(self._highs, np.concatenate([start.columns, basins[1:]]), rows)

    def _future_cost_scale(self, slopes: Floats, intercepts: Floats) -> float:
        """One unit of θ is about as large as the effect of one unit of the state that matters most."""
        scale = max(self._scaling.cost, abs(self._problem.future_floor) / _LARGEST_SCALED_FUTURE_COST)
        if len(intercepts):
            steepest = np.abs(slopes * self._outgoing_scale).max(axis=1, initial=0.0)
            middle = np.sort(steepest)[len(steepest) // 2]
            size = np.abs(intercepts).max() if self._cuts.basins else np.abs(intercepts).min()
            scale = max(scale, middle, size / _LARGEST_SCALED_FUTURE_COST)
        return float(2.0 ** np.round(np.log2(scale)))

    def _add_cuts(self, cuts: Ints, intercepts: Floats) -> None:
        self._add_rows(cuts, *self._cuts.entries(cuts), intercepts)

    def _add_rows(self, cuts: Ints, slopes: Floats, bounded: Ints, intercepts: Floats) -> None:
        if not len(cuts):
            return
        entries = np.column_stack([-slopes * self._outgoing_scale, np.where(bounded < 0, 0.0, self._theta_scale)])
        largest = np.abs(entries).max(axis=1)
        scale = 1.0 / np.where(largest > 0, largest, 1.0)
        entries *= scale[:, None]
        row, at = np.nonzero(entries)
        columns = np.append(self._problem.outgoing, self._theta)[at] + (at == slopes.shape[1]) * bounded[row]
        starts = np.searchsorted(row, np.arange(len(cuts))).astype(np.int32)
        lower, upper = intercepts[cuts] * scale, np.full(len(cuts), np.inf)
        self._highs.addRows(len(cuts), lower, upper, len(row), starts, columns.astype(np.int32), entries[row, at])
        self._loaded, self._cut_scale = np.concatenate([self._loaded, cuts]), np.concatenate([self._cut_scale, scale])
        self._loaded_intercepts = np.concatenate([self._loaded_intercepts, intercepts[cuts]])

    def _patch(self, incoming: Floats, values: Floats, intercepts: Floats) -> None:
        problem, pinned, count = self._problem, self._pinned, len(self._loaded)
        at = np.concatenate([incoming, values[problem.random_values]]) / self._pinned_scale
        self._highs.changeColsBounds(len(pinned), pinned, at, at)
        for rule in problem.load_rules:
            bounds = np.array(rule.bounds(values[problem.load_values])) / self._scaling.column[rule.column]
            self._lower[rule.column], self._upper[rule.column] = bounds
            self._highs.changeColBounds(rule.column, *bounds)
        wanted = intercepts[self._loaded]
        if (wanted != self._loaded_intercepts).any():
            rows = np.arange(count, dtype=np.int32) + self._first_cut_row
            self._highs.changeRowsBounds(count, rows, wanted * self._cut_scale, np.full(count, np.inf))
            self._loaded_intercepts = wanted

    def _read(self, future_cost: float, value_count: int) -> StageSolution:
        problem, cost_scale = self._problem, self._scaling.cost
        self._row_duals = self._found.row_dual
        reduced_costs = self._found.col_dual
        slopes = np.array([reduced_costs[at] for at in self._read_pinned]) * cost_scale / self._pinned_scale
        d_values = np.zeros(value_count)
        d_values[problem.random_values] = slopes[len(problem.incoming) :]
        cut_duals = np.array(self._row_duals[self._first_cut_row :]) * self._cut_scale * cost_scale
        (binding,) = cut_duals.nonzero()
        return StageSolution(
            objective=self._highs.getObjectiveValue() * cost_scale + problem.reduced.cost_offset,
            future_cost=future_cost,
            outgoing=self._outgoing,
            d_incoming=slopes[: len(problem.incoming)],
            d_values=d_values,
            cuts=self._loaded[binding],
            d_intercepts=cut_duals[binding],
        )
