"""On the same noise, a changed inflow is factor × inflow + shift, and every other inflow is as it was."""

import numpy as np
import pytest

from cobre_pipeline.case.changes.apply import apply_changes
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.scenarios.sampling.paths import opening_path, replay_path
from tests.support.cases import CaseBuilder, window

STAGES = 14


@pytest.fixture(scope="module", params=["normal", "lognormal_3p"])
def case(request, tmp_path_factory):
    """Fitted to a history with memory, with an annual component, and replayed on that history."""
    case, rng = CaseBuilder(stages=STAGES, openings=2), np.random.default_rng(1)
    case.bus(100)
    for hydro in (case.hydro(), case.hydro()):
        anomaly = 0.0
        for month in range(-480, 0):
            anomaly = 0.8 * anomaly + rng.normal()
            case.row(
                "scenarios/inflow_history", hydro_id=hydro, **window(month, month + 1, value_m3s=200 + 9 * anomaly)
            )
    del case.tables["scenarios/inflow_seasonal_stats.parquet"]
    case.config["estimation"] = {"order_selection": "pacf_annual"}
    case.config["modeling"]["inflow_residual"] = {"distribution": request.param}
    case.simulate(2, scenario_source={"seed": 1, "inflow": {"scheme": "historical"}})
    return case.load(tmp_path_factory.mktemp("history"))


def inflows(case):
    """By [drawn or replayed, stage, hydro]."""
    model = build_scenarios(case)
    paths = (
        opening_path(model, [stage % 2 for stage in range(STAGES)]),
        replay_path(model, case.settings.simulation.sampling, 3),
    )
    return np.array([path.values[:, :2] for path in paths])


def test_a_factor_in_some_stages_leaves_the_others(case):
    expected = inflows(case)
    expected[:, [1, 2], 1] *= 0.5
    expected *= 0.9
    changes = [{"scale": "inflow", "by": 0.5, "ids": [1], "stages": [1, 2]}, {"scale": "inflow", "by": 0.9}]
    assert inflows(apply_changes(case, changes)) == pytest.approx(expected)


def test_an_amount_is_added_and_a_value_is_certain(case):
    before = inflows(case)
    after = inflows(
        apply_changes(
            case, [{"add": "inflow", "by": 7, "ids": [0]}, {"set": "inflow", "to": 30, "ids": [1], "stages": [0]}]
        )
    )
    # Lognormal residuals take their skew from the mean, so adding to it moves them a little.
    exact = 1 if case.settings.scenarios.lognormal_residuals else slice(None)
    assert after[exact, :, 0] == pytest.approx(before[exact, :, 0] + 7)
    assert after[:, 0, 1] == pytest.approx([30, 30])
    assert after[1, 1:, 1] == pytest.approx(before[1, 1:, 1])
