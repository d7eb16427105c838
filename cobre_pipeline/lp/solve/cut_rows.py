"""The cuts of one stage, and which of them its LP holds.

Only cuts that bind or nearly bind are loaded, so a solve costs about the same however many there are. The optimum
is that over all cuts, because a solution is accepted only when it violates none.
"""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints

SEED_CUTS = 24
CUTS_PER_ROUND = 8
RELATIVE_TOLERANCE = 1e-10


@dataclass(frozen=True)
class CutRows:
    """θ ≥ intercept + slopes·state; a feasibility cut has 0 in place of θ. Intercepts come with each solve."""

    slopes: Floats  # [cut, outgoing state]
    feasibility: Bools

    def seeds(self, intercepts: Floats, state: Floats, binding: Ints) -> Ints:
        """The cuts to start with: those that bound before, the highest at `state`, and all feasibility cuts."""
        if len(intercepts) <= SEED_CUTS:
            return np.arange(len(intercepts))
        heights = np.where(self.feasibility, -np.inf, intercepts + self.slopes @ state)
        chosen = self.feasibility.copy()
        chosen[_highest(heights, SEED_CUTS)] = chosen[binding] = True
        return np.flatnonzero(chosen)

    def violated(self, intercepts: Floats, state: Floats, future_cost: float, loaded: Ints) -> Ints:
        if len(loaded) == len(intercepts):
            return loaded[:0]
        excess = intercepts + self.slopes @ state - future_cost
        excess[loaded] = -np.inf
        candidates = np.flatnonzero(excess > RELATIVE_TOLERANCE * abs(future_cost))
        return candidates[_highest(excess[candidates], CUTS_PER_ROUND)]


def _highest(values: Floats, count: int) -> Ints:
    return np.argsort(-values, kind="stable")[:count]
