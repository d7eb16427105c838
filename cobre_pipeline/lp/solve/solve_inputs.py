"""One stage in one scenario, which may take several LPs to solve."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.program import Label, Program, Unit
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.cut_rows import CutRows
from cobre_pipeline.lp.solve.highs import Effort, Highs, new_highs
from cobre_pipeline.lp.solve.margins import Margin, find_margins
from cobre_pipeline.lp.solve.reduced import reduce_program
from cobre_pipeline.lp.solve.stage_solver import StageSolver

_SCALED_COST_OF_WASTE = 1e-5  # just enough for the solver to see


class Miss(NamedTuple):
    """A hard limit that could not be met."""

    limit: Label
    amount: float
    unit: Unit


@dataclass(frozen=True)
class Solved:
    """Arrays are over the full program, unscaled."""

    problem: StageProblem  # the last LP, without any trust region
    objective: float
    future_cost: float  # before discounting
    solution: Floats
    row_duals: Floats
    reduced_costs: Floats  # with the cuts' part; NaN for a column that the solver never saw
    basis: Basis
    first_basis: Basis  # the better start for another scenario
    iterations: int = 1
    converged: bool = True
    residuals: Floats = field(default_factory=lambda: np.zeros(0))  # of nonlinear equations: result − function
    missed: Floats = field(default_factory=lambda: np.zeros(0))  # how much of each the LP paid for not meeting
    equation_costs: Floats | float = 0.0  # their part of each column's reduced cost
    solver: StageSolver | None = None  # of the last LP, until the margins are found
    margins: tuple[Margin | None, ...] = ()
    misses: tuple[Miss, ...] = ()
    one_way_lines: int = 0  # held to one direction, at a cost, each counted once for every block
    effort: Effort = field(default_factory=Effort)


@dataclass(frozen=True)
class SolveInputs:
    """All that a solve needs beside the LP."""

    highs: Highs
    cuts: CutRows
    intercepts: Floats
    incoming: Floats
    values: Floats
    effort: Effort = field(default_factory=Effort)  # of all the solves so far

    @staticmethod
    def alone() -> "SolveInputs":
        """For a `whole_problem`: nothing comes before it or after it."""
        nothing = np.zeros(0)
        return SolveInputs(new_highs(), CutRows(np.zeros((0, 0)), nothing > 0), nothing, nothing, nothing)

    def solve(self, problem: StageProblem, basis: Basis | None) -> Solved | None:
        """None if the LP is infeasible."""
        solver = StageSolver(self.highs, problem, self.cuts, basis)
        found = solver.solve(self.incoming, self.values, self.intercepts)
        self.effort.add(solver.effort)
        if found is None:
            return None
        solution, duals, basis = solver.full_solution(), solver.full_duals(), solver.basis()
        reduced, waste = problem.reduced, problem.free_waste
        reduced_costs = np.full(len(solution), np.nan)
        scaled = np.array(self.highs.getSolution().col_dual[: len(reduced.columns)])
        reduced_costs[reduced.columns] = scaled * reduced.scaling.cost / reduced.scaling.column
        if (solution[reduced.columns[waste]] > 0).any():
            # Of the optima, take one that throws nothing away needlessly. The duals hold for all of them.
            cost = reduced.program.cost.copy()
            cost[waste] = _SCALED_COST_OF_WASTE
            solver = StageSolver(self.highs, problem, self.cuts, basis, cost)
            if tidy := solver.solve(self.incoming, self.values, self.intercepts):
                found = replace(found, future_cost=tidy.future_cost)
                solution, basis = solver.full_solution(), solver.basis()
            self.effort.add(solver.effort)
        parts = found.objective, found.future_cost, solution, duals, reduced_costs, basis, basis
        return Solved(problem, *parts, solver=solver, effort=self.effort)

    def with_margins(self, solved: Solved, rows: Ints) -> Solved:
        """Add what one more unit on each of these rows does. `solved` must be the last thing that was solved."""
        if solved.solver:
            solved.solver.load_tight_cuts()
        return replace(solved, solver=None, margins=find_margins(self.highs, solved.problem, rows))


def whole_problem(program: Program) -> StageProblem:
    """A program with no state and no random values, as a stage."""
    none = np.zeros(0, dtype=np.int64)
    return StageProblem(0, reduce_program(program), 1.0, 0.0, none, (), none, (), none, none, none, ())


def with_bounds(problem: StageProblem, lower: Floats, upper: Floats) -> StageProblem:
    """The bounds are those of the scaled columns."""
    reduced = problem.reduced
    return replace(problem, reduced=replace(reduced, program=replace(reduced.program, lower=lower, upper=upper)))
