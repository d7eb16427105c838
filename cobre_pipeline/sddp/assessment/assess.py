"""How far a trained policy and its bound can be trusted."""

from dataclasses import dataclass
from typing import Literal

from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.sddp.assessment.audit import audit
from cobre_pipeline.sddp.assessment.policy_cost import PolicyCost, policy_cost
from cobre_pipeline.sddp.passes.forward import enumerates
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import TrainingState
from cobre_pipeline.workers.pool import Workers

# Shares of training's solves, which together stay under a tenth. One true solve counts for several relaxed ones.
AUDIT_SHARE, _COST_SHARE, _TRUE_TO_RELAXED = 0.05, 0.03, 5
# However short the training, these checks may take about a second.
_LEAST_ROWS_SOLVED, _ROWS_OF_A_CALL = 300_000, 150


@dataclass(frozen=True)
class Assessment:
    bound_kind: Literal["proven", "estimate"]
    cut_overshoot_percent: float | None = None  # the worst that a sample of the visited states shows
    policy_cost: PolicyCost | None = None


def assess(
    problem: Multistage, settings: TrainingSettings, workers: Workers, state: TrainingState
) -> tuple[TrainingState, Assessment]:
    """Cuts that are found to overshoot are lowered, so the state may change."""
    scenarios, pools, overshoot = problem.scenarios, Pools(problem, state.cuts, workers), None
    least = _LEAST_ROWS_SOLVED / (_ROWS_OF_A_CALL + max(len(lp.reduced.rows) for lp in problem.stages))
    if not scenarios.linear_in_lags:
        solves, cuts = sum(line.lp_solves for line in state.log), sum(line.cuts_added for line in state.log)
        state, overshoot = audit(problem, pools, state, int(max(AUDIT_SHARE, 0.1 * least / solves) * cuts))
    if scenarios.is_stand_in:
        return state, Assessment("estimate")  # its costs are those of another model than the case's
    true_solves = sum(line.lp_solves / (_TRUE_TO_RELAXED if line.relaxation else 1) for line in state.log)
    solves_allowed = (
        problem.solves_in_tree() if enumerates(problem, settings) else max(_COST_SHARE * true_solves, least)
    )
    cost = policy_cost(problem, workers, solves_allowed, settings.sampling.seed)
    return state, Assessment("proven" if scenarios.linear_in_lags else "estimate", overshoot, cost)
