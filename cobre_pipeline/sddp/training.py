"""Stochastic dual dynamic programming, over any policy graph."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.sddp.passes.backward import Account, BackwardPass, Evaluation
from cobre_pipeline.sddp.passes.basin_pass import BasinPass
from cobre_pipeline.sddp.passes.basin_rounds import basin_rounds, iteration_of_rounds
from cobre_pipeline.sddp.passes.forward import (
    ForwardPass,
    enumerated_pass,
    enumerates,
    renewed_bases,
    sampled_pass,
    steps_of_pass,
)
from cobre_pipeline.sddp.passes.narrowing import narrowed, renewed_weights
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Draw, Trial
from cobre_pipeline.sddp.problem import TRUE_LP, Multistage, Relaxation, by_node
from cobre_pipeline.sddp.start import first_state, revisits
from cobre_pipeline.sddp.state import TrainingState, Visited, WarmStart
from cobre_pipeline.sddp.stopping import Iteration, StageCosts, stop_reason
from cobre_pipeline.workers.pool import Workers

_TRAINING_STREAM, _STOPPING_STREAM = 0, 2
VISITS_KEPT = 4  # by node and iteration; with the lags of a national study, more would cost as much memory as the cuts


def train(
    problem: Multistage,
    settings: TrainingSettings,
    workers: Workers,
    resume: TrainingState | None = None,
    on_iteration: Callable[[TrainingState], bool | None] | None = None,
    start: WarmStart | None = None,
) -> TrainingState:
    """`on_iteration` may return True to end training."""
    state = resume or first_state(problem, start)
    pools = Pools(problem, state.cuts, workers)
    state = replace(state, cuts=tuple(pools.cuts))
    while not (reason := stop_reason(settings, state.log, stage_costs(problem, settings, state))):
        state = _iterate(problem, settings, pools, state, None if state.log else start)
        if on_iteration and on_iteration(state):
            return replace(state, stop_reason="callback")
    return replace(state, stop_reason=reason)


def _iterate(
    problem: Multistage, settings: TrainingSettings, pools: Pools, state: TrainingState, start: WarmStart | None
) -> TrainingState:
    iteration, started = len(state.log) + 1, time.perf_counter()
    whole, split = state.acceleration.whole(problem), state.acceleration.split(problem)
    # The rounds count in the basins' account, or their very success would make the basins step aside.
    bases, of_basins = dict(state.bases), Account()
    if split and iteration == iteration_of_rounds(problem, settings):
        bases["split"], of_basins = basin_rounds(problem, settings, pools, split, state)
    forward = _forward(problem, settings, pools.workers, whole, state)
    bases["whole"] = renewed_bases(bases["whole"], forward.bases)
    turned = time.perf_counter()

    causes = {(node, cut): point for node, cut, point in state.causes}
    backward = BackwardPass(problem, pools, causes, whole.name, iteration)
    basins = split and BasinPass(problem, pools, split, bases["split"], iteration, of_basins)
    found: list[Evaluation] = []
    earlier = start or WarmStart((), ())
    for step in reversed(range(1, len(forward.trials))):
        trials = _distinct([*forward.trials[step], *revisits(problem, earlier.visited, step - 1, bases["whole"])])
        if basins:
            more = revisits(problem, earlier.visited_by_basins, step - 1, bases["whole"])
            trials = basins.add_cuts(trials, list(more))
        found += backward.add_cuts(trials)
    bound = backward.bound(forward.trials[0][0])

    effort, accounts = forward.effort, (backward.account, of_basins)
    for account in accounts:
        effort.add(account.effort)
    trials = [evaluation.trial for evaluation in found]
    acceleration = state.acceleration.reviewed(problem, pools.workers, trials, accounts, bound, effort)
    ended = time.perf_counter()
    line = Iteration(
        iteration=iteration,
        lower_bound=bound,
        upper_bound=forward.cost,
        upper_bound_std=forward.cost_std,
        upper_bound_kind=forward.kind,
        forward_passes=forward.paths,
        cuts_added=sum(map(len, pools.cuts)) - sum(map(len, state.cuts)),
        lp_solves=effort.solves,
        pivots=effort.pivots,
        retries=effort.retries,
        forward_seconds=turned - started,
        backward_seconds=ended - turned,
        seconds=ended - started,
        relaxation=None if whole.name == TRUE_LP else whole.name,
    )
    return TrainingState(
        cuts=tuple(pools.cuts),
        typical=_typical(state.typical, [trial for trials in forward.trials[1:] for trial in trials]),
        visited=_visited(problem, state, found),
        bases=bases | ({"split": renewed_bases(bases["split"], basins.bases)} if basins else {}),
        causes=tuple((node, cut, point) for (node, cut), point in backward.causes.items()),
        acceleration=acceleration,
        priced_violations=state.priced_violations + backward.priced_violations,
        path_stream=state.path_stream,
        dear_weights=renewed_weights(problem, state.dear_weights, found),
        log=(*state.log, line),
    )


def _forward(
    problem: Multistage, settings: TrainingSettings, workers: Workers, relaxation: Relaxation, state: TrainingState
) -> ForwardPass:
    iteration, bases, passes = len(state.log) + 1, state.bases["whole"], settings.forward_passes
    if enumerates(problem, settings):
        return enumerated_pass(problem, workers, relaxation.name, bases)
    streams = [(_TRAINING_STREAM, iteration, lane, *state.path_stream) for lane in range(passes)]
    draws = list(map(Draw, streams))
    # Paths are narrowed only while their cost tells little anyway. So drawn ones finish the job, on the true LP.
    if state.dear_weights and not relaxation.same_columns:
        cuts = max(len(pool) for node, pool in enumerate(state.cuts) if not problem.is_leaf(node))
        draws = narrowed(problem, streams, iteration, cuts, state.dear_weights)
    steps = steps_of_pass(problem, iteration)
    return sampled_pass(problem, workers, relaxation.name, settings.sampling, draws, steps, bases)


def _distinct(trials: list[Trial]) -> list[Trial]:
    first: dict[tuple[int, bytes, bytes], Trial] = {}
    for trial in trials:
        first.setdefault((trial.node, trial.state.tobytes(), trial.lags.tobytes()), trial)
    return list(first.values())


def _typical(before: tuple[Floats, ...], trials: list[Trial]) -> tuple[Floats, ...]:
    trials = [trial for trial in trials if not trial.lean] or trials  # the others are dry on purpose
    points = by_node((trial.node, np.append(trial.state, trial.lags)) for trial in trials)
    return tuple(np.mean(points[node], axis=0) if node in points else kept for node, kept in enumerate(before))


def _visited(problem: Multistage, state: TrainingState, found: list[Evaluation]) -> tuple[Visited, ...]:
    if not problem.scenarios.linear_in_lags:
        # The audit looks for overshoot at these states, and there is the least of it near the middle.
        found = sorted(found, key=lambda evaluation: evaluation.trial.lean is not None)
    visited = list(state.visited)
    for node, evaluations in by_node((evaluation.trial.node, evaluation) for evaluation in found).items():
        kept = evaluations[:VISITS_KEPT]
        new = Visited.of([at.trial for at in kept], [at.value for at in kept], state.cuts[node])
        visited[node] = Visited.joined([visited[node], new])
    return tuple(visited)


def stage_costs(problem: Multistage, settings: TrainingSettings, state: TrainingState) -> StageCosts:
    """For the simulation rule: the same paths under the cuts of any iteration so far."""

    def under(iteration: int, paths: int) -> Floats:
        with Workers(1) as here:
            Pools(problem, [pool.made_in(0, iteration) for pool in state.cuts], here)
            draws, bases = [Draw((_STOPPING_STREAM, path)) for path in range(paths)], ((),) * len(state.cuts)
            steps = len(problem.risks)
            return sampled_pass(problem, here, TRUE_LP, settings.sampling, draws, steps, bases).stage_costs

    return under
