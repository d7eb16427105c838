"""Which studies the UI shows, and under what names.

A study is known by its output directory. The Dagster home keeps a name for each, so that the command line and the UI
record to the same assets.
"""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.examples import bundled_study
from cobre_pipeline.study.catalog.entries import is_dispatch, lists_studies
from cobre_pipeline.study.catalog.home import dagster_home, home_lock
from cobre_pipeline.study.catalog.studies_file import VARIANTS, StudyEntry, read_studies
from cobre_pipeline.study.dispatch import last_dispatch
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.options.declared import Options
from cobre_pipeline.study.storage.store import read_json, refuse_newer, write_json
from cobre_pipeline.study.study import Study

SOURCES_VARIABLE = "COBRE_PIPELINE_STUDIES"  # cases, dispatch files and studies files, one path a line
OUTPUTS_VARIABLE = "COBRE_PIPELINE_OUTPUTS"  # where a case that has never run is to write
FORMAT_VERSION = 1

# Takes a name for an output in Dagster's storage, which other homes may share. False if one of them has it.
Claim = Callable[[str, Path], bool]

_Rows = dict[str, dict[str, Any]]  # by name

_REGISTRY = "cobre-pipeline-studies.json"
_LONGEST_NAME = 60


def shown_studies() -> list[StudyEntry]:
    return studies_in([Path(line) for line in os.environ.get(SOURCES_VARIABLE, "").splitlines() if line])


def studies_in(sources: Sequence[Path]) -> list[StudyEntry]:
    """A case stands for every study of it that has run. No source means the bundled study and all that have run."""
    known = _read_registry() if os.environ.get("DAGSTER_HOME") else {}  # `dagster dev` without one has a temporary home
    recorded = [_entry(name, known) for name in known]
    paths = [source.expanduser().resolve() for source in sources]
    files = [path for path in paths if lists_studies(path)]
    entries: list[StudyEntry] = []
    for file in files:
        _add(entries, read_studies(file))
    for case in [path for path in paths if path not in files] if paths else [bundled_study().resolve()]:
        _add(entries, [entry for entry in recorded if entry.case == case] or [_new_study(case, [*entries, *recorded])])
    if not paths:
        _add(entries, recorded)
    renamed = {(row.get("instead_of"), Path(row["output"])): name for name, row in known.items()}
    return _renamed(entries, {entry.name: renamed.get((entry.name, entry.output), entry.name) for entry in entries})


def outputs_folder() -> Path:
    return Path(os.environ.get(OUTPUTS_VARIABLE) or "outputs").expanduser().resolve()


def last_study(output: Path) -> StudyEntry:
    """What last ran there, with its options."""
    output = output.expanduser().resolve()
    try:
        last = Study.last_run(output)
    except CaseError:
        if file := last_dispatch(output) or _registered_dispatch(output):
            return StudyEntry("", file, output)
        raise
    assert last.case_directory
    return StudyEntry("", last.case_directory, output, last.options)


def register(entry: StudyEntry, claim: Claim) -> StudyEntry:
    """The study under the name that its output already has, or else its own, or one made from the name of its case.

    The options of a studies file are kept with it. Those of one command are not the study's, and must not be given.
    """
    with home_lock():
        known = _read_registry()
        earlier = next((name for name, row in known.items() if row["output"] == str(entry.output)), None)
        row = known.pop(earlier) if earlier else {}
        candidates = _names_like(earlier or entry.name or _slug(entry.case), known)
        name = next(name for name in candidates if claim(name, entry.output))
        if entry.name or row.get("case") != str(entry.case):
            row["options"] = entry.options.given()
        _write_registry(known | {name: row | {"case": str(entry.case), "output": str(entry.output)}})
    return replace(entry, name=name, base=_base(entry.output, known))


