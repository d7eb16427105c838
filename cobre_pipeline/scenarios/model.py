"""The stochastic process that training and simulation draw from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.case.time.graph import PolicyGraph
from cobre_pipeline.case.uncertainty.model import AnnualComponent
from cobre_pipeline.scenarios.stage_model import StageModel


@dataclass(frozen=True)
class Mixer:
    """Turns independent noise into correlated noise."""

    members: tuple[Ints, ...] = ()  # by group, places among the drivers
    roots: tuple[Floats, ...] = ()  # root·rootᵀ is the group's correlation

    def mix(self, noise: Floats) -> Floats:
        mixed = noise.copy()
        for members, root in zip(self.members, self.roots, strict=True):
            mixed[..., members] = noise[..., members] @ root.T
        return mixed


@dataclass(frozen=True)
class Library:
    """Whole series of one class of drivers: member m reads `table[rows[m, step]]`."""

    table: Floats
    rows: Ints
    years: tuple[int, ...] = ()  # by member, when the series are historical

    def of_years(self, years: tuple[int, ...] | None) -> "Library":
        if years is None or not self.years:
            return self
        members = [member for member, year in enumerate(self.years) if year in years]
        return Library(self.table, self.rows[members], tuple(self.years[member] for member in members))


@dataclass(frozen=True)
class InflowParameters:
    """The periodic autoregressive model as it is applied, by [stage, hydro]."""

    mean_m3s: Floats
    std_m3s: Floats
    coefficients: Floats  # standardised, with a last axis of lags
    residual_ratio: Floats
    annual: AnnualComponent | None


@dataclass(frozen=True)
class Histories:
    """Where the nodes of an expanded graph come from. Each array is by node."""

    declared: PolicyGraph
    origins: Ints  # positions in the declared graph
    openings: Ints
    lags: tuple[Floats, ...]  # outgoing

    def along(self, graph: PolicyGraph, origins: Sequence[int], openings: Sequence[int]) -> tuple[int, ...]:
        """The nodes of a path through the declared nodes and their openings."""
        nodes, branches = [], graph.roots
        for origin, opening in zip(origins, openings, strict=True):
            nodes.append(opening + next(child for child in branches.nodes if self.origins[child] == origin))
            branches = graph.nodes[nodes[-1]].children
        return tuple(nodes)

    def nearest(self, origins: Sequence[int], lags: Sequence[Floats]) -> tuple[int, ...]:
        """For a path that leaves the tree, the nodes whose outgoing lags are most like its own."""
        nodes = []
        for origin, outgoing in zip(origins, lags, strict=True):
            candidates = np.flatnonzero(self.origins == origin)
            distances = np.linalg.norm(np.array([self.lags[node] for node in candidates]) - outgoing, axis=1)
            nodes.append(int(candidates[distances.argmin()]))
        return tuple(nodes)


@dataclass(frozen=True)
class ScenarioModel:
    stages: tuple[StageModel, ...]
    initial_lags: Floats
    inflow: InflowParameters
    mixers: tuple[Mixer, ...]
    mixer_of_stage: tuple[int, ...]
    noise_group: tuple[int, ...]  # by stage, the first stage of its period, whose noise it shares
    history: Library | None
    external: tuple[Library | None, ...]  # of inflows, loads and sources
    graph: PolicyGraph  # that is trained and simulated
    warnings: tuple[Problem, ...] = ()
    linear_in_lags: bool = True  # so that every cut is a true lower bound
    given_classes: tuple[bool, ...] = (False, False, False)  # which the nodes take from the external scenarios
    given_nodes: tuple[StageModel, ...] = ()  # by declared node, if any class is given
    histories: Histories | None = None  # if the graph has a node for each history of inflows
    case_stages: tuple[StageModel, ...] = ()  # the case's own model, if `stages` are a convex stand-in for it

    @property
    def expanded(self) -> bool:
        return self.histories is not None

    @property
    def is_stand_in(self) -> bool:
        return bool(self.case_stages)

    @property
    def is_linear_only_in_tree(self) -> bool:
        """The bound may be proven because no path needs an inflow truncated. Other lags might, and spoil the proof."""
        return self.linear_in_lags and self.stages[0].rules.bends_at_zero

    @property
    def declared_graph(self) -> PolicyGraph:
        return self.histories.declared if self.histories else self.graph

    @cached_property
    def declared_nodes(self) -> tuple[StageModel, ...]:
        return self.given_nodes or tuple(self.stages[node.stage] for node in self.declared_graph.nodes)

    @cached_property
    def nodes(self) -> tuple[StageModel, ...]:
        """What is random at each node of the graph."""
        if self.histories is None:
            return self.declared_nodes
        origins = (self.declared_nodes[origin] for origin in self.histories.origins)
        pairs = zip(origins, self.histories.openings, strict=True)
        return tuple(replace(origin, noise=origin.noise[opening, None]) for origin, opening in pairs)

    def as_simulated(self) -> "ScenarioModel":
        """With the case's own inflow model."""
        return replace(self, stages=self.case_stages, case_stages=()) if self.case_stages else self

    def as_trained(self, sampling: Sampling) -> "ScenarioModel":
        """Without all that training under `sampling` does not read."""
        classes = zip(self.external, sampling.schemes, self.given_classes, strict=True)
        external = tuple(library if scheme == "external" and not given else None for library, scheme, given in classes)
        history = self.history if sampling.inflow == "historical" else None
        return replace(self, history=history, external=external, warnings=())
