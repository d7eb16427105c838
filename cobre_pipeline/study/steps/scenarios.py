"""The inflow model and the openings."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.policy.terminal import lags_needed
from cobre_pipeline.scenarios.build import build_scenarios, scenario_inputs
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.tables import correlation_document, scenario_tables
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.steps.base import Product, Step, write_tables
from cobre_pipeline.study.storage.encoding import fingerprint


class Scenarios(Step):
    name = "scenarios"
    value_type = ScenarioModel
    needs = ("validate",)

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        rest = scenario_inputs(context.case)._asdict()
        return {
            "the inflows, loads or availabilities": fingerprint(rest.pop("uncertainty")),
            "the calendar": fingerprint(rest.pop("calendar")),
            "the scenario settings": fingerprint(rest),
            "the boundary policy's lags": str(lags_needed(context.terminal)),
        }

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        model = build_scenarios(context.case, lags_needed(context.terminal))
        write_tables(scenario_tables(context.case, model), staging / "stochastic")
        if correlation := correlation_document(context.case, model):
            (staging / "stochastic" / "correlation.json").write_text(json.dumps(correlation) + "\n", encoding="utf-8")
        facts = {
            "stages": len(model.stages),
            "most_openings": max(stage.opening_count for stage in model.declared_nodes),
            "most_inflow_lags": max(len(stage.lag_keys_out) for stage in model.stages),
            "tree_seed": context.case.settings.scenarios.tree_seed,
            "warnings": len(model.warnings),
            "nodes": len(model.graph.nodes),
            "training_content": fingerprint(model.as_trained(context.case.settings.training.sampling)),
        }
        yield Product(model, facts)
