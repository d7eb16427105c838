"""Every path through the scenario tree, by number."""

from bisect import bisect_right
from itertools import accumulate

from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.sampling.paths import Path, opening_path


class Enumeration:
    """Paths are in order of the first step's node and opening, then of the second's, and so on."""

    def __init__(self, model: ScenarioModel, steps: int | None = None) -> None:
        self._model, graph = model, model.declared_graph
        self._counts = graph.path_counts([node.opening_count for node in model.declared_nodes], steps)
        self.count = sum(self._counts[0][root] for root in graph.roots.nodes)

    def path(self, number: int) -> tuple[Path, float]:
        """The path and its probability."""
        graph = self._model.declared_graph
        nodes, openings, probability, branches = [], [], 1.0, graph.roots
        for counts in self._counts:
            firsts = [0, *accumulate(counts[child] for child in branches.nodes)]
            branch = bisect_right(firsts, number) - 1
            node = branches.nodes[branch]
            opening_count = self._model.declared_nodes[node].opening_count
            opening, number = divmod(number - firsts[branch], counts[node] // opening_count)
            nodes.append(node)
            openings.append(opening)
            probability *= branches.probabilities[branch] / opening_count
            branches = graph.nodes[node].children
        return opening_path(self._model, openings, nodes), probability
