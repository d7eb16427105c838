"""Where training starts: from nothing, or from what an earlier policy hands over."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.sddp.acceleration import Acceleration
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.passes.forward import NodeBases, pick
from cobre_pipeline.sddp.passes.tasks import Trial
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import TrainingState, Visited, WarmStart


def first_state(problem: Multistage, start: WarmStart | None) -> TrainingState:
    cuts = list(problem.first_cuts())
    given = enumerate(start.cuts if start else ())
    kept = {node: pool for node, pool in given if pool is not None and not problem.is_leaf(node)}
    for node, pool in kept.items():
        dtype = cuts[node].slopes.dtype
        slopes, lag_slopes = (np.ascontiguousarray(part, dtype) for part in (pool.slopes, pool.lag_slopes))
        basins = pool.basins or cuts[node].basins
        if basins:
            basins = replace(basins, iterations=np.zeros_like(basins.iterations))
        cuts[node] = Cuts(pool.intercepts, slopes, lag_slopes, pool.feasibility, np.zeros(len(pool), np.int64), basins)
    intercepts = b"".join(pool.intercepts.tobytes() for pool in kept.values())
    return TrainingState(
        cuts=tuple(cuts),
        typical=tuple(np.zeros(pool.slopes.shape[1] + pool.lag_slopes.shape[1]) for pool in cuts),
        visited=tuple(Visited.of([], [], pool) for pool in cuts),
        bases=dict.fromkeys(("whole", "split"), ((),) * len(cuts)),
        path_stream=(zlib.crc32(intercepts),) if intercepts else (),
        dear_weights=problem.dear_weights,
        acceleration=Acceleration.at_start(problem),
    )


def revisits(problem: Multistage, states: Sequence[Visited | None], stage: int, bases: NodeBases) -> Iterable[Trial]:
    """Of an earlier policy's `states`, which are by node, those at the end of a stage."""
    for node, visited in enumerate(states):
        if visited is not None and problem.graph.nodes[node].stage == stage and not problem.is_leaf(node):
            kept = bases[problem.children(node).nodes[0]]
            for at in range(len(visited)):
                yield replace(visited.trial(node, at), basis=pick(kept, at), is_revisit=True)
