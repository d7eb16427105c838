"""Which studies the UI shows, and under what names.

A study is known by its output directory. The Dagster home keeps a name for each, so that the command line and the UI
record to the same assets.
"""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.problems import CaseError, Problems
from cobre_pipeline.examples import bundled_study
from cobre_pipeline.study.options import Options
from cobre_pipeline.study.storage.store import read_json, refuse_newer, write_json
from cobre_pipeline.study.studies_file import StudyEntry, read_studies
from cobre_pipeline.study.study import Study

from .home import dagster_home, home_lock

SOURCES_VARIABLE = "COBRE_PIPELINE_STUDIES"  # cases, dispatch files and studies files, one path a line
OUTPUTS_VARIABLE = "COBRE_PIPELINE_OUTPUTS"  # where a case that has never run is to write
FORMAT_VERSION = 1

_REGISTRY = "cobre-pipeline-studies.json"
_LONGEST_NAME = 60


def shown_studies() -> list[StudyEntry]:
    return studies_in([Path(line) for line in os.environ.get(SOURCES_VARIABLE, "").splitlines() if line])


def studies_in(sources: Sequence[Path]) -> list[StudyEntry]:
    """A case stands for every study of it that has run. No source means the bundled study and all that have run."""
    recorded = _recorded() if os.environ.get("DAGSTER_HOME") else []  # `dagster dev` without one has a temporary home
    paths = [source.expanduser().resolve() for source in sources]
    files = [path for path in paths if lists_studies(path)]
    entries: list[StudyEntry] = []
    for entry in (entry for file in files for entry in read_studies(file)):
        _add(entries, entry)
    for case in [path for path in paths if path not in files] if paths else [bundled_study().resolve()]:
        for entry in [own for own in recorded if own.case == case] or [_new_study(case, [*entries, *recorded])]:
            _add(entries, entry)
    for entry in () if paths else recorded:
        _add(entries, entry)
    return entries


def outputs_folder() -> Path:
    return Path(os.environ.get(OUTPUTS_VARIABLE) or "outputs").expanduser().resolve()


def last_study(output: Path) -> StudyEntry:
    """What last ran there, with its options."""
    output = output.expanduser().resolve()
    try:
        last = Study.last_run(output)
    except CaseError:
        if dispatches := [own for own in _recorded() if own.output == output and own.case.is_file()]:
            return replace(dispatches[0], name="")
        raise
    return StudyEntry("", last.case_directory, output, last.options)


def register(entry: StudyEntry) -> str:
    """The name that its output already has, or else its own, or one made from the name of its case."""
    with home_lock():
        known = _read_registry()
        names = [name for name, own in known.items() if own["output"] == str(entry.output)]
        name = names[0] if names else _free_name(entry.name or _slug(entry.case), known)
        if (own := known.get(name, {})).get("case") != str(entry.case):
            _write_registry(known | {name: own | {"case": str(entry.case), "output": str(entry.output)}})
    return name


def reserve_names(entries: Iterable[StudyEntry]) -> None:
    """While the UI shows these, a run into one of their outputs is recorded under that name, and no other takes it.

    Earlier reservations end.
    """
    with home_lock():
        known = {name: own | {"reserved": False} for name, own in _read_registry().items()}
        for entry in (own for own in entries if not own.problems):
            known = {name: own for name, own in known.items() if own["output"] != str(entry.output)}
            known[entry.name] = {"case": str(entry.case), "output": str(entry.output), "reserved": True}
        _write_registry(known)


def _add(entries: list[StudyEntry], entry: StudyEntry) -> None:
    if entry.problems or all(own.output != entry.output for own in entries):
        entries.append(replace(entry, name=_free_name(entry.name, [own.name for own in entries])))


def _new_study(case: Path, others: Sequence[StudyEntry]) -> StudyEntry:
    name = _free_name(_slug(case), [own.name for own in others])
    folder = case.parent / "outputs" if outputs_folder().is_relative_to(case) else outputs_folder()
    output = (folder / name).resolve()
    return StudyEntry(name, case, output, _last_options(case, output))


def _recorded() -> list[StudyEntry]:
    places = {name: (Path(own["case"]), Path(own["output"])) for name, own in _read_registry().items()}
    return [StudyEntry(name, case, output, _last_options(case, output)) for name, (case, output) in places.items()]


def _last_options(case: Path, output: Path) -> Options:
    with suppress(CaseError):
        if (last := Study.last_run(output)).case_directory == case:
            return last.options
    return Options()


def lists_studies(path: Path) -> bool:
    if not path.is_file():
        return False
    data = load_yaml(path, Problems())
    if isinstance(data, dict):
        return "studies" in data
    return re.search(rb"^studies\s*:", path.read_bytes(), re.MULTILINE) is not None


def _slug(case: Path) -> str:
    """Dagster's names hold ASCII letters, digits and underscores only."""
    plain = unicodedata.normalize("NFKD", case.stem if case.is_file() else case.name)
    words = re.findall(r"[A-Za-z0-9]+", "".join(char for char in plain if not unicodedata.combining(char)))
    return "_".join(words if words and words[0][0].isalpha() else ["study", *words])[:_LONGEST_NAME]


def _free_name(wanted: str, taken: Iterable[str]) -> str:
    folded = {name.lower() for name in taken}
    names = (wanted if number == 1 else f"{wanted}_{number}" for number in count(1))
    return next(name for name in names if name.lower() not in folded)


def _read_registry() -> dict[str, dict[str, Any]]:
    """Without the studies that have been deleted, whose names are free again."""
    path = dagster_home() / _REGISTRY
    data = read_json(path) or {}
    refuse_newer(path, data.get("format_version", 0), FORMAT_VERSION)
    return {
        name: own
        for name, own in data.get("studies", {}).items()
        if Path(own["case"]).exists() and (own.get("reserved") or Path(own["output"]).is_dir())
    }


def _write_registry(studies: dict[str, dict[str, Any]]) -> None:
    write_json(dagster_home() / _REGISTRY, {"format_version": FORMAT_VERSION, "studies": studies})
