"""Which assets a study has, and what each depends on.

One Dagster run cannot hold both hydro and stage partitions. So a partitioned step has two assets: one with its own
name and its partitions, and a roll-up without partitions, which stands for all of them in the study's job.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import dagster as dg

from cobre_pipeline.study.catalog.step_graph import StepNode, step_graph
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.partitions import WHOLE

SOURCE = "case_files"
ROLL_UPS = {"geometry": "reservoirs", "fpha": "planes", "templates": "stage_lps"}


@dataclass(frozen=True)
class AssetNode:
    name: str
    step: str
    parents: tuple[str, ...]
    partitioned_by: str | None = None
    keys: tuple[str, ...] = (WHOLE,)

    def source_partition(self, key: str) -> str:
        """The partition of `case_files` through which this one is marked as stale."""
        return f"{self.name} {key}".strip()


class AssetGraph:
    def __init__(self, entry: StudyEntry) -> None:
        self.entry, self.steps = entry, step_graph(entry)
        self.nodes = {node.name: node for step in self.steps.values() for node in _nodes(step)}
        self.source = self.key(SOURCE)

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([self.entry.name, asset])

    def whole(self, step: str) -> AssetNode:
        """The asset that stands for the step in the study's job."""
        return self.nodes[ROLL_UPS.get(step, step)]

    def outside_parents(self, node: AssetNode) -> list[dg.AssetKey]:
        """A variant waits for its base, whose steps it shares and whose policy it starts from."""
        base = self.entry.base
        return (
            [dg.AssetKey([base, "training"])] if base and node.name == "validate" and "training" in self.steps else []
        )

    def job_keys(self) -> list[dg.AssetKey]:
        return [self.key(self.whole(step).name) for step in self.steps]


def _nodes(step: StepNode) -> Iterator[AssetNode]:
    parents = tuple(ROLL_UPS.get(need, need) for need in step.needs)
    if step.name in ROLL_UPS:
        yield AssetNode(step.name, step.name, step.needs, step.partitioned_by, step.keys)
        yield AssetNode(ROLL_UPS[step.name], step.name, (*parents, step.name))
    else:
        yield AssetNode(step.name, step.name, parents)
