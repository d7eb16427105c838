"""The commands that look at a study and write nothing: validate and status."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.cli.outcome import show_warnings
from cobre_pipeline.cli.parameters import (
    EXISTING_PATH,
    for_each,
    output_option,
    studies_of,
    study_choice,
    study_options,
)
from cobre_pipeline.cli.text import counted, labelled, say, shown

if TYPE_CHECKING:
    from cobre_pipeline.study.studies_file import StudyEntry

_SINGULARS = {"buses": "bus", "batteries": "battery"}


@click.command(short_help="List every problem of a case.")
@click.argument("case", type=EXISTING_PATH)
def validate(case: Path) -> None:
    """List every problem of CASE at once: a case directory, a dispatch file, or each study of a studies file."""
    from cobre_pipeline.assets.catalog import lists_studies

    for_each(studies_of(case, None if lists_studies(case) else Path(), (), {}), _validate)


def _validate(entry: "StudyEntry") -> None:
    from cobre_pipeline.assets.outline import is_dispatch

    if entry.schedule:
        from cobre_pipeline.assets.automation import with_checked_schedule

        entry = with_checked_schedule(entry)
    if entry.problems:
        raise CaseError(entry.problems)
    if is_dispatch(entry.case):
        from cobre_pipeline.assets.outline import open_study

        case = open_study(entry).case
        warnings = case.warnings
    else:
        from cobre_pipeline.study.check import check_case

        case, warnings = check_case(entry.case, entry.options)
    show_warnings(warnings)
    if case.unused_settings:
        say(f"\nNote: these settings have no effect here: {', '.join(case.unused_settings)}.", err=True)
    if warnings or case.unused_settings:
        say(err=True)
    sizes = {"stages": len(case.stages)} | {name: len(registry) for name, registry in case.system.items()}
    parts = [counted(size, _SINGULARS.get(kind, kind[:-1]), kind) for kind, size in sizes.items() if size]
    verdict = f"valid, with {counted(len(warnings), 'warning')}" if warnings else "valid"
    say(f"{case.name} is {verdict}: {case.generation} format, {', '.join(parts)}.")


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
    from cobre_pipeline.assets.catalog import last_study

    if place.is_dir() and output is None:
        last = last_study(place)
        place, output = last.case, last.output
        given = last.options.given() | {name: value for name, value in given.items() if value is not None}
    for_each(studies_of(place, output, names, given), _status)


def _status(entry: "StudyEntry") -> None:
    from cobre_pipeline.assets.outline import open_study

    statuses = open_study(entry).status()
    rows = [(step, status.reason if status.fresh else f"stale: {status.reason}") for step, status in statuses.items()]
    state = "up to date" if all(status.fresh for status in statuses.values()) else "stale"
    say(f"{shown(entry.output)} is {state}. Its case is {shown(entry.case)}.\n{labelled(rows)}")
