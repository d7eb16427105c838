"""The case, read and resolved."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.staleness.records import Facts, Inputs
from cobre_pipeline.study.steps.base import Product, Step
from cobre_pipeline.study.storage.encoding import fingerprint


class Validate(Step):
    name = "validate"

    def case_inputs(self, context: StepContext, key: str) -> Inputs:
        return context.fingerprints.parts

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        case = context.case
        facts: Facts = {"case_format": case.generation, "stages": len(case.stages)}
        facts |= {name: len(registry) for name, registry in case.system.items()}
        yield Product(None, facts | {"warnings": len(case.warnings)}, fingerprint(context.fingerprints.parts))
