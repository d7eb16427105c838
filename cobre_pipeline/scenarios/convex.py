"""A stand-in for the case's inflow model that is linear in its lags and never needs truncating.

    inflow = (base + Σ weight·lag) × factor,  with  base ≥ 0,  weights ≥ 0,  and a lognormal factor of mean 1.

Along the path without noise it has the case's inflows and deviations, and the lags explain the same share of each
inflow, up to all of it. An inflow whose mean is not positive keeps its normal noise, and neither has nor is a lag.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.scenarios.fitting.autocorrelation import ratio
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.stage_model import StageModel

_LAPS = 20  # around a cycle, after which the path without noise has forgotten the initial lags


def convex_stand_in(model: ScenarioModel) -> ScenarioModel:
    walked = model.graph.stages_walked(_LAPS * len(model.stages))
    lags, mean_lags = model.initial_lags, {}
    for position in walked:
        stage, mean_lags[position] = model.stages[position], lags
        lags = stage.step.advance(lags, stage.expected(lags)[None])[0]

    # A lag can be negative if it starts so, or takes a share of an inflow whose mean is not positive.
    taint, tainted = (model.initial_lags < 0).astype(np.float64), dict[int, Bools]()
    for position in walked:
        stage = model.stages[position]
        tainted[position] = tainted.get(position, False) | (taint > 0)
        taint = stage.step.advance(taint, np.where(stage.expected(mean_lags[position]) > 0, 0.0, 1.0)[None])[0]
    stages = tuple(_proportional(stage, mean_lags[at], tainted[at]) for at, stage in enumerate(model.stages))
    return replace(model, stages=stages, case_stages=model.stages, linear_in_lags=True)


def _proportional(stage: StageModel, mean_lags: Floats, may_be_negative: Bools) -> StageModel:
    step, inflows = stage.step, stage.rules.classes[0]
    mean, usable_lags = stage.expected(mean_lags), np.where(may_be_negative, 0.0, np.maximum(mean_lags, 0.0))
    explained = np.clip(stage.lag_terms(usable_lags), 0.0, np.maximum(mean, 0.0))
    positive = np.where(usable_lags > 0, np.maximum(step.weights, 0.0), 0.0)
    by_positive = np.bincount(step.incoming.hydro, positive * usable_lags, len(mean))
    weights = positive * ratio(explained, by_positive)[step.incoming.hydro]
    return replace(stage, base=mean - explained, step=replace(step, weights=weights), reference_m3s=mean[inflows])
