"""Independent random streams, each a pure function of a seed and a name."""

from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    TREE = 0
    OPENING_CHOICE = 1
    FRESH_NOISE = 2
    MEMBER_CHOICE = 3
    NODE_CHOICE = 4


def generator(seed: int, purpose: Purpose, *name: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed % 2**64, spawn_key=(int(purpose), *name)))


def entity_generators(
    seed: int, purpose: Purpose, ids_by_class: Sequence[Sequence[int]], *name: int
) -> Iterator[np.random.Generator]:
    """One for each driver, named by its class and id, so that its draws do not depend on which others exist."""
    for kind, ids in enumerate(ids_by_class):
        yield from (generator(seed, purpose, kind, id_ % 2**32, *name) for id_ in ids)
