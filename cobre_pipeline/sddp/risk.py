"""The risk measure (1 − λ)·E + λ·CVaR_α, over outcomes of any probabilities."""

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Risk


def is_averse(risk: Risk) -> bool:
    return risk.weight > 0 and risk.alpha < 1


def risk_weights(risk: Risk, costs: Floats, probabilities: Floats) -> Floats:
    """The probabilities under which the mean of `costs` is their measure. No other weights of it give a higher one."""
    if not is_averse(risk):
        return probabilities
    dearest_first = np.argsort(-costs, kind="stable")
    share = probabilities[dearest_first]
    tail = np.empty(len(costs))
    tail[dearest_first] = np.clip(risk.alpha - (np.cumsum(share) - share), 0.0, share)
    return (1.0 - risk.weight) * probabilities + risk.weight * tail / risk.alpha


def value_at_risk(risk: Risk, costs: Floats, probabilities: Floats) -> float:
    """The cheapest cost in the tail."""
    dearest_first = np.argsort(-costs, kind="stable")
    last = np.searchsorted(np.cumsum(probabilities[dearest_first]), risk.alpha - 1e-12)
    return float(costs[dearest_first[min(int(last), len(costs) - 1)]])


def disutility(risk: Risk, cost: float, level: float) -> float:
    """Its mean is never below the measure, and equals it when `level` is the value at risk."""
    return (1.0 - risk.weight) * cost + risk.weight * (level + max(cost - level, 0.0) / risk.alpha)
