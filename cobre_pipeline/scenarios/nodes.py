"""Nodes that take their inflows, loads or availabilities from external scenarios.

Where the inflows have lags, a scenario gives only the residual:
inflow = value + Σ weight·(the path's lag − the scenario's own lag).
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.scenarios.findings import Findings
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.stage_model import StageModel


def with_given_nodes(model: ScenarioModel, given_classes: tuple[bool, ...], findings: Findings) -> ScenarioModel:
    """`given_classes` tells which of inflows, loads and sources the nodes take from the external scenarios."""
    if not any(given_classes):
        return model
    rules = model.stages[0].rules
    given = np.repeat(given_classes, [len(ids) for ids in rules.ids_by_class])
    drawn = [bool(stage.scale[~given].any()) for stage in model.stages]
    findings.few_openings([is_drawn and s.opening_count == 1 for is_drawn, s in zip(drawn, model.stages, strict=True)])
    findings.idle_openings(
        [not is_drawn and s.opening_count > 1 for is_drawn, s in zip(drawn, model.stages, strict=True)]
    )

    stages, nodes = list(model.stages), list[StageModel]()
    residuals = _residuals(model, given_classes)
    for position, stage in enumerate(model.stages):
        scenarios = [list(node.scenarios or (0,)) for node in model.graph.nodes if node.stage == position]
        noise = stage.noise if drawn[position] and stage.opening_count > 1 else np.zeros((1, len(given)))
        constants = _constant_values(stage, given, residuals[position][np.concatenate(scenarios)])
        stages[position] = stage = replace(stage, constant_values=constants)
        nodes += [_node(stage, given, residuals[position][chosen], noise) for chosen in scenarios]
    return replace(model, stages=tuple(stages), given_classes=given_classes, given_nodes=tuple(nodes))


def _residuals(model: ScenarioModel, given_classes: tuple[bool, ...]) -> list[Floats]:
    """By stage, then [scenario, driver]: each value less what the scenario's own lags explain of it."""
    classes = model.stages[0].rules.classes
    parts = zip(classes, model.external, given_classes, strict=True)
    libraries = [(places, library) for places, library, is_given in parts if library and is_given]
    count = max(len(library.rows) for _, library in libraries)
    lags, by_stage = [model.initial_lags] * count, []
    for position, stage in enumerate(model.stages):
        values = np.zeros((count, classes[-1].stop))
        for places, library in libraries:
            values[:, places] = library.table[library.rows[np.arange(count) % len(library.rows), position]]
        by_stage.append(values - [stage.lag_terms(past) for past in lags])
        lags = [stage.step.advance(past, row[None, classes[0]])[0] for past, row in zip(lags, values, strict=True)]
    return by_stage


def _constant_values(stage: StageModel, given: Bools, residuals: Floats) -> Floats:
    """What is the same at every node of the stage."""
    varies = np.where(given, (residuals != residuals[0]).any(axis=0), stage.scale > 0) | stage.has_memory
    return stage.rules.values(np.where(varies, np.nan, np.where(given, residuals[0], stage.base)))


def _node(stage: StageModel, given: Bools, residuals: Floats, noise: Floats) -> StageModel:
    """Each scenario meets each opening of the other classes. A residual stands where noise of scale 1 would."""
    both = np.where(given, residuals[:, None], noise).reshape(len(residuals) * len(noise), len(given))
    rules = replace(stage.rules, lognormal=stage.rules.lognormal and not given[stage.rules.classes[0]].any())
    base, scale = np.where(given, 0.0, stage.base), np.where(given, 1.0, stage.scale)
    return replace(stage, rules=rules, base=base, scale=scale, noise=both)
