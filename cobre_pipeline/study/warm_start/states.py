"""States to solve again, where an earlier policy's cuts no longer say all. They are the likely ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.lp.infeasibility.point import Infeasible
from cobre_pipeline.policy import legend
from cobre_pipeline.policy.given import GivenNode
from cobre_pipeline.policy.matching.nodes import counterparts
from cobre_pipeline.policy.matching.states import StateMap, match_states
from cobre_pipeline.sddp.acceleration import Acceleration
from cobre_pipeline.sddp.passes.forward import enumerates, sampled_pass
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Draw
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import Visited
from cobre_pipeline.study.warm_start.telling_states import for_basins, for_whole
from cobre_pipeline.study.warm_start.trained_problem import TrainedLp, TrainedProblem
from cobre_pipeline.workers.pool import Workers

# Solving all visits again would cost as much as training did, so this many are taken for each forward pass.
# Both were tuned on the Brazilian system, after a roll and with cheaper fuel.
_STATES_PER_PASS = 6
_STATES_OF_BASINS = 24
_LEAST_STATES = 8
_STREAM = 5  # of random numbers, which no other pass uses


def states_to_solve(
    given: Sequence[GivenNode],
    case: Case,
    problem: Multistage,
    lps: TrainedProblem,
    wanted: Sequence[int],
    wanted_by_basins: Sequence[int],
) -> tuple[list[Visited | None], list[Visited | None]]:
    """By node, for the whole LP and for the split one; None but for the nodes that are wanted."""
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

    whole, split = (list[Visited | None]([None] * len(theirs)) for _ in range(2))
    if enumerates(problem, settings):  # its own first pass visits the whole tree
        return whole, split
    any_lags_are_safe = not problem.scenarios.is_linear_only_in_tree
    maps = {at: state_map for at in wanted if (state_map := matched(at))}
    for at, state_map in maps.items():
        policy, lp = state_map.node.policy, lps.stages[problem.graph.nodes[at].stage].lp
        if not policy.visited or (state_map.same < 0).any() or (state_map.lag_keys and not any_lags_are_safe):
            continue
        whole[at] = _moved(for_whole(policy.cuts, policy.visited, count), state_map, lp)
        if policy.cuts.basins and at in wanted_by_basins:
            split[at] = _moved(for_basins(policy.cuts.basins, policy.visited, _STATES_OF_BASINS), state_map, lp)
    _carry_on(whole, problem, lps, wanted)
    _carry_on(split, problem, lps, wanted_by_basins)
    if unknown := [at for at in maps if whole[at] is None]:
        guided = _under_cuts([maps.get(at) or matched(at) for at in range(len(theirs))], problem, settings, count)
        for at in unknown:
            whole[at] = guided[at]
    return whole, split


def _carry_on(found: list[Visited | None], problem: Multistage, lps: TrainedProblem, wanted: Sequence[int]) -> None:
    """A node with no visits, such as one near or past the earlier study's end, gets those of its parent."""
    for parent in range(len(found)):
        for at in set(problem.children(parent).nodes).intersection(wanted):
            if found[at] is None and (before := found[parent]):
                found[at] = _carried(before, problem, parent, at, lps.stages[problem.graph.nodes[at].stage].lp)


def _moved(visited: Visited, state_map: StateMap, lp: TrainedLp) -> Visited:
    states, lags = np.hsplit(np.hstack([visited.states, visited.lags])[:, state_map.same], [len(state_map.keys)])
    return Visited(_within_limits(states, state_map.keys, lp), lags, visited.values)


def _carried(visited: Visited, problem: Multistage, parent: int, node: int, lp: TrainedLp) -> Visited:
    """Each state as it was, and its lags after one of the openings."""
    places = {key: at for at, key in enumerate(problem.stages[parent].outgoing_keys)}
    keys, model = problem.stages[node].outgoing_keys, problem.models[node]
    states = np.pad(visited.states, ((0, 0), (0, 1)))[:, [places.get(key, -1) for key in keys]]
    lags = [model.openings(before).lags[at % model.opening_count] for at, before in enumerate(visited.lags)]
    return Visited(_within_limits(states, keys, lp), np.array(lags), visited.values)


def _within_limits(states: Floats, keys: Sequence[StateKey], lp: TrainedLp) -> Floats:
    columns = [lp.outgoing[key] for key in keys]
    return np.clip(states, lp.columns.lower[columns], lp.columns.upper[columns])


def _under_cuts(
    maps: Sequence[StateMap | None], problem: Multistage, settings: TrainingSettings, paths: int
) -> list[Visited | None]:
    """Where the earlier policy leads in the new case. Its cuts only steer these paths, and enter no bound."""
    cuts = [replace(pool, basins=None) for pool in problem.first_cuts()]
    for at, state_map in enumerate(maps):
        if state_map:
            pool = state_map.cuts()
            cuts[at] = pool[~pool.feasibility]
    draws = [Draw((_STREAM, path)) for path in range(paths)]
    try:
        with Workers(1) as here:
            Pools(problem, cuts, here)
            bases, loosest = ((),) * len(cuts), Acceleration.at_start(problem).whole(problem).name
            forward = sampled_pass(problem, here, loosest, settings.sampling, draws, len(problem.risks), bases)
    except Infeasible:  # training says why
        return [None] * len(cuts)
    trials = [[trial for step in forward.trials[1:] for trial in step if trial.node == at] for at in range(len(cuts))]
    return [Visited.of(found, [0.0] * len(found), pool) for found, pool in zip(trials, cuts, strict=True)]
