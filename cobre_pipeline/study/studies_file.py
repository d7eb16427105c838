"""The studies file: which cases to run, with which options, and when."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal
from zoneinfo import available_timezones

from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.problems import Problem, Problems
from cobre_pipeline.study.options import Options, read_options, resolved_path

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,99}")
_CRON = re.compile(r"@(hourly|daily|midnight|weekly|monthly|yearly)|[\w*,/#?-]+(\s+[\w*,/#?-]+){4}")
_PATH_FIX = "Give a path relative to this file, or a full one."


class Schedule(Document):
    cron: str
    timezone: str = "UTC"


class _Entry(Document):
    name: str
    case: str
    output: str | None = None
    schedule: Schedule | None = None
    options: dict[str, Any] | None = None


class _File(Document):
    format_version: Literal[1] = 1
    studies: tuple[Any, ...]


@dataclass(frozen=True)
class StudyEntry:
    """With `problems`, it cannot be run, and only its name means anything."""

    name: str
    case: Path
    output: Path
    options: Options = field(default_factory=Options)
    schedule: Schedule | None = None
    problems: tuple[Problem, ...] = ()


def read_studies(path: str | os.PathLike[str]) -> tuple[StudyEntry, ...]:
    """Paths are relative to the file. Raises `CaseError` only if the list itself cannot be read."""
    file, problems = Path(path).expanduser().resolve(), Problems()
    data = load_yaml(file, problems)
    problems.raise_errors()
    document = validate(data, _File, problems, file.name)
    problems.raise_errors()
    assert document is not None
    entries: list[StudyEntry] = []
    for number, given in enumerate(document.studies, 1):
        entries.append(_read_entry(given, number, file, entries))
    return tuple(entries)


def _read_entry(given: Any, number: int, file: Path, earlier: list[StudyEntry]) -> StudyEntry:
    problems, folder = Problems(), file.parent
    wanted = given.get("name") if isinstance(given, dict) else None
    place = file.name, f"study {number}" + (f" ({wanted})" if isinstance(wanted, str) else "")
    entry = validate(given, _Entry, problems, *place)
    name = _usable_name(wanted, number, {own.name.lower() for own in earlier})
    if entry is None:
        return StudyEntry(name, folder, folder / "outputs" / name, problems=tuple(problems.errors))

    if not _NAME.fullmatch(entry.name):
        fix = "Use ASCII letters, digits and underscores, and start with a letter."
        problems.error(*place, "name", f"{entry.name!r} cannot name a group of assets.", fix)
    elif name != entry.name:
        problems.error(*place, "name", "an earlier study has this name.", "Give each study its own.")

    case = resolved_path(folder, entry.case, problems, *place, "case")
    output = resolved_path(folder, entry.output or f"outputs/{name}", problems, *place, "output")
    if not os.path.exists(case):  # noqa: PTH110 (Path.exists raises where it may not look)
        problems.error(*place, "case", f"{case} does not exist.", _PATH_FIX)
    if sharing := [own.name for own in earlier if own.output == output]:
        problems.error(*place, "output", f"study {sharing[0]} writes there too.", "Give each study its own.")
    if entry.schedule:
        _check_schedule(entry.schedule, problems, place)
    options = read_options(entry.options or {}, folder, problems, file.name, f"{place[1]}, options")
    return StudyEntry(name, case, output, options, None if problems.errors else entry.schedule, tuple(problems.errors))


def _usable_name(wanted: object, number: int, taken: set[str]) -> str:
    """A broken study needs a name too, under which to show its problems."""
    name = wanted if isinstance(wanted, str) and _NAME.fullmatch(wanted) else f"study_{number}"
    while name.lower() in taken:
        name += f"_{number}"
    return name


def _check_schedule(schedule: Schedule, problems: Problems, place: tuple[str, str]) -> None:
    if not _CRON.fullmatch(schedule.cron.strip()):
        fix = 'Give minute, hour, day, month and weekday, as in "0 2 * * *".'
        problems.error(*place, "schedule.cron", f"{schedule.cron!r} is not a cron schedule.", fix)
    if schedule.timezone not in available_timezones() | {"UTC"}:
        fix = "Use a name of the IANA database, such as America/Sao_Paulo."
        problems.error(*place, "schedule.timezone", f"{schedule.timezone!r} is not a time zone.", fix)
