"""The cuts of one node, and which of them its LP holds.

Only cuts that bind or nearly bind are loaded, so a solve costs about the same however many there are. The optimum
is that over all cuts, because a solution is accepted only when it violates none.

Ordinary cuts are numbered 0, 1, … and basin cuts −1, −2, …, so that a number stays good while both kinds grow. One
array of intercepts serves both: the ordinary ones, then the basins' in reverse.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.program import Matrix

# All three were tuned on national stage LPs, where a round costs as much as some 30 pivots.
SEED_CUTS = 24
_SEEDS_OF_A_SOLVE = 2  # at the least
CUTS_PER_ROUND = 8
EXACT = 1e-10  # of the future cost: a cut that is violated by less counts as met
_FEW_CUTS = 100


def precision_for(slopes: Floats) -> np.dtype[Any]:
    """That of a product with these slopes. Single is quicker for many cuts, but no gap closes below 1e-7 in it."""
    return np.dtype(np.float64) if len(slopes) <= _FEW_CUTS else slopes.dtype


@dataclass(frozen=True)
class BasinRows:
    """θ[basin] ≥ intercept + slopes·state, and θ ≥ Σ θ[basin]."""

    basin: Ints  # [cut]
    slopes: Matrix  # [cut, outgoing state]
    floors: Floats  # [basin]

    def highest(self, heights: Floats) -> Ints:
        """The highest cut of each basin that has any."""
        top = np.full(len(self.floors), -np.inf)
        np.maximum.at(top, self.basin, heights)
        (reaching,) = (heights == top[self.basin]).nonzero()
        chosen = np.full(len(self.floors), -1)
        chosen[self.basin[reaching]] = reaching
        return chosen[chosen >= 0]


@dataclass(frozen=True)
class CutRows:
    """θ ≥ intercept + slopes·state; a feasibility cut has 0 in place of θ. Intercepts come with each solve."""

    slopes: Floats  # [cut, outgoing state]
    feasibility: Bools
    basins: BasinRows | None = None

    @property
    def basin_count(self) -> int:
        return len(self.basins.floors) if self.basins else 0

    def heights(self, intercepts: Floats, state: Floats) -> Floats:
        rises = self.slopes @ state.astype(precision_for(self.slopes), copy=False)
        if self.basins:
            rises = np.concatenate([rises, self.basins.slopes.times(state)[::-1]])
        return np.asarray(intercepts + rises)

    def seeds(self, intercepts: Floats, state: Floats, binding: Ints) -> Ints:
        """The cuts to start with: those that bound before, the highest at `state`, and all feasibility cuts.

        `intercepts` has a row for each solve. A cut that is added later takes a call of its own to HiGHS.
        """
        count = len(self.feasibility)
        if count <= SEED_CUTS and not self.basins:
            return np.arange(count)
        if (intercepts == intercepts[0]).all():  # no lags tell the solves apart
            intercepts = intercepts[:1]
        each = max(SEED_CUTS // len(intercepts), _SEEDS_OF_A_SOLVE)
        chosen = np.zeros(intercepts.shape[1], dtype=np.bool_)
        chosen[:count], chosen[binding] = self.feasibility, True
        for heights in self.heights(intercepts, state):
            chosen[_highest(np.where(self.feasibility, -np.inf, heights[:count]), each)] = True
            if self.basins:
                chosen[-1 - self.basins.highest(heights[count:][::-1])] = True
        (seeds,) = chosen.nonzero()
        return np.where(seeds < count, seeds, seeds - len(chosen))

    def known(self, cuts: Ints) -> Ints:
        """Those of `cuts` that exist here; a basis may come from another node."""
        return cuts[(cuts < len(self.feasibility)) & (cuts >= -(len(self.basins.basin) if self.basins else 0))]

    def violated(self, intercepts: Floats, state: Floats, future_costs: Floats, loaded: Ints, share: float) -> Ints:
        """Cuts that lie above `future_costs`, which is θ and then each basin's, by more than `share` of θ."""
        if len(loaded) == len(intercepts):
            return loaded[:0]
        heights, count = self.heights(intercepts, state), len(self.feasibility)
        heights[loaded] = -np.inf
        margin = share * abs(future_costs[0])
        (above,) = (heights[:count] > future_costs[0] + margin).nonzero()
        found: Ints = above[_highest(heights[above], CUTS_PER_ROUND)] if len(above) > CUTS_PER_ROUND else above
        if self.basins:
            by_cut = heights[count:][::-1]
            best = self.basins.highest(by_cut)
            excess = np.maximum(by_cut[best] - future_costs[1 + self.basins.basin[best]], 0.0)
            if future_costs[1:].sum() + excess.sum() > future_costs[0] + margin:
                found = np.concatenate([found, -1 - best[excess > 0]])
        return found

    def tight(self, intercepts: Floats, state: Floats, future_costs: Floats, loaded: Ints) -> Ints:
        """Cuts that are not loaded and hold with equality."""
        heights, count = self.heights(intercepts, state), len(self.feasibility)
        heights[loaded] = -np.inf
        bounded = np.append(np.zeros(count, dtype=np.int64), 1 + self.basins.basin[::-1] if self.basins else [])
        (found,) = (heights >= future_costs[bounded.astype(np.int64)] - 10 * EXACT * abs(future_costs[0])).nonzero()
        found = found[_highest(heights[found], SEED_CUTS)]
        return np.asarray(np.where(found < count, found, found - len(heights)))

    def entries(self, cuts: Ints) -> tuple[Floats, Ints]:
        """The slopes of these cuts, and which future cost each one bounds: 0 is θ, 1 the first basin's, −1 none."""
        ordinary = cuts[cuts >= 0] if self.basins else cuts
        found = self.slopes[ordinary].astype(np.float64, copy=False), -self.feasibility[ordinary].astype(np.int64)
        if not self.basins:
            return found
        slopes, bounded = np.empty((len(cuts), self.slopes.shape[1])), np.empty(len(cuts), dtype=np.int64)
        of_basins = cuts < 0
        rows = -1 - cuts[of_basins]
        slopes[~of_basins], bounded[~of_basins] = found
        slopes[of_basins], bounded[of_basins] = self.basins.slopes.dense_rows(rows), 1 + self.basins.basin[rows]
        return slopes, bounded


def _highest(values: Floats, count: int) -> Ints:
    if len(values) <= count:
        return np.arange(len(values))
    return np.sort(np.argpartition(-values, count)[:count])
