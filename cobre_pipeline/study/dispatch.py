"""A dispatch file and its output directory."""

import os
from pathlib import Path

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.dispatch.load import load_dispatch
from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.simulation.dispatch import DispatchSummary, solve_dispatch
from cobre_pipeline.study.partitions import WHOLE
from cobre_pipeline.study.staleness.code_version import code_version
from cobre_pipeline.study.staleness.records import Facts, Inputs, PartitionRecord, Record, read_record, write_record
from cobre_pipeline.study.staleness.status import listed
from cobre_pipeline.study.storage.encoding import fingerprint
from cobre_pipeline.study.storage.output import DATABASE, INPUTS, REPORT, Output, staged_names
from cobre_pipeline.study.storage.store import FileSignature, pack
from cobre_pipeline.study.summary import Summary, write_summary

_STEP = "dispatch"
_OWNERS = {_STEP, "summary"}


def dispatch(file: str | os.PathLike[str], output: str | os.PathLike[str]) -> Summary:
    """Solve the dispatch in the YAML `file`, unless `output` already holds its result, and return the summary.

    Raises `CaseError` for a bad or infeasible file, and `StudyError` if the output cannot be written.
    """
    path = Path(file).expanduser()
    case, place = load_dispatch(path), Output(output, path)
    with place.lock():
        if place.owners() - _OWNERS:
            message, fix = (
                "it holds a study, whose results a dispatch would overwrite.",
                "Choose another output directory.",
            )
            raise CaseError([Problem(str(place.directory), "", "", message, fix)])
        stale = _stale_reason(case, place.directory)
        if stale:
            _compute(case, path.name, place)
        figures = read_record(place.directory, _STEP).partitions[WHOLE].facts
        with place.staging() as staging:
            summary = write_summary(figures | {"recomputed": {_STEP: 1} if stale else {}}, staging)
            place.publish("summary", staging)
    return summary


def stale_reason(file: str | os.PathLike[str], output: str | os.PathLike[str]) -> str | None:
    """Why `dispatch` would solve it again, or None. It writes nothing."""
    return _stale_reason(load_dispatch(Path(file).expanduser()), Path(output).expanduser())


def dispatch_code_version() -> str:
    return fingerprint([code_version("simulation"), code_version("results")])[:12]


def _inputs(case: Case) -> Inputs:
    return {"the code": dispatch_code_version(), "the case": fingerprint(case)}


def _stale_reason(case: Case, directory: Path) -> str | None:
    record = read_record(directory, _STEP)
    if WHOLE not in record.partitions:
        return "it has not run yet"
    if changed := [name for name, now in _inputs(case).items() if record.partitions[WHOLE].inputs.get(name) != now]:
        return f"{listed(changed)} changed"
    if damaged := [name for name, stamp in record.files.items() if not stamp.matches(directory / name)]:
        return f"{listed(damaged)} {'is' if len(damaged) == 1 else 'are'} missing or altered"
    return None


def _compute(case: Case, file: str, place: Output) -> None:
    # Imported here, so that a run with nothing to do does not wait for DuckDB and matplotlib.
    from cobre_pipeline.results.database import build_database
    from cobre_pipeline.results.headlines import headlines
    from cobre_pipeline.results.report import write_report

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
        write_record(staging, _STEP, Record({WHOLE: made}, files))
        place.publish(_STEP, staging)


def _figures(solved: DispatchSummary) -> Facts:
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
