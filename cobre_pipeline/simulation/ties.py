"""Choosing among equally cheap operations of a stage.

Cuts are exact at the states that training visited, and may lie below the true cost elsewhere. So of two operations
that cost the same under the cuts, only the one that ends in a visited state is sure to cost that much.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs, with_bounds
from cobre_pipeline.simulation.stage_model import StageModel

_SAME_COST = 1e-9  # relative


def ending_at(visited: Floats, model: StageModel, inputs: SolveInputs, solved: Solved) -> Solved:
    """The operation that ends at `visited`, if it is optimal too. The duals hold for every optimum of an LP."""
    is_one_lp = model.tangents is None and solved.iterations == 1 and not solved.misses
    if not is_one_lp or np.allclose(solved.basis.outgoing, visited, rtol=_SAME_COST):
        return solved
    problem = model.problem
    lower, upper = problem.reduced.program.lower.copy(), problem.reduced.program.upper.copy()
    target = visited / problem.reduced.scaling.column[problem.outgoing]
    target = np.clip(target, lower[problem.outgoing], upper[problem.outgoing])
    lower[problem.outgoing] = upper[problem.outgoing] = target
    held = inputs.solve(with_bounds(problem, lower, upper), solved.basis)
    if held is None or held.objective > solved.objective + _SAME_COST * abs(solved.objective):
        return solved
    if model.switches is not None and model.switches.broken_by(held.solution).any():
        return solved
    basis = replace(solved.basis, outgoing=held.basis.outgoing)
    return replace(solved, solution=held.solution, future_cost=held.future_cost, basis=basis)
