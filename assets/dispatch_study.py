"""A dispatch file, behind the same methods as a `Study`."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from pathlib import Path

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.dispatch.load import load_dispatch
from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.dispatch import dispatch, stale_reason
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.status import StepStatus
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import Output
from cobre_pipeline.study.study import StepResult
from cobre_pipeline.study.summary import Summary, read_summary


class DispatchStudy:
    """Its steps are `validate`, which stores nothing, and `results`."""

    def __init__(self, file: Path, output: Path) -> None:
        self._file, self.output = file, Output(output, file)
        self._summary: Summary | None = None

    @cached_property
    def case(self) -> Case:
        return load_dispatch(self._file)

    def lock(self) -> AbstractContextManager[None]:
        return self.output.lock()

    def status(self, until: str = "results") -> dict[str, StepStatus]:
        reason = stale_reason(self._file, self.output.directory)
        return {
            "validate": StepStatus("validate", None, (WHOLE,), {}),
            "results": StepStatus("results", None, (WHOLE,), {WHOLE: reason} if reason else {}),
        }

    def versions(self, step: str) -> dict[str, str]:
        if step == "validate":
            return {WHOLE: fingerprint(self.case)}
        with suppress(CaseError):
            return {WHOLE: read_summary(self.output.directory).as_dict().get("fingerprint", "")}
        return {}

    def run_step(self, step: str, partitions: Iterable[str] | None = None) -> StepResult:
        if step == "validate":
            facts = {"periods": len(self.case.stages), "hydros": len(self.case.plants)}
            return StepResult((WHOLE,), {WHOLE: facts}, self.versions(step)[WHOLE])
        summary = self.finish()
        return StepResult((WHOLE,) if summary.recomputed else (), {WHOLE: summary.as_dict()}, summary.fingerprint)

    def finish(self) -> Summary:
        self._summary = self._summary or dispatch(self._file, self.output.directory)
        return self._summary
