"""Cuts that lie above the cost that they should bound.

Where inflows are not linear in their lags, a cut taken at one lag can lie above the true function at another. Every
fresh solve at a visited state shows which cuts do so there, and those are lowered to its value.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.passes import tasks
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.passes.tasks import Trial

# A fresh solve on a relaxation is itself a little low, and must not drag down cuts that are sound.
_TOLERATED = 0.01


def lower_earlier_cuts(pools: Pools, fresh: Sequence[tuple[Trial, float]]) -> None:
    """`fresh` has the value just found at each trial."""
    offended = [(trial, value) for trial, value in fresh if trial.future_cost - value > _TOLERATED * abs(value)]
    found = list(pools.workers.map(tasks.cut_heights, [(trial,) for trial, _ in offended]))
    excess: dict[int, Floats] = {}
    for (trial, value), heights in zip(offended, found, strict=True):
        excess[trial.node] = np.maximum(excess.get(trial.node, 0.0), _excess(heights, np.array(value)))
    for node, drop in excess.items():
        pools.set(node, replace(pools.cuts[node], intercepts=pools.cuts[node].intercepts - drop))


def lowered_among(new: Cuts, states: Floats, lags: Floats, values: Floats) -> Cuts:
    """Each of the `new` cuts, kept under the values at the trials of all the others."""
    sound = ~new.feasibility
    drop = _excess(new.heights(states[sound], lags[sound]), values[sound, None]).max(axis=0, initial=0.0)
    return replace(new, intercepts=new.intercepts - drop)


def _excess(heights: Floats, values: Floats) -> Floats:
    return np.where(heights - values > _TOLERATED * np.abs(values), heights - values, 0.0)
