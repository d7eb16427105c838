"""The policy graph: a chain, a fan, a tree, a lattice and a cycle are all nodes with weighted children."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Branches:
    """Where the study can go next. The probabilities are positive and add up to 1, unless there is no node."""

    nodes: tuple[int, ...] = ()  # positions in the graph
    probabilities: tuple[float, ...] = ()


@dataclass(frozen=True)
class Node:
    id: int  # as declared; in a chain, the id of the stage
    stage: int  # position in the calendar
    children: Branches


@dataclass(frozen=True)
class PolicyGraph:
    """Nodes are in order of stage. All children of a node are in one stage: the next, or the start of the cycle."""

    nodes: tuple[Node, ...]
    roots: Branches

    @staticmethod
    def chain(stage_ids: Sequence[int]) -> "PolicyGraph":
        children = [*(Branches((stage,), (1.0,)) for stage in range(1, len(stage_ids))), Branches()]
        nodes = tuple(Node(stage_id, stage, children[stage]) for stage, stage_id in enumerate(stage_ids))
        return PolicyGraph(nodes, Branches((0,), (1.0,)))

    @property
    def cycle_start(self) -> int | None:
        """The stage that follows the last one, if any does."""
        children = self.nodes[-1].children.nodes
        return self.nodes[children[0]].stage if children else None
