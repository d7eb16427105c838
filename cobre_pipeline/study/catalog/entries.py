"""What a path stands for: a case, a dispatch file or a studies file."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from cobre_pipeline.case.files.archive import is_archive
from cobre_pipeline.case.files.documents.yaml_file import load_yaml
from cobre_pipeline.case.problems import CaseError, Problem, Problems
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.dispatch import DispatchStudy
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.study import Study

AnyStudy: TypeAlias = Study | DispatchStudy


def is_dispatch(case: Path) -> bool:
    """Any file but a zipped case. One that is missing goes by its name."""
    return not is_archive(case) if case.is_file() else case.suffix.lower() in (".yaml", ".yml") and not case.is_dir()


def lists_studies(path: Path) -> bool:
    if not (path.is_file() and is_dispatch(path)):
        return False
    data = load_yaml(path, Problems())
    if isinstance(data, dict):
        return "studies" in data
    return re.search(rb"^studies\s*:", path.read_bytes(), re.MULTILINE) is not None


def open_study(entry: StudyEntry, on_progress: Callable[[Progress], None] | None = None) -> AnyStudy:
    if entry.problems:
        raise CaseError(entry.problems)
    if not is_dispatch(entry.case):
        return Study(entry.case, entry.output, entry.options, on_progress)
    if given := entry.options.given():
        message = "a dispatch is one deterministic problem, and takes no options."
        raise CaseError([Problem("options", "", ", ".join(given), message, "Leave them out.")])
    return DispatchStudy(entry.case, entry.output)
