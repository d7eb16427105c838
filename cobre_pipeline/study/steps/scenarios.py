"""The inflow model and the openings."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.scenarios.build import build_scenarios, scenario_inputs
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.tables import correlation_document, scenario_tables
from cobre_pipeline.sddp.assemble import lags_needed
from cobre_pipeline.study.encoding import fingerprint
from cobre_pipeline.study.records import Inputs
from cobre_pipeline.study.steps.base import Product, Step, write_tables
from cobre_pipeline.study.work import Work


class Scenarios(Step):
    name = "scenarios"
    value_type = ScenarioModel
    needs = ("validate",)

    def case_inputs(self, work: Work, key: str) -> Inputs:
        rest = scenario_inputs(work.case)._asdict()
        return {
            "the inflows, loads or availabilities": fingerprint(rest.pop("uncertainty")),
            "the calendar": fingerprint(rest.pop("calendar")),
            "the scenario settings": fingerprint(rest),
            "the buses or sources": fingerprint((work.case.system.buses.ids, work.case.system.sources.ids)),
            "the boundary policy's lags": str(lags_needed(work.terminal)),
        }

    def compute(self, work: Work, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        model = build_scenarios(work.case, lags_needed(work.terminal))
        write_tables(scenario_tables(work.case, model), staging / "stochastic")
        if correlation := correlation_document(work.case, model):
            (staging / "stochastic" / "correlation.json").write_text(json.dumps(correlation) + "\n", encoding="utf-8")
        facts = {
            "stages": len(model.stages),
            "most_openings": max(stage.opening_count for stage in model.stages),
            "most_inflow_lags": max(len(stage.lag_keys_out) for stage in model.stages),
            "tree_seed": work.case.settings.scenarios.tree_seed,
            "warnings": len(model.warnings),
        }
        yield Product(model, facts)
