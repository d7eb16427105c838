import numpy as np
import pytest

from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.sddp.risk import risk_weights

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
    weights = risk_weights(risk, COSTS)
    assert weights.sum() == pytest.approx(1.0)
    assert weights @ COSTS == pytest.approx(value)
