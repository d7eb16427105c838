"""Rounds in which the basins train alone, on paths of their own.

The first cuts of a basin gain the most, at a fraction of the price of an ordinary one, and ordinary cuts that are made
before them are soon overtaken. Later rounds gain no more than cuts at the whole system's states do.
"""

import math

from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.sddp.passes.backward import Account
from cobre_pipeline.sddp.passes.basin_pass import BasinPass
from cobre_pipeline.sddp.passes.forward import NodeBases, enumerates, renewed_bases, sampled_pass, steps_of_pass
from cobre_pipeline.sddp.passes.narrowing import KINDS_OF_PATH, narrowed
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Draw
from cobre_pipeline.sddp.problem import Multistage, Relaxation
from cobre_pipeline.sddp.state import TrainingState

ROUNDS = 3  # on the Brazilian system each gains about a third as much as the one before
_STREAM = 4  # of random numbers, which no other pass uses


def iteration_of_rounds(problem: Multistage, settings: TrainingSettings) -> float:
    """When each kind of path has been drawn, so that a look with few passes gets its first bound sooner. Or never."""
    has_rounds = problem.split and not enumerates(problem, settings)
    return math.ceil(KINDS_OF_PATH / settings.forward_passes) if has_rounds else math.inf


def basin_rounds(
    problem: Multistage, settings: TrainingSettings, pools: Pools, split: Relaxation, state: TrainingState
) -> tuple[NodeBases, Account]:
    """Adds to the basins' cuts. Returns the bases of the split LP, and what the rounds took and gained."""
    iteration, bases, account = len(state.log) + 1, state.bases["split"], Account()
    paths = min(settings.forward_passes, KINDS_OF_PATH)
    for number in range(ROUNDS):
        streams = [(_STREAM, number, lane, *state.path_stream) for lane in range(paths)]
        draws = list(map(Draw, streams))
        if state.dear_weights:
            wide = narrowed(problem, streams, number + 1, number * paths, state.dear_weights)
            draws = [Draw(draw.stream, draw.of_basins) for draw in wide]
        steps = steps_of_pass(problem, 1)
        forward = sampled_pass(problem, pools.workers, split.name, settings.sampling, draws, steps, bases)
        bases = renewed_bases(bases, forward.bases)
        backward = BasinPass(problem, pools, split, bases, iteration, account)
        for trials in reversed(forward.trials[1:]):
            backward.add_cuts(trials, [])
        account.effort.add(forward.effort)
    return bases, account