def reserve_names(entries: Sequence[StudyEntry], claim: Claim) -> list[StudyEntry]:
    """While the UI shows these, a run into one of their outputs is recorded under that name, and no other takes it.

    Returns them under the names that they got.
    """
    names = {entry.name: entry.name for entry in entries}
    with home_lock():
        known = _read_registry()
        for entry in entries:
            if not entry.problems:
                others = [name for listed, name in names.items() if listed != entry.name]
                name = next(name for name in _names_like(entry.name, others) if claim(name, entry.output))
                known = {other: row for other, row in known.items() if row["output"] != str(entry.output)}
                known[name] = {"case": str(entry.case), "output": str(entry.output), "options": entry.options.given()}
                known[name] |= {"reserved": True, "instead_of": entry.name}
                names[entry.name] = name
        _write_registry(known)
    return _renamed(entries, names)


def end_reservations() -> None:
    with home_lock():
        _write_registry({name: row | {"reserved": False, "instead_of": None} for name, row in _read_registry().items()})


def _registered_dispatch(output: Path) -> Path | None:
    """The first release noted a dispatch's file in the home alone, and not in its output."""
    cases = (Path(row["case"]) for row in _read_registry().values() if row["output"] == str(output))
    return next(filter(is_dispatch, cases), None)


def _add(entries: list[StudyEntry], more: Iterable[StudyEntry]) -> None:
    """Those of `more` whose output is new, each under a name that is free."""
    outputs = {entry.output for entry in entries}
    new = [entry for entry in more if entry.problems or entry.output not in outputs]
    names: dict[str, str] = {}
    for entry in new:
        names[entry.name] = next(_names_like(entry.name, [*(other.name for other in entries), *names.values()]))
    entries += _renamed(new, names)


def _renamed(entries: Iterable[StudyEntry], names: dict[str, str]) -> list[StudyEntry]:
    """A variant whose base is not among them is a study like any other."""
    return [replace(entry, name=names[entry.name], base=names.get(entry.base or "")) for entry in entries]


def _new_study(case: Path, others: Sequence[StudyEntry]) -> StudyEntry:
    name = next(_names_like(_slug(case), [entry.name for entry in others]))
    folder = case.parent / "outputs" if outputs_folder().is_relative_to(case) else outputs_folder()
    return StudyEntry(name, case, (folder / name).resolve())


def _entry(name: str, known: _Rows) -> StudyEntry:
    row, options = known[name], Options()
    with suppress(CaseError):  # a later version may have written options that this one lacks
        options = options_of(**row.get("options", {}))
    output = Path(row["output"])
    return StudyEntry(name, Path(row["case"]), output, options, base=_base(output, known))


def _base(output: Path, known: _Rows) -> str | None:
    """A variant writes into the output of its base."""
    return next((name for name, row in known.items() if Path(row["output"], VARIANTS) == output.parent), None)


def _slug(case: Path) -> str:
    """Dagster's names hold ASCII letters, digits and underscores only."""
    plain = unicodedata.normalize("NFKD", case.stem if case.is_file() else case.name)
    words = re.findall(r"[A-Za-z0-9]+", "".join(char for char in plain if not unicodedata.combining(char)))
    return "_".join(words if words and words[0][0].isalpha() else ["study", *words])[:_LONGEST_NAME]


def _names_like(wanted: str, taken: Iterable[str]) -> Iterator[str]:
    folded = {name.lower() for name in taken}
    names = (wanted if number == 1 else f"{wanted}_{number}" for number in count(1))
    return (name for name in names if name.lower() not in folded)


def _read_registry() -> _Rows:
    """Without the studies that have been deleted, whose names are free again."""
    path = dagster_home() / _REGISTRY
    data = read_json(path) or {}
    refuse_newer(path, data.get("format_version", 0), FORMAT_VERSION)
    return {
        name: row
        for name, row in data.get("studies", {}).items()
        if Path(row["case"]).exists() and (row.get("reserved") or Path(row["output"]).is_dir())
    }


def _write_registry(studies: _Rows) -> None:
    write_json(dagster_home() / _REGISTRY, {"format_version": FORMAT_VERSION, "studies": studies})
