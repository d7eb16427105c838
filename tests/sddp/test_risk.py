import numpy as np
import pytest

from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.sddp.risk import disutility, risk_weights, value_at_risk

COSTS = np.array([10.0, 40.0, 20.0, 30.0])


@pytest.mark.parametrize(
    ("risk", "value"),
    [
        (Risk(), 25.0),
        (Risk(weight=1.0, alpha=1.0), 25.0),
        (Risk(weight=1.0, alpha=0.5), 35.0),
        (Risk(weight=0.5, alpha=0.25), (25.0 + 40.0) / 2),
        (Risk(weight=1.0, alpha=0.375), (40.0 + 30.0 / 2) / 1.5),
        (Risk(weight=1.0, alpha=0.01), 40.0),
    ],
)
def test_weights_give_the_mix_of_mean_and_tail(risk, value):
    weights = risk_weights(risk, COSTS, np.full(4, 0.25))
    assert weights.sum() == pytest.approx(1.0)
    assert weights @ COSTS == pytest.approx(value)


def test_a_tail_of_unequal_probabilities():
    risk, probabilities = Risk(weight=0.5, alpha=0.25), np.array([0.5, 0.1, 0.2, 0.2])
    # The mean is 19, and the worst quarter is 0.1 of 40 and 0.15 of 30.
    value = (19 + 34) / 2
    assert risk_weights(risk, COSTS, probabilities) @ COSTS == pytest.approx(value)
    assert value_at_risk(risk, COSTS, probabilities) == 30
    means = [probabilities @ [disutility(risk, cost, level) for cost in COSTS] for level in (20, 30, 40)]
    assert min(means) == means[1] == pytest.approx(value)
