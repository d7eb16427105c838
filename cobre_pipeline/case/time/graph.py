"""The policy graph: a chain, a fan, a tree, a lattice and a cycle are all nodes with weighted children."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Branches:
    """Where the study can go next. The probabilities are positive and add up to 1, unless there is no node."""

    nodes: tuple[int, ...] = ()  # positions in the graph
    probabilities: tuple[float, ...] = ()

    def pairs(self) -> Iterator[tuple[int, float]]:
        return zip(self.nodes, self.probabilities, strict=True)


@dataclass(frozen=True)
class ThermalPrices:
    """The prices that a node puts in place of its stage's, in every block."""

    thermal_ids: tuple[int, ...]
    cost_per_mwh: tuple[float, ...]
    block_hours: tuple[float, ...]


@dataclass(frozen=True)
class Node:
    id: int  # as declared; in a chain, the id of the stage
    stage: int  # position in the calendar
    children: Branches
    scenarios: tuple[int, ...] = ()  # the external scenarios of its stage that it takes, equally likely
    prices: ThermalPrices | None = None
    label: str = ""


@dataclass(frozen=True)
class PolicyGraph:
    """Nodes are in order of stage. All children of a node are in one stage: the next, or the start of the cycle."""

    nodes: tuple[Node, ...]
    roots: Branches
    has_declared_nodes: bool = False  # otherwise each stage is one node

    @staticmethod
    def chain(stage_ids: Sequence[int], cycle_start: int | None = None) -> "PolicyGraph":
        last = Branches() if cycle_start is None else Branches((cycle_start,), (1.0,))
        children = [*(Branches((stage,), (1.0,)) for stage in range(1, len(stage_ids))), last]
        nodes = tuple(Node(stage_id, stage, children[stage]) for stage, stage_id in enumerate(stage_ids))
        return PolicyGraph(nodes, Branches((0,), (1.0,)))

    @property
    def cycle_start(self) -> int | None:
        """The stage that follows the last one, if any does."""
        children = self.nodes[-1].children.nodes
        return self.nodes[children[0]].stage if children else None

    def stages_walked(self, steps: int | None = None) -> list[int]:
        """The stage of each step of a path: by default one pass, and with more steps around the cycle."""
        count, start = self.nodes[-1].stage + 1, self.cycle_start
        if steps is None or start is None:
            return list(range(count))
        return [step if step < count else start + (step - start) % (count - start) for step in range(steps)]

    def path_counts(self, openings: Sequence[int], steps: int | None = None) -> list[dict[int, int]]:
        """By step and then node, how many paths go on from there, given each node's number of openings."""
        in_stage: dict[int, list[int]] = {}
        for at, node in enumerate(self.nodes):
            in_stage.setdefault(node.stage, []).append(at)
        *earlier, last = self.stages_walked(steps)
        counts = [{at: openings[at] for at in in_stage[last]}]
        for stage in reversed(earlier):
            onward = {at: sum(counts[-1][child] for child in self.nodes[at].children.nodes) for at in in_stage[stage]}
            counts.append({at: openings[at] * count for at, count in onward.items()})
        return counts[::-1]

    def path_count(self, openings: Sequence[int], steps: int | None = None) -> int:
        first = self.path_counts(openings, steps)[0]
        return sum(first[root] for root in self.roots.nodes)

    def tree_size(self, openings: Sequence[int]) -> int:
        """How many nodes the scenario tree of one pass has: one for each history of nodes and openings."""
        sizes = list(openings)
        for at, node in reversed(list(enumerate(self.nodes))):
            if node.stage < self.nodes[-1].stage:
                sizes[at] *= 1 + sum(sizes[child] for child in node.children.nodes)
        return sum(sizes[root] for root in self.roots.nodes)
