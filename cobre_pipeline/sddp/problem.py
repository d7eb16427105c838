"""A multistage problem, as training sees it: a graph whose nodes each have an LP and some openings."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.settings.model import Risk
from cobre_pipeline.case.time.graph import Branches, PolicyGraph
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.relaxations.basins import Basins
from cobre_pipeline.lp.solve.cut_rows import EXACT
from cobre_pipeline.scenarios.model import ScenarioModel
from cobre_pipeline.scenarios.stage_model import StageModel
from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.cuts import Cuts

Item = TypeVar("Item")

START = -1  # stands for the parent of the first nodes
TRUE_LP = "none"  # as the name of a relaxation


def by_node(pairs: Iterable[tuple[int, Item]]) -> dict[int, list[Item]]:
    groups: dict[int, list[Item]] = {}
    for node, item in pairs:
        groups.setdefault(node, []).append(item)
    return groups


class Outcomes(NamedTuple):
    """All that can follow a node: each opening of each child."""

    node: Ints
    opening: Ints
    probability: Floats


@dataclass(frozen=True)
class Relaxation:
    """For each node an LP whose optimum is never above the true one, so that its cuts are valid."""

    name: str
    stages: tuple[StageProblem, ...]
    saving_rewards: tuple[Floats, ...] = ()  # by node and outgoing state; they steer the forward pass only
    same_columns: bool = True  # then a solution is a real operation, whose true cost can be told
    cut_tolerance: float = EXACT
    basins: Basins | None = None  # if the LP falls into parts, each with cuts of its own
    basin_floors: tuple[Floats, ...] = ()  # by node
    basin_checksums: tuple[tuple[str, ...], ...] = ()  # by node, of each basin's part of its LP

    def checksums(self, children: Branches) -> tuple[str, ...]:
        """By basin, of its part of all their LPs."""
        by_basin = zip(*(self.basin_checksums[child] for child in children.nodes), strict=True)
        return tuple(hashlib.sha256("".join(parts).encode()).hexdigest()[:16] for parts in by_basin)


@dataclass(frozen=True)
class Multistage:
    stages: tuple[StageProblem, ...]  # by node
    risks: tuple[Risk, ...]  # by stage, each over what follows it; the first over its own openings too
    scenarios: ScenarioModel
    terminal_cuts: Cuts
    relaxations: tuple[Relaxation, ...] = ()  # from the loosest to the tightest
    dear_weights: tuple[Floats, ...] = ()  # a first guess by node and opening; empty if no path is to be narrowed

    @property
    def graph(self) -> PolicyGraph:
        return self.scenarios.graph

    @cached_property
    def models(self) -> tuple[StageModel, ...]:
        """What is random at each node."""
        return self.scenarios.nodes

    def relaxation(self, name: str) -> Relaxation:
        return next((found for found in self.relaxations if found.name == name), Relaxation(TRUE_LP, self.stages))

    @property
    def split(self) -> Relaxation | None:
        """The relaxation whose LPs fall into basins."""
        return next((found for found in self.relaxations if found.basins), None)

    def children(self, node: int) -> Branches:
        return self.graph.roots if node == START else self.graph.nodes[node].children

    def is_leaf(self, node: int) -> bool:
        return not self.children(node).nodes

    def risk_after(self, node: int) -> Risk:
        return self.risks[0 if node == START else self.graph.nodes[node].stage]

    def outcomes_after(self, node: int) -> Outcomes:
        return self._outcomes[node]

    def first_cuts(self) -> tuple[Cuts, ...]:
        split, cuts = self.split, []
        for node, (lp, model) in enumerate(zip(self.stages, self.models, strict=True)):
            sizes = len(lp.outgoing), len(model.step.outgoing.lag)
            basins = None
            if split:
                basins = BasinCuts.none(split.basin_floors[node], *sizes, split.checksums(self.children(node)))
            cuts.append(self.terminal_cuts if self.is_leaf(node) else replace(Cuts.none(*sizes), basins=basins))
        return tuple(cuts)

    def solves_in_tree(self) -> float:
        """How many LPs it takes to follow every path once."""
        if self.graph.cycle_start is not None:
            return np.inf
        return self.graph.tree_size([model.opening_count for model in self.models])

    @cached_property
    def _outcomes(self) -> list[Outcomes]:
        """By node, with those of the start last."""
        found = []
        for node in (*range(len(self.stages)), START):
            children = self.children(node)
            counts = np.array([self.models[child].opening_count for child in children.nodes], dtype=np.int64)
            opening = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
            child = np.repeat(np.array(children.nodes, dtype=np.int64), counts)
            found.append(Outcomes(child, opening, np.repeat(np.array(children.probabilities) / counts, counts)))
        return found
