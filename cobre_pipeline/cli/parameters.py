"""The arguments and options that several commands share, and the studies that they stand for."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from cobre_pipeline.cli.failures import exit_code, report
from cobre_pipeline.cli.text import say
from cobre_pipeline.study.options.declared import OPTIONS, Option

if TYPE_CHECKING:
    from cobre_pipeline.study.catalog.studies_file import StudyEntry

Command = TypeVar("Command", bound=Callable[..., Any])

STEPS = ("validate", "geometry", "fpha", "scenarios", "templates", "training", "simulation", "results")

ANY_PATH = click.Path(path_type=Path)
EXISTING_PATH = click.Path(exists=True, path_type=Path)


def study_options(*only: str, but: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """The flags of all options, or of those named, as in "--fit-method"."""

    def decorate(command: Command) -> Command:
        for option in reversed(list(OPTIONS.values())):
            flag = "--" + option.name.replace("_", "-")
            if flag in (only or [flag]) and flag not in but:
                command = click.option(
                    f"{flag}/--no-{flag[2:]}" if option.kind == "switch" else flag,
                    default=None,
                    type=_flag_type(option),
                    metavar=option.metavar,
                    help=option.description,
                )(command)
        return command

    return decorate


def _flag_type(option: Option) -> Any:
    if option.choices:
        return click.Choice(option.choices)
    if option.kind == "path" and option.name != "warm_start":  # which may be a word, or an output yet to be made
        return EXISTING_PATH
    return {"integer": click.IntRange(option.minimum, option.maximum), "changes": _changes}.get(option.kind)


def _changes(value: str) -> list[Any]:
    """One change or a list of them, as JSON, or in a JSON or YAML file."""
    from cobre_pipeline.case.files.documents.yaml_file import load_yaml
    from cobre_pipeline.case.problems import Problems

    if os.path.lexists(value):
        data = load_yaml(Path(value), problems := Problems())
        if problems.errors:
            raise click.BadParameter("\n".join(map(str, problems.errors)))
    else:
        try:
            data = json.loads(value)
        except (ValueError, RecursionError) as error:
            raise click.BadParameter(f"it is neither a file nor JSON ({error}).") from None
    return data if isinstance(data, list) else [data]


def output_option(required: bool = True) -> Callable[[Command], Command]:
    about = "The output directory." + ("" if required else " A studies file names its own.")
    return click.option("--output", "-o", type=ANY_PATH, metavar="DIR", required=required, help=about)


def study_choice(command: Command) -> Command:
    about = "Only this study of a studies file. May be repeated."
    return click.option("--study", "names", multiple=True, metavar="NAME", help=about)(command)


def study_of(case: Path, output: Path, given: Mapping[str, Any]) -> "StudyEntry":
    """It has no name until it is recorded."""
    from cobre_pipeline.study.catalog.entries import lists_studies
    from cobre_pipeline.study.catalog.studies_file import StudyEntry

    if lists_studies(case):
        raise click.UsageError(f"{case} is a studies file; give one case directory or dispatch file.")
    return _with_options(StudyEntry("", case.expanduser().resolve(), output.expanduser().resolve()), given)


def studies_of(
    source: Path, output: Path | None, names: tuple[str, ...], given: Mapping[str, Any]
) -> "list[StudyEntry]":
    """Those of a studies file, or the one study of a case. `given` are the options of the command line."""
    from cobre_pipeline.study.catalog.entries import lists_studies
    from cobre_pipeline.study.catalog.studies_file import read_studies

    if not lists_studies(source):
        if names:
            raise click.UsageError(f"--study chooses from a studies file, and {source} is not one.")
        if output is None:
            raise click.UsageError("Missing option '--output'.")
        return [study_of(source, output, given)]
    if output is not None:
        raise click.UsageError("A studies file names the output of each study; leave --output out.")
    entries = read_studies(source)
    known = [entry.name for entry in entries]
    if unknown := [name for name in names if name not in known]:
        raise click.UsageError(f"{source} has no study {unknown[0]}. It has: {', '.join(known)}.")
    return [_with_options(entry, given) for entry in entries if not names or entry.name in names]


def _with_options(entry: "StudyEntry", given: Mapping[str, Any]) -> "StudyEntry":
    from cobre_pipeline.study.options.checking import with_options

    return replace(entry, options=with_options(entry.options, **given))


def for_each(entries: "list[StudyEntry]", act: "Callable[[StudyEntry], None]") -> None:
    """A study of a studies file that fails does not stop the others; the command then fails at the end."""
    failed = {}
    for at, entry in enumerate(entries):
        if entry.name:
            say(("\n" if at else "") + f"== {entry.name}")
        try:
            act(entry)
        except Exception as error:
            if not entry.name or (code := exit_code(error)) is None:
                raise
            report(error)
            failed[entry.name] = code
    if failed:
        say(f"\nFailed: {', '.join(failed)}.", err=True)
        raise click.exceptions.Exit(max(failed.values()))
