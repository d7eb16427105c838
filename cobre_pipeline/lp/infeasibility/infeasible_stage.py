"""The distance of a stage from feasibility, as a function of what it is given."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.infeasibility.elastic import least_violation, with_rows
from cobre_pipeline.lp.solve.cut_rows import CutRows
from cobre_pipeline.lp.solve.stage_solver import StageSolution


def stage_violation(
    problem: StageProblem, cuts: CutRows, incoming: Floats, values: Floats, intercepts: Floats
) -> StageSolution:
    """Its `objective` is convex, and zero exactly where the stage and its feasibility cuts can be met."""
    program, column_scale = problem.reduced.program, problem.reduced.scaling.column
    lower, upper = program.lower.copy(), program.upper.copy()
    pinned = np.concatenate([problem.incoming, problem.random_columns])
    lower[pinned] = upper[pinned] = np.concatenate([incoming, values[problem.random_values]]) / column_scale[pinned]
    for rule in problem.load_rules:
        bounds = np.array(rule.bounds(values[problem.load_values]))
        lower[rule.column], upper[rule.column] = bounds / column_scale[rule.column]
    held = np.flatnonzero(cuts.feasibility)
    rows = np.zeros((len(held), len(lower)))
    rows[:, problem.outgoing] = -cuts.slopes[held] * column_scale[problem.outgoing]
    program = replace(program, lower=lower, upper=upper)
    violation = least_violation(
        with_rows(program, sparse.csr_array(rows), intercepts[held], np.full(len(held), np.inf))
    )

    slopes = violation.reduced_costs[pinned] / column_scale[pinned]
    d_values = np.zeros(len(values))
    d_values[problem.random_values] = slopes[len(incoming) :]
    cut_duals = violation.row_duals[len(program.row_lower) :]
    return StageSolution(
        objective=violation.total,
        future_cost=0.0,
        outgoing=np.zeros(0),
        d_incoming=slopes[: len(incoming)],
        d_values=d_values,
        cuts=held[cut_duals != 0],
        d_intercepts=cut_duals[cut_duals != 0],
    )
