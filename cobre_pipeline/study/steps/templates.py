"""Each stage's LP."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.staleness.fingerprints import STAGE_PARTS
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.steps import tasks
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.storage.encoding import fingerprint

_SECONDS_PER_PLANT_AND_BLOCK = 5e-5


class Templates(Step):
    name = "templates"
    value_type = StageTemplate
    needs = ("geometry", "fpha")
    partitioned_by = "stage"

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        parts = {name: part for name, part in context.fingerprints.stages[key].items() if name != STAGE_PARTS["risk"]}
        return parts | {"the entities": context.fingerprints.entity_ids}

    def upstream_inputs(self, context: StepContext, key: str) -> Inputs:
        return {"the planes, productivities or evaporation": fingerprint(context.productions()[key])}

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        system, productions = context.case.system, context.productions()
        chosen = [(context.case.stages[context.stages[key]], productions[key]) for key in keys]
        size = (len(system.hydros) + len(system.thermals)) * sum(len(stage.time.block_ids) for stage, _ in chosen)
        with context.workers(_SECONDS_PER_PLANT_AND_BLOCK * size, len(keys)) as workers:
            workers.share(system)
            for template in workers.map(tasks.build, chosen):
                program = template.program
                facts = {
                    "columns": len(program.cost),
                    "rows": len(program.row_lower),
                    "nonzeros": len(program.matrix.values),
                    "states": len(template.outgoing),
                }
                yield Product(template, facts)
