"""A stage LP in HiGHS: patched by its bounds and warm-started."""

from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.program import Program
from cobre_pipeline.lp.solve import highs as solver
from cobre_pipeline.lp.solve.basis import BASIC, LOWER, Basis, read_statuses, write_statuses
from cobre_pipeline.lp.solve.cut_rows import CutRows

_LARGEST_SCALED_FUTURE_COST = 2.0**17
_LARGEST_SCALED_DRIFT = 1e-7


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
    independent of which worker does what. `cost` stands in for that of the scaled columns.
    """

    def __init__(
        self, highs: solver.Highs, problem: StageProblem, cuts: CutRows, basis: Basis | None, cost: Floats | None = None
    ) -> None:
        self.effort = solver.Effort()
        self._highs, self._problem, self._cuts, self._start = highs, problem, cuts, basis
        self._program, self._scaling = problem.reduced.program, problem.reduced.scaling
        self._cost = self._program.cost if cost is None else cost
        self._theta = len(self._program.cost)
        self._pinned = np.concatenate([problem.incoming, problem.random_columns]).astype(np.int32)
        self._pinned_scale = self._scaling.column[self._pinned]
        self._outgoing_scale = self._scaling.column[problem.outgoing]
        self._outgoing_bounds = [side[problem.outgoing] for side in (self._program.lower, self._program.upper)]
        self._rows = self._program.matrix.csr()
        self._read_pinned = self._pinned.tolist()  # HiGHS answers in lists, and few of the duals are needed
        self._loaded, self._cut_scale = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._loaded_intercepts = np.zeros(0)
        self._theta_scale = 0.0

    def solve(self, incoming: Floats, values: Floats, intercepts: Floats) -> StageSolution | None:
        """None if the stage is infeasible."""
        if not self._theta_scale:
            self._load(intercepts)
        self._patch(incoming, values, intercepts)
        self.effort.solves += 1
        least, most = self._outgoing_bounds
        while self._optimize():
            state = self._solution[self._problem.outgoing]
            self._outgoing = np.minimum(np.maximum(state, least), most) * self._outgoing_scale
            future_cost = float(self._solution[self._theta]) * self._theta_scale
            missing = self._cuts.violated(intercepts, self._outgoing, future_cost, self._loaded)
            if not len(missing):
                return self._read(future_cost, len(values))
            self._add_cuts(missing, intercepts)
        return None

    def basis(self) -> Basis:
        """Of the last solve, as are the next three."""
        count = len(self._loaded)
        row_lower = np.append(self._program.row_lower, np.zeros(count))
        row_upper = np.append(self._program.row_upper, np.full(count, np.inf))
        by_column = self._solution, self._lower, self._upper
        columns, rows = read_statuses(self._highs, by_column, (np.array(self._found.row_value), row_lower, row_upper))
        own = len(rows) - count
        return Basis(columns, rows[:own], np.sort(self._loaded[rows[own:] != BASIC]), self._outgoing)

    def full_solution(self) -> Floats:
        return self._problem.reduced.full_solution(self._solution)

    def full_duals(self) -> Floats:
        return self._problem.reduced.full_duals(np.array(self._row_duals))

    def cost_left_out(self) -> float:
        """What the stage's true costs add to the objective, if others stand in for them."""
        if self._cost is self._program.cost:
            return 0.0
        return float((self._program.cost - self._cost) @ self._solution[:-1]) * self._scaling.cost

    def _optimize(self) -> bool:
        """After many pivots HiGHS may call a solution optimal that has drifted off its rows; it is then redone."""
        if not self._run():
            return False
        activity, program = self._rows @ self._solution[:-1], self._program
        if (
            np.maximum(program.row_lower - activity, activity - program.row_upper).max(initial=0)
            <= _LARGEST_SCALED_DRIFT
        ):
            return True
        self.effort.retries += 1
        self._highs.setBasis(self._highs.getBasis())  # which makes it factorize afresh
        return self._run()

    def _run(self) -> bool:
        if not solver.run(self._highs, self.effort):
            return False
        self._found = self._highs.getSolution()
        self._solution = np.array(self._found.col_value)
        return True

    def _load(self, intercepts: Floats) -> None:
        problem, program, start, cuts = self._problem, self._program, self._start, self._cuts
        state = start.outgoing if start else np.zeros(len(problem.outgoing))
        seeds = cuts.seeds(intercepts, state, start.binding_cuts if start else self._loaded)
        self._theta_scale = self._future_cost_scale(seeds[~cuts.feasibility[seeds]], intercepts)
        self._lower = np.append(program.lower, problem.future_floor / self._theta_scale)
        self._upper = np.append(program.upper, np.inf)
        cost = np.append(self._cost, problem.discount * self._theta_scale / self._scaling.cost)
        matrix = replace(program.matrix, width=len(cost))
        solver.load(Program(cost, self._lower, self._upper, matrix, program.row_lower, program.row_upper), self._highs)
        self._add_cuts(seeds, intercepts)
        if start:
            cut_rows = np.full(len(intercepts), BASIC, dtype=np.int8)
            cut_rows[start.binding_cuts] = LOWER
            write_statuses(self._highs, start.columns, np.concatenate([start.rows, cut_rows[seeds]]))

    def _future_cost_scale(self, cuts: Ints, intercepts: Floats) -> float:
        """One unit of θ is about as large as the effect of one unit of the state that matters most."""
        scale = max(self._scaling.cost, abs(self._problem.future_floor) / _LARGEST_SCALED_FUTURE_COST)
        if len(cuts):
            steepest = np.abs(self._scaled_slopes(cuts)).max(axis=1, initial=0.0)
            middle = np.sort(steepest)[len(cuts) // 2]
            scale = max(scale, middle, np.abs(intercepts[cuts]).min() / _LARGEST_SCALED_FUTURE_COST)
        return float(2.0 ** np.round(np.log2(scale)))

    def _scaled_slopes(self, cuts: Ints) -> Floats:
        return np.asarray(self._cuts.slopes[cuts] * self._outgoing_scale)

    def _add_cuts(self, cuts: Ints, intercepts: Floats) -> None:
        if not len(cuts):
            return
        theta = np.where(self._cuts.feasibility[cuts], 0.0, self._theta_scale)
        entries = np.column_stack([-self._scaled_slopes(cuts), theta])
        largest = np.abs(entries).max(axis=1)
        scale = 1.0 / np.where(largest > 0, largest, 1.0)
        entries *= scale[:, None]
        row, at = np.nonzero(entries)
        columns = np.append(self._problem.outgoing, self._theta)[at].astype(np.int32)
        starts = np.searchsorted(row, np.arange(len(cuts))).astype(np.int32)
        lower, upper = intercepts[cuts] * scale, np.full(len(cuts), np.inf)
        self._highs.addRows(len(cuts), lower, upper, len(row), starts, columns, entries[row, at])
        self._loaded, self._cut_scale = np.append(self._loaded, cuts), np.append(self._cut_scale, scale)
        self._loaded_intercepts = np.append(self._loaded_intercepts, intercepts[cuts])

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
            rows = np.arange(count, dtype=np.int32) + len(self._program.row_lower)
            self._highs.changeRowsBounds(count, rows, wanted * self._cut_scale, np.full(count, np.inf))
            self._loaded_intercepts = wanted

    def _read(self, future_cost: float, value_count: int) -> StageSolution:
        problem, cost_scale = self._problem, self._scaling.cost
        self._row_duals = self._found.row_dual
        reduced_costs = self._found.col_dual
        slopes = np.array([reduced_costs[at] for at in self._read_pinned]) * cost_scale / self._pinned_scale
        d_values = np.zeros(value_count)
        d_values[problem.random_values] = slopes[len(problem.incoming) :]
        cut_duals = np.array(self._row_duals[len(self._program.row_lower) :]) * self._cut_scale * cost_scale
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
