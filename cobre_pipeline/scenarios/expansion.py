"""Inflows that are not linear in their lags: how to tell, and how to solve a small tree of them exactly.

A truncated inflow, a shortfall or a lognormal residual makes the future cost non-convex in the lags, so a cut taken at
one lag can lie above it at another. A node for each history of inflows sees one lag only, and is convex again.
"""

from dataclasses import replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.time.graph import Branches, PolicyGraph
from cobre_pipeline.scenarios.model import Histories, ScenarioModel

# Every iteration solves each node of the tree twice, and these limits are meant to keep that to some seconds.
# The second allows about 130 nodes of the Brazilian system, whose LP of 155 plants in 3 blocks takes some 20 ms.
_MOST_NODES = 2_000
_MOST_NODES_TIMES_PLANT_BLOCKS = 60_000


def is_linear_in_lags(model: ScenarioModel, stays_in_tree: bool) -> bool:
    """True as well if truncation is asked for, but no path through the openings needs it."""
    cyclic, nodes = model.graph.cycle_start is not None, list(zip(model.graph.nodes, model.nodes, strict=True))
    later = [stage for node, stage in nodes if node.stage > 0 or cyclic]  # the first stage's lags are known
    if any(stage.rules.lognormal and stage.scale[stage.has_memory].any() for stage in later):
        return False
    if not model.stages[0].rules.bends_at_zero or not any(stage.has_memory.any() for stage in later):
        return True
    return stays_in_tree and not cyclic and _is_never_negative(model)


def _is_never_negative(model: ScenarioModel) -> bool:
    """Of the inflows that have lags, by interval arithmetic over the openings."""
    low = high = model.initial_lags
    for position, stage in enumerate(model.stages):
        nodes = [random for node, random in zip(model.graph.nodes, model.nodes, strict=True) if node.stage == position]
        residuals = np.vstack([node.drivers(low, node.noise) for node in nodes]) - stage.lag_terms(low)
        rising = stage.step.weights > 0
        least = residuals.min(axis=0) + stage.lag_terms(np.where(rising, low, high))
        most = residuals.max(axis=0) + stage.lag_terms(np.where(rising, high, low))
        if position and (least[stage.has_memory] < 0).any():
            return False
        low, high = stage.step.advance(low, least[None])[0], stage.step.advance(high, most[None])[0]
    return True


def is_small(model: ScenarioModel, blocks: int) -> bool:
    """A graph that already is a tree of single outcomes is small at any size, since expanding it adds no node."""
    graph, plant_blocks = model.graph, len(model.stages[0].rules.hydro_ids) * blocks
    most = max(min(_MOST_NODES, _MOST_NODES_TIMES_PLANT_BLOCKS // plant_blocks), len(graph.nodes))
    return graph.cycle_start is None and graph.tree_size([node.opening_count for node in model.nodes]) <= most


def expanded(model: ScenarioModel) -> ScenarioModel:
    """The same process as a tree, each node of which is one opening of a declared node after one history."""
    declared = model.graph
    origins, openings, lags = list[int](), list[int](), list[Floats]()

    def grow(branches: Branches, parent: int | None) -> Branches:
        first, chances = len(origins), list[float]()
        for child, chance in branches.pairs():
            outcomes = model.nodes[child].openings(model.initial_lags if parent is None else lags[parent])
            count = len(outcomes.lags)
            origins.extend([child] * count)
            openings.extend(range(count))
            lags.extend(outcomes.lags)
            chances += [chance / count] * count
        return Branches(tuple(range(first, len(origins))), tuple(chances))

    roots, nodes = grow(declared.roots, None), []
    for parent, origin in enumerate(origins):  # the list grows as it is walked, which keeps the order of stages
        nodes.append(replace(declared.nodes[origin], children=grow(declared.nodes[origin].children, parent)))
    histories = Histories(declared, np.array(origins), np.array(openings), tuple(lags))
    graph = PolicyGraph(tuple(nodes), roots, declared.has_declared_nodes)
    return replace(model, graph=graph, histories=histories, linear_in_lags=True)
