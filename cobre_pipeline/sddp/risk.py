"""Risk measures over equally likely outcomes."""

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.settings.model import Risk


def risk_weights(risk: Risk, costs: Floats) -> Floats:
    """The probabilities under which the mean of `costs` is (1 − λ)·E + λ·CVaR_α."""
    count = len(costs)
    tail = np.empty(count)
    tail[np.argsort(-costs, kind="stable")] = np.clip(risk.alpha * count - np.arange(count), 0.0, 1.0)
    return (1.0 - risk.weight) / count + risk.weight * tail / (risk.alpha * count)
