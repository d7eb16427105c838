"""The scenario model of a what-if on the inflows: a′ = factor·a + shift, on the same noise.

The lags carry a′, as they would in a real dry year. So that a change in some stages leaves the others as they were,
a stage reads a lag as  mean + (lag′ − mean′) / factor,  the means being those of the path without noise. That is exact
where the factor is the same throughout the lag's period, and right on average otherwise.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.time.graph import PolicyGraph
from cobre_pipeline.case.uncertainty.adjustment import InflowAdjustment
from cobre_pipeline.scenarios.model import Library, ScenarioModel
from cobre_pipeline.scenarios.stage_model import StageModel

_NO_FACTOR = 1e-9  # an inflow that was set, or scaled to nothing, tells nothing of what it would have been


def adjusted(model: ScenarioModel, adjustment: InflowAdjustment | None) -> ScenarioModel:
    if adjustment is None:
        return model
    factor, shift = adjustment.factor, adjustment.shift_m3s
    mean, std = model.inflow.mean_m3s * factor + shift, model.inflow.std_m3s * factor
    stages, initial_lags = _stages(model, adjustment)
    return replace(
        model,
        stages=stages,
        initial_lags=initial_lags,
        inflow=replace(model.inflow, mean_m3s=mean, std_m3s=std),
        history=_library(model.history, adjustment, model.graph),
        external=(_library(model.external[0], adjustment, model.graph), *model.external[1:]),
    )


def _stages(model: ScenarioModel, adjustment: InflowAdjustment) -> tuple[tuple[StageModel, ...], Floats]:
    """Also the initial lags, which must look like those of later laps where a cycle returns to the first stage."""
    stages, mean_lags = [], model.initial_lags
    excess = shifted = np.zeros_like(mean_lags)  # each lag's factor, less 1, and its shift
    if model.graph.cycle_start == 0:
        for stage, factor, shift in zip(model.stages, adjustment.factor, adjustment.shift_m3s, strict=True):
            excess, shifted = (
                stage.step.advance(excess, factor[None] - 1.0)[0],
                stage.step.advance(shifted, shift[None])[0],
            )
    initial_lags = new_mean_lags = (1.0 + excess) * mean_lags + shifted
    for stage, factor, shift in zip(model.stages, adjustment.factor, adjustment.shift_m3s, strict=True):
        step, inflows = stage.step, stage.rules.classes[0]
        mean = stage.expected(mean_lags)[inflows]
        new_mean = factor * mean + shift
        undone = np.divide(1.0, 1.0 + excess, out=np.zeros_like(excess), where=1.0 + excess > _NO_FACTOR)
        weights = step.weights * factor[step.incoming.hydro] * undone
        base, scale = stage.base.copy(), stage.scale.copy()
        carried = step.weights * factor[step.incoming.hydro] * mean_lags - weights * new_mean_lags
        base[inflows] = factor * base[inflows] + shift + np.bincount(step.incoming.hydro, carried, len(mean))
        scale[inflows] *= factor
        constant = _constant_values(stage, base)
        stages.append(
            replace(stage, base=base, scale=scale, step=replace(step, weights=weights), constant_values=constant)
        )
        mean_lags, new_mean_lags = (
            step.advance(mean_lags, mean[None])[0],
            step.advance(new_mean_lags, new_mean[None])[0],
        )
        excess = step.advance(excess, factor[None] - 1.0)[0]
    return tuple(stages), initial_lags


def _constant_values(stage: StageModel, base: Floats) -> Floats:
    return np.where(np.isnan(stage.constant_values), np.nan, stage.rules.values(base))


def _library(library: Library | None, adjustment: InflowAdjustment, graph: PolicyGraph) -> Library | None:
    """Stages may share the rows of a history, so each gets rows of its own."""
    if library is None:
        return None
    stages = graph.stages_walked(library.rows.shape[1])
    series = library.table[library.rows] * adjustment.factor[stages] + adjustment.shift_m3s[stages]
    rows = np.arange(library.rows.size).reshape(library.rows.shape)
    return replace(library, table=series.reshape(rows.size, -1), rows=rows)
