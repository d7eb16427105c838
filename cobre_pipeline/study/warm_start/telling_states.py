"""The visited states at which a few cuts say nearly all that an earlier policy knew.

The earlier future cost stands in for the new one. States are taken one by one, each time that whose tangent raises the
others the most.
"""

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.state import Visited

_LATEST_VISITS = 256  # the work grows with their square


def for_whole(cuts: Cuts, visited: Visited, count: int) -> Visited:
    visited = visited[-max(_LATEST_VISITS, count) :]
    if len(visited) <= count or cuts.feasibility.all():
        return visited[-count:]
    heights = cuts.heights(visited.states, visited.lags)
    return visited[_most_telling(heights[:, ~cuts.feasibility].T, count)]


def for_basins(basins: BasinCuts, visited: Visited, count: int) -> Visited:
    """Basins are independent, so each state is pieced together from the visits that tell the most of each."""
    visited = visited[-max(_LATEST_VISITS, count) :]
    if len(visited) <= count:
        return visited
    slopes, lag_slopes, pieced = basins.slopes.csr(), basins.lag_slopes.csr(), visited[np.arange(-count, 0)]
    heights = basins.intercepts[:, None] + slopes @ visited.states.T + lag_slopes @ visited.lags.T
    for basin in np.unique(basins.basin):
        (cuts,) = (basins.basin == basin).nonzero()
        chosen = _most_telling(heights[cuts], count)
        states, lags = np.unique(slopes[cuts].indices), np.unique(lag_slopes[cuts].indices)
        pieced.states[:, states] = visited.states[np.ix_(chosen, states)]
        pieced.lags[:, lags] = visited.lags[np.ix_(chosen, lags)]
    return pieced


def _most_telling(heights: Floats, count: int) -> Ints:
    """`heights` is by [cut, visit]. Once no tangent adds anything, the latest visits follow."""
    tangents = heights[heights.argmax(axis=0)][::-1]
    reached, chosen = tangents.min(axis=0), list[int]()
    for _ in range(count):
        gains = np.maximum(tangents - reached, 0.0).sum(axis=1)
        gains[chosen] = -1.0
        chosen.append(int(gains.argmax()))
        reached = np.maximum(reached, tangents[chosen[-1]])
    return np.array([len(tangents) - 1 - at for at in chosen])
