"""States to solve again, where an earlier policy's cuts no longer say all. They are the likely ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.lp.infeasibility.point import Infeasible
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.given import GivenNode
from cobre_pipeline.policy.matching.nodes import counterparts
from cobre_pipeline.policy.matching.states import StateMap, match_states
from cobre_pipeline.sddp.passes.forward import sampled_pass
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.problem import TRUE_LP, Multistage
from cobre_pipeline.sddp.state import Visited
from cobre_pipeline.sddp.training import enumerates
from cobre_pipeline.study.warm_start.trained_problem import TrainedLp, TrainedProblem
from cobre_pipeline.workers.pool import Workers

# The latest visits were made under the best cuts. Solving them all again would cost as much as training did, so
# this many are taken for each forward pass. It is a first guess, which benchmarks/warm_start.py measures.
_STATES_PER_PASS = 4
_LEAST_STATES = 8
_STREAM = 5  # of random numbers, which no other pass uses


def states_to_solve(
    given: Sequence[GivenNode], case: Case, problem: Multistage, lps: TrainedProblem, wanted: Sequence[int]
) -> list[Visited | None]:
    """By node; None but for the `wanted` nodes that the earlier study had too."""
    ours, settings, theirs = legend.of(case), case.settings.training, counterparts(given, case, problem.graph)
    count = max(_LEAST_STATES, _STATES_PER_PASS * settings.forward_passes)

    def matched(at: int) -> StateMap | None:
        node, stage = theirs[at], problem.graph.nodes[at].stage
        if node is None or problem.is_leaf(at) or not len(node.policy.cuts):
            return None
        keys, lp = problem.stages[at].outgoing_keys, lps.stages[stage].lp
        lower, upper = lp.columns.lower, lp.columns.upper
        fixed = {key: lower[at] for key, at in lp.outgoing.items() if lower[at] == upper[at] and key not in keys}
        return match_states(node, ours, stage, keys, problem.models[at].lag_keys_out, fixed)

    found: list[Visited | None] = [None] * len(theirs)
    if enumerates(problem, settings):  # its own first pass visits the whole tree
        return found
    # The bound may be proven because no path of this case needs an inflow truncated. The earlier case's lags might.
    any_lags_are_safe = not (problem.scenarios.linear_in_lags and problem.models[0].rules.bends_at_zero)
    maps = {at: state_map for at in wanted if (state_map := matched(at))}
    for at, state_map in maps.items():
        if any_lags_are_safe or not state_map.lag_keys:
            found[at] = _recorded(state_map, lps.stages[problem.graph.nodes[at].stage].lp, count)
    if unknown := [at for at in maps if found[at] is None]:
        guided = _under_cuts([maps.get(at) or matched(at) for at in range(len(theirs))], problem, settings, count)
        for at in unknown:
            found[at] = guided[at]
    return found


def _recorded(state_map: StateMap, lp: TrainedLp, count: int) -> Visited | None:
    """None if the policy records none, or if they lack a part of the new state."""
    visited = state_map.node.policy.visited
    if visited is None or not len(visited) or (state_map.same < 0).any():
        return None
    visited = visited[-count:]
    states, lags = np.hsplit(np.hstack([visited.states, visited.lags])[:, state_map.same], [len(state_map.keys)])
    columns = [lp.outgoing[key] for key in state_map.keys]
    return Visited(np.clip(states, lp.columns.lower[columns], lp.columns.upper[columns]), lags, visited.values)


def _under_cuts(
    maps: Sequence[StateMap | None], problem: Multistage, settings: TrainingSettings, paths: int
) -> list[Visited | None]:
    """Where the earlier policy leads in the new case. Its cuts only steer these paths, and enter no bound."""
    cuts = [replace(pool, basins=None) for pool in problem.first_cuts()]
    for at, state_map in enumerate(maps):
        if state_map:
            pool = state_map.cuts()
            cuts[at] = pool[~pool.feasibility]
    streams = [(_STREAM, path) for path in range(paths)]
    try:
        with Workers(1) as here:
            Pools(problem, cuts, here)
            bases = ((),) * len(cuts)
            forward = sampled_pass(problem, here, TRUE_LP, settings.sampling, streams, len(problem.risks), bases)
    except Infeasible:  # training says why
        return [None] * len(cuts)
    trials = [[trial for step in forward.trials[1:] for trial in step if trial.node == at] for at in range(len(cuts))]
    return [Visited.of(found, [0.0] * len(found), pool) for found, pool in zip(trials, cuts, strict=True)]
