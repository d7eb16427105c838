"""The commands that look at a study and write nothing: validate and status."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.cli.failures import BAD_INPUT
from cobre_pipeline.cli.outcome import show_warnings
from cobre_pipeline.cli.parameters import (
    ANY_PATH,
    EXISTING_PATH,
    for_each,
    output_option,
    studies_of,
    study_choice,
    study_options,
)
from cobre_pipeline.cli.text import counted, labelled, say, shown

if TYPE_CHECKING:
    from cobre_pipeline.case.case import Case
    from cobre_pipeline.study.catalog.studies_file import StudyEntry

_SINGULARS = {"buses": "bus", "batteries": "battery"}


@click.command(short_help="List every problem of a case.")
@click.argument("case", type=ANY_PATH)
@click.option("--format", "form", type=click.Choice(["text", "json"]), default="text", help="json is for scripts.")
def validate(case: Path, form: str) -> None:
    """List every problem of CASE at once: a case directory or zip, a dispatch file, or each study of a studies file."""
    if form == "text":
        for_each(_studies(EXISTING_PATH(case)), _validate)
        return
    verdict = _verdict_on_all(case)
    click.echo(json.dumps(verdict, indent=2))
    raise click.exceptions.Exit(0 if verdict["valid"] else BAD_INPUT)


def _studies(case: Path) -> "list[StudyEntry]":
    from cobre_pipeline.study.catalog.entries import lists_studies

    return studies_of(case, None if lists_studies(case) else Path(), (), {})


def _checked(entry: "StudyEntry") -> "tuple[Case, Sequence[Problem]]":
    from cobre_pipeline.study.catalog.entries import is_dispatch, open_study

    if entry.problems:
        raise CaseError(entry.problems)
    if is_dispatch(entry.case):
        case = open_study(entry).case
        return case, case.warnings
    from cobre_pipeline.study.analysis.check import check_case

    return check_case(entry.case, entry.options)


def _sizes(case: "Case") -> dict[str, int]:
    return {"stages": len(case.stages)} | {name: len(registry) for name, registry in case.system.items()}


def _validate(entry: "StudyEntry") -> None:
    case, warnings = _checked(entry)
    show_warnings(warnings)
    if case.unused_settings:
        say(f"\nNote: these settings have no effect here: {', '.join(case.unused_settings)}.", err=True)
    if warnings or case.unused_settings:
        say(err=True)
    parts = [counted(size, _SINGULARS.get(kind, kind[:-1]), kind) for kind, size in _sizes(case).items() if size]
    verdict = f"valid, with {counted(len(warnings), 'warning')}" if warnings else "valid"
    say(f"{case.name} is {verdict}: {case.generation} format, {', '.join(parts)}.")


def _verdict_on_all(path: Path) -> dict[str, Any]:
    """For a studies file, the verdict on each study by name, and all their problems together."""
    try:
        entries = _studies(path)
    except CaseError as error:
        return _verdict(error.problems, ())
    studies = {entry.name: _verdict_on(entry) for entry in entries}
    if "" in studies:
        return studies[""]
    together = {
        key: [{"study": name, **problem} for name, verdict in studies.items() for problem in verdict[key]]
        for key in ("errors", "warnings")
    }
    return {"valid": not together["errors"], **together, "studies": studies}


def _verdict_on(entry: "StudyEntry") -> dict[str, Any]:
    try:
        case, warnings = _checked(entry)
    except CaseError as error:
        return _verdict(error.problems, ())
    about = {"name": case.name, "format": case.generation, "sizes": _sizes(case)}
    return _verdict((), warnings) | about | {"unused_settings": list(case.unused_settings)}


def _verdict(errors: Sequence[Problem], warnings: Sequence[Problem]) -> dict[str, Any]:
    def as_data(problem: Problem) -> dict[str, Any]:
        subject = problem.subject and {"type": problem.subject.noun, "id": problem.subject.id}
        return {key: getattr(problem, key) for key in ("file", "entity", "field", "message", "fix", "kind")} | {
            "subject": subject
        }

    return {"valid": not errors, "errors": list(map(as_data, errors)), "warnings": list(map(as_data, warnings))}


@click.command(short_help="Say what is stale, and why.")
@click.argument("place", type=EXISTING_PATH, metavar="DIR|CASE")
@output_option(required=False)
@study_options()
@study_choice
def status(place: Path, output: Path | None, names: tuple[str, ...], **given: Any) -> None:
    """Say what is stale, and why. Nothing is written.

    `status DIR` goes by the case and the options that were last run into DIR. `status CASE --output DIR`, or
    `status` with a studies file, says what `run` would do with the same arguments.
    """
    from cobre_pipeline.study.catalog.registry import last_study

    if place.is_dir() and output is None:
        last = last_study(place)
        place, output = last.case, last.output
        given = last.options.given() | {name: value for name, value in given.items() if value is not None}
    for_each(studies_of(place, output, names, given), _status)


def _status(entry: "StudyEntry") -> None:
    from cobre_pipeline.study.catalog.entries import open_study

    statuses = open_study(entry).status()
    rows = [(step, status.reason if status.fresh else f"stale: {status.reason}") for step, status in statuses.items()]
    state = "up to date" if all(status.fresh for status in statuses.values()) else "stale"
    say(f"{shown(entry.output)} is {state}. Its case is {shown(entry.case)}.\n{labelled(rows)}")
