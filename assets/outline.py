"""The steps and partitions of a study, known without reading its case. This module does not import Dagster."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.study.options import Options
from cobre_pipeline.study.partitions import WHOLE, PartitionIds, partition_ids
from cobre_pipeline.study.progress import Progress
from cobre_pipeline.study.staleness.code_version import code_version
from cobre_pipeline.study.staleness.status import listed
from cobre_pipeline.study.studies_file import StudyEntry
from cobre_pipeline.study.study import STEPS, Study

if TYPE_CHECKING:
    from .dispatch_study import DispatchStudy

AnyStudy: TypeAlias = "Study | DispatchStudy"

_ABOUT = {
    "validate": ("The case, read and checked. Its check lists every problem at once.", {"python"}),
    "geometry": ("Volume, height, area and evaporation of each reservoir, by hydro id.", {"numpy", "parquet"}),
    "fpha": ("The planes of each plant's production function and their error, by hydro id.", {"scipy", "parquet"}),
    "scenarios": ("The inflow model, and the openings of every stage.", {"numpy", "parquet"}),
    "templates": ("The linear program of each stage, by stage id.", {"scipy"}),
    "training": ("The operating policy, by SDDP. It goes on from its last checkpoint.", {"highs", "parquet"}),
    "simulation": ("The policy, followed through many scenarios.", {"highs", "parquet"}),
    "results": ("The database and the report. Materializing it runs all that is stale in the study.", {"duckdb"}),
}


@dataclass(frozen=True)
class StepOutline:
    name: str
    needs: tuple[str, ...]
    partitioned_by: str | None
    keys: tuple[str, ...]  # only WHOLE for a step without partitions
    code_version: str
    description: str
    kinds: set[str]


Outline = Mapping[str, StepOutline]  # in the order in which the steps run


def is_dispatch(case: Path) -> bool:
    return case.is_file() or (case.suffix.lower() in (".yaml", ".yml") and not case.is_dir())


def open_study(entry: StudyEntry, on_progress: Callable[[Progress], None] | None = None) -> AnyStudy:
    if entry.problems:
        raise CaseError(entry.problems)
    if is_dispatch(entry.case):
        from .dispatch_study import DispatchStudy

        if given := [name for name, value in entry.options if value != getattr(Options(), name)]:
            message = "a dispatch is one deterministic problem, and takes no options."
            raise CaseError([Problem("options", "", ", ".join(given), message, "Leave them out.")])
        return DispatchStudy(entry.case, entry.output)
    return Study(entry.case, entry.output, entry.options, on_progress)


def outline_of(entry: StudyEntry) -> Outline:
    """A case whose ids cannot be read has no partitions; its `validate` asset says why."""
    if is_dispatch(entry.case):
        return _dispatch_outline()
    try:
        ids = PartitionIds((), ()) if entry.problems else partition_ids(entry.case)
    except (CaseError, OSError):
        ids = PartitionIds((), ())
    outline = {}
    for name, step in STEPS.items():
        keys = {"hydro": ids.hydros, "stage": ids.stages, None: ()}[step.partitioned_by]
        split = step.partitioned_by if keys else None
        outline[name] = StepOutline(name, step.needs, split, keys or (WHOLE,), code_version(name), *_ABOUT[name])
    return outline


def steps_before(outline: Outline, step: str) -> list[str]:
    """All that `step` reads, directly or not."""
    found = {name for need in outline[step].needs for name in (need, *steps_before(outline, need))}
    return [name for name in outline if name in found]


def check_request(outline: Outline, step: str, keys: Sequence[str]) -> None:
    if step not in outline:
        message, fix = f"this study has no asset {step}.", f"Its assets are {listed(list(outline))}."
        raise CaseError([Problem("options", "", "asset", message, fix)])
    if unknown := [repr(key) for key in keys if key == WHOLE or key not in outline[step].keys]:
        split = outline[step].partitioned_by
        fix = f"Give the id of a {split}: {listed(outline[step].keys)}." if split else "It runs as a whole."
        raise CaseError([Problem("options", "", "partition", f"{step} has no partition {listed(unknown)}.", fix)])


def _dispatch_outline() -> Outline:
    from cobre_pipeline.study.dispatch import dispatch_code_version

    about = "The dispatch of least cost, as results.duckdb and summary.json.", {"highs", "duckdb"}
    return {
        "validate": StepOutline("validate", (), None, (WHOLE,), code_version("validate"), *_ABOUT["validate"]),
        "results": StepOutline("results", ("validate",), None, (WHOLE,), dispatch_code_version(), *about),
    }
