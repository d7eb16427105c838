"""Stand-ins for a stage's costs, under which a large LP takes a third of the pivots.

Most pivots settle costs that are there only to break ties, such as 0.0002 $ for spilling beside 8,000 $ for deficit.
"""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate

# Both are shares of the stage's typical price of energy.
_TIE_BREAKER = 1e-4
_SAVING_REWARD = 1e-4


@dataclass(frozen=True)
class RoughCosts:
    """Over the scaled columns of the reduced program."""

    # Never above the true cost of any operation, so the cuts that it gives are valid.
    without_ties: Floats
    # With no tie-breaker a forward pass would waste the water that has no value yet, and learn little.
    saving_water: Floats


def rough_costs(
    template: StageTemplate, problem: StageProblem, block_hours: float, outgoing_mwh_per_unit: Floats
) -> RoughCosts:
    """`outgoing_mwh_per_unit` is the energy held in one unit of each outgoing state."""
    reduced, block_price = problem.reduced, _typical_cost_of_one_mw(template)
    unscaled = template.program.cost[reduced.columns]
    breaks_ties = (unscaled > 0) & (unscaled < _TIE_BREAKER * block_price) & (reduced.program.lower >= 0)
    without_ties = np.where(breaks_ties, 0.0, reduced.program.cost)
    saving_water = without_ties.copy()
    reward = _SAVING_REWARD * block_price / block_hours * outgoing_mwh_per_unit
    saving_water[problem.outgoing] -= reward * reduced.scaling.column[problem.outgoing] / reduced.scaling.cost
    return RoughCosts(without_ties, saving_water)


def _typical_cost_of_one_mw(template: StageTemplate) -> float:
    """Over one block."""
    costs = np.concatenate([template.outputs.rows(f"costs.{kind}_cost").data for kind in ("thermal", "deficit")])
    return float(np.median(costs[costs > 0])) if (costs > 0).any() else 0.0
