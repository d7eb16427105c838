"""Which basins' cuts still hold.

A basin is a problem of its own, so its cuts outlive a change to any other part of the system, such as the price of
fuel. They hold after a node if the openings and their weights are those of before, the basin's part of every later LP
is the same number for number, and no less follows the old end than did then.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.problem import Multistage


def with_sound_basins(
    problem: Multistage, kept: Sequence[Cuts | None], old_end_floors: Mapping[int, float]
) -> list[Cuts | None]:
    """`kept` has cuts at the nodes whose future is proven to be no milder, each with all the basins' cuts of before.

    `old_end_floors` has the nodes at which the earlier study ended, with the least that followed them there.
    """
    empty, found = problem.first_cuts(), list[Cuts | None]()
    for pool, first, basins in zip(kept, empty, _sound(problem, kept, empty, old_end_floors), strict=True):
        if pool is not None and pool.basins and first.basins and basins.any():
            fresh = replace(pool.basins, floors=first.basins.floors, checksums=first.basins.checksums)
            found.append(replace(pool, basins=fresh[np.flatnonzero(basins[fresh.basin])]))
        else:
            found.append(None if pool is None else replace(pool, basins=None))
    return found


def _sound(
    problem: Multistage, kept: Sequence[Cuts | None], empty: Sequence[Cuts], old_end_floors: Mapping[int, float]
) -> list[Bools]:
    """By node and basin. `empty` are the pools that a cold start has."""
    split = problem.split
    if split is None:
        return [np.zeros(0, dtype=np.bool_)] * len(kept)
    sound = []
    for node, (pool, first, floors) in enumerate(zip(kept, empty, split.basin_floors, strict=True)):
        checksums = first.basins.checksums if first.basins else ()
        if node in old_end_floors:
            sound.append(floors >= np.append(old_end_floors[node], np.zeros(len(floors) - 1)))
        elif pool is not None and pool.basins and len(pool.basins.checksums) == len(checksums) > 0:
            sound.append(np.array(pool.basins.checksums) == np.array(checksums))
        else:
            sound.append(np.zeros(len(floors), dtype=np.bool_))
    before = None
    while before != (count := np.sum(sound)):  # further rounds carry a change from the start of a cycle to its end
        before = count
        for node in reversed(range(len(sound))):
            if node not in old_end_floors:
                sound[node] = np.all([sound[at] for at in (node, *problem.children(node).nodes)], axis=0)
    return sound
