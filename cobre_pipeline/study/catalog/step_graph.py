"""The steps and partitions of a study, known without reading its case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.problems import CaseError, Problem, Problems, some
from cobre_pipeline.study.catalog.entries import is_dispatch
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.dispatch import DISPATCH_NEEDS
from cobre_pipeline.study.partitions import WHOLE, PartitionIds, partition_ids
from cobre_pipeline.study.study import STEPS

_MOST_IDS = 6


@dataclass(frozen=True)
class StepNode:
    name: str
    needs: tuple[str, ...]
    partitioned_by: str | None = None
    keys: tuple[str, ...] = (WHOLE,)  # only WHOLE for a step without partitions


StepGraph = Mapping[str, StepNode]  # in the order in which the steps run


def step_graph(entry: StudyEntry) -> StepGraph:
    """A case whose ids cannot be read has no partitions; its `validate` step says why."""
    if is_dispatch(entry.case):
        return {name: StepNode(name, needs) for name, needs in DISPATCH_NEEDS.items()}
    try:
        ids = PartitionIds((), ()) if entry.problems else partition_ids(entry.case)
    except (CaseError, OSError):
        ids = PartitionIds((), ())
    graph = {}
    for name, step in STEPS.items():
        keys = {"hydro": ids.hydros, "stage": ids.stages, None: ()}[step.partitioned_by]
        graph[name] = StepNode(name, step.needs, step.partitioned_by, keys) if keys else StepNode(name, step.needs)
    return graph


def plant_names(case: Path) -> dict[str, str]:
    """By partition key. Empty if they cannot be read."""
    try:
        hydros = CaseFiles(case, Problems()).raw("system/hydros.json")["hydros"]
        return {str(int(hydro["id"])): str(hydro["name"]) for hydro in hydros}
    except (CaseError, OSError, TypeError, KeyError, ValueError, OverflowError):
        return {}


def steps_before(graph: StepGraph, step: str) -> list[str]:
    """All that `step` reads, directly or not."""
    found = {name for need in graph[step].needs for name in (need, *steps_before(graph, need))}
    return [name for name in graph if name in found]


def check_request(graph: StepGraph, step: str, keys: Sequence[str]) -> None:
    if step not in graph:
        message, fix = f"this study has no asset {step}.", f"Its assets are {', '.join(graph)}."
        raise CaseError([Problem("options", "", "asset", message, fix)])
    node = graph[step]
    if unknown := [repr(key) for key in keys if key == WHOLE or key not in node.keys]:
        ids = f"Give the id of a {node.partitioned_by}: {some(node.keys, _MOST_IDS)}."
        fix = ids if node.partitioned_by else "It runs as a whole."
        raise CaseError([Problem("options", "", "partition", f"{step} has no partition {some(unknown)}.", fix)])
