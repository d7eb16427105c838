"""The studies file: which cases to run, with which options, and when."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.files.documents.validation import validate
from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.problems import Problem, Problems
from cobre_pipeline.study.catalog.schedules import Schedule as Schedule
from cobre_pipeline.study.catalog.schedules import check_schedule
from cobre_pipeline.study.catalog.sweeps import swept
from cobre_pipeline.study.options.checking import Options, overlaid, read_options, resolved_path

VARIANTS = "variants"  # the folder, in the output of their base

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,99}")

_Place = tuple[str, str]  # the file and the entry, for messages


class _Entry(Document):
    name: str
    case: str
    output: str | None = None
    schedule: Schedule | None = None
    run_on_change: bool = False
    options: dict[str, Any] | None = None
    variants: tuple[Any, ...] = ()


class _Variant(Document):
    name: str
    changes: tuple[Any, ...] = ()
    options: dict[str, Any] | None = None
    sweep: dict[str, Any] | None = None
    schedule: Schedule | None = None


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
    run_on_change: bool = False
    base: str | None = None  # the name of the study that this is a variant of


def read_studies(path: str | os.PathLike[str]) -> tuple[StudyEntry, ...]:
    """Each study, followed by its variants. Raises `CaseError` only if the list itself cannot be read."""
    file, problems = Path(path).expanduser().resolve(), Problems()
    data = load_yaml(file, problems)
    problems.raise_errors()
    document = validate(data, _File, problems, file.name)
    problems.raise_errors()
    assert document is not None
    entries: list[StudyEntry] = []
    for number, given in enumerate(document.studies, 1):
        _add_study(given, number, file, entries)
    return tuple(entries)


def _add_study(given: Any, number: int, file: Path, entries: list[StudyEntry]) -> None:
    problems, folder = Problems(), file.parent
    place = file.name, _label("study", number, given)
    written = validate(given, _Entry, problems, *place)
    if written is None:
        name = _usable_name(_name_in(given), f"study_{number}", entries)
        entries.append(StudyEntry(name, folder, folder / "outputs" / name, problems=tuple(problems.errors)))
        return
    name = _checked_name(written.name, f"study_{number}", entries, problems, place)
    case = resolved_path(folder, written.case, problems, *place, "case")
    output = resolved_path(folder, written.output or f"outputs/{name}", problems, *place, "output")
    if not os.path.exists(case):  # noqa: PTH110 (Path.exists raises where it may not look)
        fix = "Give a path relative to this file, or a full one."
        problems.error(*place, "case", f"{case} does not exist.", fix)
    options = read_options(written.options or {}, folder, problems, file.name, f"{place[1]}, options")
    study = StudyEntry(name, case, output, options, written.schedule, run_on_change=written.run_on_change)
    entries.append(base := _checked(study, entries, problems, place))
    for position, variant in enumerate(() if base.problems else written.variants, 1):
        _add_variants(variant, position, base, folder, entries, place)


def _add_variants(
    given: Any, number: int, base: StudyEntry, folder: Path, entries: list[StudyEntry], study_place: _Place
) -> None:
    """One, or one for each value of a sweep."""
    problems, fallback = Problems(), f"{base.name}_variant_{number}"
    place = study_place[0], f"{study_place[1]}, {_label('variant', number, given)}"
    written = validate(given, _Variant, problems, *place)
    if written and not (written.changes or written.options or written.sweep):
        problems.error(*place, "", "it is the same as its study.", "Give it changes, options or a sweep.")
    values = swept(written.sweep, problems, place) if written else []
    if written is None or problems.errors:
        name = _usable_name(f"{base.name}_{_name_in(given) or '?'}", fallback, entries)
        output = base.output / VARIANTS / name
        entries.append(StudyEntry(name, base.case, output, problems=tuple(problems.errors), base=base.name))
        return
    inherited = replace(base.options, reuse=base.output, warm_start=None if base.options.policy else base.output)
    for suffix, swept_changes, swept_options in values:
        problems = Problems()
        name = _checked_name(f"{base.name}_{written.name}{suffix}", fallback, entries, problems, place)
        chosen = read_options((written.options or {}) | swept_options, folder, problems, *place)
        changes = read_options({"changes": [*written.changes, *swept_changes]}, folder, problems, *place).changes
        all_changes = (*(base.options.changes or ()), *(chosen.changes or ()), *(changes or ()))
        options = replace(overlaid(inherited, chosen), changes=all_changes or None)
        output = base.output / VARIANTS / name.removeprefix(f"{base.name}_")
        variant = StudyEntry(name, base.case, output, options, written.schedule, base=base.name)
        entries.append(_checked(variant, entries, problems, place))


def _checked(entry: StudyEntry, earlier: list[StudyEntry], problems: Problems, place: _Place) -> StudyEntry:
    if sharing := [other.name for other in earlier if other.output == entry.output]:
        problems.error(*place, "output", f"study {sharing[0]} writes there too.", "Give each study its own.")
    if entry.schedule:
        check_schedule(entry.schedule, problems, place)
    if problems.errors:
        return replace(entry, schedule=None, run_on_change=False, problems=tuple(problems.errors))
    return entry


def _name_in(given: Any) -> str:
    name = given.get("name") if isinstance(given, dict) else None
    return name if isinstance(name, str) else ""


def _label(noun: str, number: int, given: Any) -> str:
    return f"{noun} {number}" + (f" ({name})" if (name := _name_in(given)) else "")


def _checked_name(wanted: str, fallback: str, earlier: list[StudyEntry], problems: Problems, place: _Place) -> str:
    name = _usable_name(wanted, fallback, earlier)
    if not _NAME.fullmatch(wanted):
        fix = "Use ASCII letters, digits and underscores, and start with a letter."
        problems.error(*place, "name", f"{wanted!r} cannot name a group of assets.", fix)
    elif name != wanted:
        problems.error(*place, "name", "an earlier study has this name.", "Give each study its own.")
    return name


def _usable_name(wanted: str, fallback: str, earlier: list[StudyEntry]) -> str:
    """A broken study needs a name too, under which to show its problems."""
    name, taken = wanted if _NAME.fullmatch(wanted) else fallback, {entry.name.lower() for entry in earlier}
    while name.lower() in taken:
        name += f"_{fallback.rpartition('_')[2]}"
    return name
