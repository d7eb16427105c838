"""The partitions of a case, without reading the whole of it."""

import os
from pathlib import Path
from typing import NamedTuple

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.problems import Problems

WHOLE = ""  # the one partition of a step that has no others


class PartitionIds(NamedTuple):
    hydros: tuple[str, ...]
    stages: tuple[str, ...]


def partition_ids(case_directory: str | os.PathLike[str]) -> PartitionIds:
    """In ascending order. If the ids cannot be read, `CaseError` has all the problems of the case."""
    files = CaseFiles(Path(case_directory), Problems())
    try:
        return PartitionIds(_ids(files, "system/hydros.json", "hydros"), _ids(files, "stages.json", "stages"))
    except (TypeError, KeyError, ValueError, OverflowError):
        from cobre_pipeline.case.load import load_case

        case = load_case(Path(case_directory))
        return PartitionIds(tuple(map(str, case.system.hydros.ids)), tuple(str(stage.time.id) for stage in case.stages))


def _ids(files: CaseFiles, name: str, key: str) -> tuple[str, ...]:
    return tuple(map(str, sorted({int(entry["id"]) for entry in files.raw(name)[key]})))
