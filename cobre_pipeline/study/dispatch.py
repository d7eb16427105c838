"""A dispatch file and its output directory: a study with two steps, `validate` and `results`."""

import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.dispatch.load import load_dispatch
from cobre_pipeline.case.problems import CaseError, Problem, some
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.code_version import code_version
from cobre_pipeline.study.staleness.records import Facts, Inputs, PartitionRecord, Record, read_record, write_record
from cobre_pipeline.study.staleness.status import StepStatus
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import DATABASE, HIDDEN, INPUTS, REPORT, Output, staged_names
from cobre_pipeline.study.storage.store import FileSignature, pack, read_json, write_json
from cobre_pipeline.study.storage.summary import Summary, write_summary

if TYPE_CHECKING:
    from cobre_pipeline.simulation.dispatch import DispatchSummary

DISPATCH_NEEDS: Mapping[str, tuple[str, ...]] = {"validate": (), "results": ("validate",)}

_RECORD = "dispatch"  # the name under which `results` is stored, and counted in the summary
_OWNERS = {_RECORD, "summary"}
_LAST_FILE = "last_dispatch.json"


def dispatch(file: str | os.PathLike[str], output: str | os.PathLike[str]) -> Summary:
    """Solve the dispatch in the YAML `file`, unless `output` already holds its result, and return the summary.

    Raises `CaseError` for a bad or infeasible file, and `StudyError` if the output cannot be written.
    """
    return DispatchStudy(Path(file).expanduser(), output).run_and_finish()


def last_dispatch(output: Path) -> Path | None:
    """The file that was last solved there."""
    last = read_json(output / HIDDEN / _LAST_FILE)
    return Path(last["file"]) if last else None


class DispatchStudy:
    """It has the methods of `Study`. Its `validate` stores nothing, and so is never stale."""

    def __init__(self, file: Path, output: str | os.PathLike[str]) -> None:
        self._file, self.output = file, Output(output, file)

    @cached_property
    def case(self) -> Case:
        return load_dispatch(self._file)

    def lock(self, wait_seconds: float = 0) -> AbstractContextManager[None]:
        return self.output.lock(wait_seconds)

    def status(self) -> dict[str, StepStatus]:
        reason = self._stale_reason()
        return {
            "validate": StepStatus("validate", None, (WHOLE,), {}),
            "results": StepStatus("results", None, (WHOLE,), {WHOLE: reason} if reason else {}),
        }

    def update(self, step: str, partitions: Iterable[str] | None = None) -> dict[str, tuple[str, ...]]:
        _ = self.case  # a file that cannot be read leaves no output directory behind
        with self.lock():
            if self.output.owners() - _OWNERS:
                message = "it holds a study, whose results a dispatch would overwrite."
                fix = "Choose another output directory."
                raise CaseError([Problem(str(self.output.directory), "", "", message, fix)])
            write_json(self.output.hidden / _LAST_FILE, {"file": str(self._file.resolve())})
            if step == "validate" or not self._stale_reason():
                return {}
            _compute(self.case, self._file.name, self.output)
            return {"results": (WHOLE,)}

    def finish(self, recomputed: Mapping[str, int]) -> Summary:
        counts = {_RECORD: 1} if recomputed.get("results") else {}
        with self.lock(), self.output.staging() as staging:
            summary = write_summary(self.facts("results")[WHOLE] | {"recomputed": counts}, staging)
            self.output.publish("summary", staging)
        return summary

    def run_and_finish(self) -> Summary:
        _ = self.case
        with self.lock():
            return self.finish({step: len(keys) for step, keys in self.update("results").items()})

    def facts(self, step: str) -> dict[str, Facts]:
        if step == "validate":
            return {WHOLE: {"periods": len(self.case.stages), "hydros": len(self.case.plants)}}
        return {key: made.facts for key, made in self._record().partitions.items()}

    def versions(self, step: str) -> dict[str, str]:
        if step == "validate":
            return {WHOLE: fingerprint(self.case)}
        return {key: made.content for key, made in self._record().partitions.items()}

    def _record(self) -> Record:
        return read_record(self.output.directory, _RECORD)

    def _stale_reason(self) -> str | None:
        inputs, record, directory = _inputs(self.case), self._record(), self.output.directory
        if WHOLE not in record.partitions:
            return "it has not run yet"
        if changed := [name for name, now in inputs.items() if record.partitions[WHOLE].inputs.get(name) != now]:
            return f"{' and '.join(changed)} changed"
        if damaged := [name for name, signature in record.files.items() if not signature.matches(directory / name)]:
            return f"{some(damaged)} {'is' if len(damaged) == 1 else 'are'} missing or altered"
        return None


def _inputs(case: Case) -> Inputs:
    code = fingerprint([code_version("simulation"), code_version("results")])[:12]
    return {"the code": code, "the case": fingerprint(case)}


def _compute(case: Case, file: str, place: Output) -> None:
    # Imported here, so that a run with nothing to do does not wait for DuckDB and matplotlib.
    from cobre_pipeline.results.database import build_database
    from cobre_pipeline.results.headlines import headlines
    from cobre_pipeline.results.report import write_report
    from cobre_pipeline.simulation.dispatch import solve_dispatch

    place.check_writable([DATABASE, REPORT, INPUTS])
    with place.staging() as staging:
        solved = solve_dispatch(case, file, staging / "simulation")
        build_database(case, (staging / "simulation").iterdir(), staging / DATABASE)
        write_report(staging / DATABASE, staging / REPORT)
        (staging / INPUTS).write_bytes(pack(case))
        inputs = _inputs(case)
        figures = {"case": case.name} | headlines(staging / DATABASE) | _figures(solved)
        figures |= {"fingerprint": fingerprint(inputs), "warnings": list(map(str, case.warnings))}
        figures["unused_settings"] = list(case.unused_settings)
        files = {name: FileSignature.of(staging / name) for name in staged_names(staging)}
        made = PartitionRecord(inputs, fingerprint(inputs), INPUTS, files[INPUTS], figures)
        write_record(staging, _RECORD, Record({WHOLE: made}, files))
        place.publish(_RECORD, staging)


def _figures(solved: "DispatchSummary") -> Facts:
    residual = f"Generation is within {solved.residual_mw:.1e} MW of the production functions."
    optimum, statement = "global", "This is the global optimum: every production function is linear."
    if not solved.converged:
        optimum = "none"
        statement = (
            f"The solve did not converge in {solved.iterations} linear programs, so this is no optimum. {residual}"
        )
    elif solved.nonlinear:
        optimum = "local"
        statement = f"This is a local optimum: the problem is not convex, and a cheaper dispatch may exist. {residual}"
    figures = {"objective": solved.objective, "optimum": optimum, "statement": statement}
    return figures | {"residual_mw": solved.residual_mw, "iterations": solved.iterations, "converged": solved.converged}
