"""Choosing among equally cheap operations of a stage.

Cuts are exact at the states that training visited, and may lie below the true cost elsewhere. So of two operations
that cost the same under the cuts, only the one that ends in a visited state is sure to cost that much.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs, with_bounds
from cobre_pipeline.policy.model import Policy, StagePolicy
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.simulation.stages.model import StageModel

_SAME_COST = 1e-9  # relative
_ON_CUT = 1e-6  # relative
# In a larger tree training leaves most states unvisited anyway. These two cap the work, and neither was tuned.
_LARGEST_TREE = 1000
_MOST_TRIES = 4


def reads_visited(model: ScenarioModel) -> bool:
    """Whether a simulation has a use for the policy's visited states."""
    return len(model.graph.nodes) < _tree_size(model) <= _LARGEST_TREE


def known_states(model: ScenarioModel, policy: Policy) -> tuple[Floats, ...]:
    """By node, as rows of a state and its lags, where training left it; the latest come first."""
    if _tree_size(model) == len(policy):
        # In a tree a pass visits each node once, so its typical state is the very one of the last pass.
        return tuple(part.typical[None] for part in policy)
    is_small = reads_visited(model)
    return tuple(_visited(part) if is_small else part.typical[None][:0] for part in policy)


def preferring(
    known: Floats, cuts: Cuts, lags: Floats, model: StageModel, inputs: SolveInputs, solved: Solved
) -> Solved:
    """The operation that ends at the first of the `known` states at which it is optimal too, if there is one."""
    if model.tangents is not None or solved.iterations > 1 or solved.misses:
        return solved
    ended = solved.basis.outgoing
    states = [row[: len(ended)] for row in known if np.allclose(row[len(ended) :], lags)]
    for state in [state for state in states if _on_one_cut(cuts, lags, ended, state, model)][:_MOST_TRIES]:
        if np.allclose(ended, state, rtol=_SAME_COST):
            break
        if tied := _ending_at(state, model, inputs, solved):
            return tied
    return solved


def _tree_size(model: ScenarioModel) -> float:
    graph = model.graph
    return graph.tree_size([node.opening_count for node in model.nodes]) if graph.cycle_start is None else np.inf


def _visited(part: StagePolicy) -> Floats:
    if part.visited is None or not part.keys:
        return part.typical[None][:0]
    rows = np.hstack([part.visited.states, part.visited.lags])[::-1]
    _, firsts = np.unique(rows.round(9), axis=0, return_index=True)
    return rows[np.sort(firsts)]


def _on_one_cut(cuts: Cuts, lags: Floats, one: Floats, other: Floats, model: StageModel) -> bool:
    """Between two optima the future cost is linear. This rules most states out without a solve."""
    if cuts.basins is not None:
        return True
    heights = np.array([np.append(cuts.heights(state, lags), model.problem.future_floor) for state in (one, other)])
    highest = heights.max(axis=1, keepdims=True)
    return bool((heights >= highest - _ON_CUT * (1 + np.abs(highest).max())).all(axis=0).any())


def _ending_at(state: Floats, model: StageModel, inputs: SolveInputs, solved: Solved) -> Solved | None:
    """The duals hold for every optimum of an LP, so they are kept."""
    problem = model.problem
    lower, upper = problem.reduced.program.lower.copy(), problem.reduced.program.upper.copy()
    target = state / problem.reduced.scaling.column[problem.outgoing]
    target = np.clip(target, lower[problem.outgoing], upper[problem.outgoing])
    lower[problem.outgoing] = upper[problem.outgoing] = target
    held = inputs.solve(with_bounds(problem, lower, upper), solved.basis)
    if held is None or held.objective > solved.objective + _SAME_COST * abs(solved.objective):
        return None
    if model.switches is not None and model.switches.broken_by(held.solution).any():
        return None
    basis = replace(solved.basis, outgoing=held.basis.outgoing)
    return replace(solved, solution=held.solution, future_cost=held.future_cost, basis=basis)
