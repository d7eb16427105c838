"""A stage LP without the costs that only break ties, which takes a third of the pivots.

Most pivots settle such costs: 0.0002 $ for spilling, beside 8,000 $ for deficit. No cost is raised, so no operation
costs more here than it really does.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate

# Both are shares of the stage's typical price of energy, tuned on the Brazilian system.
_TIE_BREAKER = 1e-4
_SAVING_REWARD = 1e-4


def without_ties(problem: StageProblem, template: StageTemplate) -> StageProblem:
    reduced = problem.reduced
    program, scaling = reduced.program, reduced.scaling
    cost = program.cost * scaling.cost / scaling.column
    breaks_ties = (cost > 0) & (cost < _TIE_BREAKER * _typical_cost_of_one_mw(template)) & (program.lower >= 0)
    program = replace(program, cost=np.where(breaks_ties, 0.0, program.cost))
    return replace(problem, reduced=replace(reduced, program=program))


def saving_reward(template: StageTemplate, block_hours: float, outgoing_mwh_per_unit: Floats) -> Floats:
    """For each unit of outgoing state. Without it a forward pass would waste the water that has no value yet."""
    return _SAVING_REWARD * _typical_cost_of_one_mw(template) / block_hours * outgoing_mwh_per_unit


def _typical_cost_of_one_mw(template: StageTemplate) -> float:
    """Over one block."""
    costs = template.program.cost[template.column_labels.with_role("thermal_generation", "deficit")]
    return float(np.median(costs[costs > 0])) if (costs > 0).any() else 0.0
