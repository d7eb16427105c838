"""Stochastic dual dynamic programming."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.lp.infeasibility.point import InfeasiblePoint
from cobre_pipeline.lp.solve.highs import Effort
from cobre_pipeline.sddp.backward import BackwardPass
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.forward import Bases, ForwardPass, enumerated_pass, sampled_pass
from cobre_pipeline.sddp.passes import Context, Trial
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.stopping import Iteration, stop_reason
from cobre_pipeline.workers.pool import Workers

_TRAINING_STREAM, _STOPPING_STREAM = 0, 2
_BASES_KEPT = 16  # by stage
# Rough costs serve while an iteration raises the cuts by more than they leave out, and than this share of the bound.
_ROUGH_LEAST_GAIN = 1e-7


@dataclass(frozen=True)
class TrainingState:
    """Everything after an iteration that the next one depends on; training resumed from it goes on unchanged."""

    cuts: tuple[Cuts, ...]
    bases: Bases
    typical: tuple[Floats, ...]  # by stage: the mean outgoing state and lags of the last forward pass
    causes: tuple[tuple[int, int, InfeasiblePoint], ...] = ()  # the stage and index of each feasibility cut, and why
    log: tuple[Iteration, ...] = ()
    stop_reason: str | None = None
    rough: bool = False  # whether the next iteration uses the stand-ins for the costs


def train(
    problem: Multistage,
    settings: TrainingSettings,
    workers: Workers,
    resume: TrainingState | None = None,
    on_iteration: Callable[[TrainingState], None] | None = None,
) -> TrainingState:
    cuts = problem.first_cuts()
    typical = tuple(np.zeros(own.slopes.shape[1] + own.lag_slopes.shape[1]) for own in cuts)
    rough = bool(problem.rough_costs) and not settings.enumerated
    state = resume or TrainingState(cuts, ((),) * len(cuts), typical, rough=rough)
    workers.share(Context(problem, list(state.cuts)))
    while not (reason := stop_reason(settings, state.log, stage_costs(problem, settings, state))):
        state = _iterate(problem, settings, workers, state)
        if on_iteration:
            on_iteration(state)
    return replace(state, stop_reason=reason)


def _iterate(problem: Multistage, settings: TrainingSettings, workers: Workers, state: TrainingState) -> TrainingState:
    iteration, started = len(state.log) + 1, time.perf_counter()
    if settings.enumerated:
        forward = enumerated_pass(problem, workers, state.bases)
    else:
        streams = [(_TRAINING_STREAM, iteration, lane) for lane in range(settings.forward_passes)]
        forward = sampled_pass(problem, workers, settings.sampling, list(streams), state.bases, state.rough)
    turned = time.perf_counter()

    trials = [_distinct(own) for own in forward.trials]
    causes = {(stage, cut): point for stage, cut, point in state.causes}
    backward = BackwardPass(problem, workers, state.cuts, causes, iteration, state.rough)
    bound = backward.run(trials)

    bases, typical = list(state.bases), list(state.typical)
    for stage, own in enumerate(trials):
        if own:
            bases[stage] = tuple(trial.basis for trial in own[:_BASES_KEPT] if trial.basis)
        if own and stage:
            typical[stage - 1] = np.mean([np.append(trial.state, trial.lags) for trial in own], axis=0)
    backward.effort.add(forward.effort)
    added = sum(map(len, backward.cuts)) - sum(map(len, state.cuts))
    line = _log_line(iteration, bound, forward, added, backward.effort, (started, turned, time.perf_counter()))
    return TrainingState(
        cuts=tuple(backward.cuts),
        bases=tuple(bases),
        typical=tuple(typical),
        causes=tuple((stage, cut, point) for (stage, cut), point in backward.causes.items()),
        log=(*state.log, line),
        rough=state.rough and backward.gain > max(backward.left_out, _ROUGH_LEAST_GAIN * abs(bound)),
    )


def _distinct(trials: list[Trial]) -> list[Trial]:
    return list({(trial.state.tobytes(), trial.lags.tobytes()): trial for trial in reversed(trials)}.values())[::-1]


def _log_line(
    iteration: int, bound: float, forward: ForwardPass, cuts: int, effort: Effort, clock: tuple[float, float, float]
) -> Iteration:
    started, turned, ended = clock
    return Iteration(
        iteration=iteration,
        lower_bound=bound,
        upper_bound=forward.cost,
        upper_bound_std=forward.cost_std,
        upper_bound_kind=forward.kind,
        forward_passes=forward.paths,
        cuts_added=cuts,
        lp_solves=effort.solves,
        pivots=effort.pivots,
        retries=effort.retries,
        forward_seconds=turned - started,
        backward_seconds=ended - turned,
        seconds=ended - started,
    )


def stage_costs(problem: Multistage, settings: TrainingSettings, state: TrainingState) -> Callable[[int, int], Floats]:
    """For the simulation rule: the same paths under the cuts of any iteration so far."""

    def under(iteration: int, paths: int) -> Floats:
        with Workers(1) as here:
            here.share(Context(problem, [own[own.iterations <= iteration] for own in state.cuts]))
            streams: list[tuple[int, ...]] = [(_STOPPING_STREAM, path) for path in range(paths)]
            return sampled_pass(problem, here, settings.sampling, streams, ((),) * len(state.cuts)).stage_costs

    return under
