"""The stochastic process that training and simulation draw from.

A stage's noise and `drivers` are laid out as [hydros | buses | sources], and its realized `values` as
[inflow_m3s | shortfall_m3s | load_mw | availability].
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.state import INFLOW_LAG, StateKey
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.settings.model import NegativeInflows, Sampling
from cobre_pipeline.case.time.graph import PolicyGraph
from cobre_pipeline.case.uncertainty.model import AnnualComponent

INFLOW_ACCUMULATOR = "inflow_accumulator_m3s"  # what the stages so far add to a period that is not yet a lag


class Outcomes(NamedTuple):
    values: Floats  # [outcome, value]
    lags: Floats  # [outcome, outgoing lag]


@dataclass(frozen=True)
class LagLayout:
    """What each place of a lag vector holds."""

    hydro: Ints  # position
    lag: Ints  # 1 is the latest finished period; accumulators count −1, −2, …


@dataclass(frozen=True)
class LagStep:
    """How a stage reads the incoming lags, and writes the outgoing ones."""

    incoming: LagLayout
    outgoing: LagLayout
    weights: Floats  # of each incoming lag in its plant's inflow
    origin: Ints  # the incoming place of each outgoing lag; one past the end if it is new
    destination: Ints  # the outgoing place of each incoming lag; one past the end if it is dropped
    fed: Ints  # the outgoing places that take a share of this stage's inflow
    shares: Floats

    def advance(self, lags: Floats, inflow_m3s: Floats) -> Floats:
        outgoing = np.tile(np.append(lags, 0.0)[self.origin], (len(inflow_m3s), 1))
        outgoing[:, self.fed] += inflow_m3s[:, self.outgoing.hydro[self.fed]] * self.shares
        return outgoing

    def pull_back(self, d_inflow: Floats, d_outgoing: Floats, slopes: Floats | float = 1.0) -> Floats:
        """`slopes` are the derivatives of the inflows in their means."""
        d_inflow = d_inflow.copy()
        np.add.at(d_inflow.T, self.outgoing.hydro[self.fed], (d_outgoing[:, self.fed] * self.shares).T)
        d_lags: Floats = (d_inflow * slopes).take(self.incoming.hydro, axis=1) * self.weights
        d_lags += np.hstack([d_outgoing, np.zeros((len(d_outgoing), 1))]).take(self.destination, axis=1)
        return d_lags


@dataclass(frozen=True)
class Rules:
    """How noise becomes values; the same in every stage."""

    hydro_ids: tuple[int, ...]
    bus_ids: tuple[int, ...]
    source_ids: tuple[int, ...]
    negative_inflows: NegativeInflows
    lognormal: bool

    @property
    def classes(self) -> tuple[slice, slice, slice]:
        """The places of inflows, loads and sources among the drivers."""
        first_bus = len(self.hydro_ids)
        first_source = first_bus + len(self.bus_ids)
        return (
            slice(0, first_bus),
            slice(first_bus, first_source),
            slice(first_source, first_source + len(self.source_ids)),
        )

    @property
    def ids_by_class(self) -> tuple[tuple[int, ...], ...]:
        return self.hydro_ids, self.bus_ids, self.source_ids

    @property
    def bends_at_zero(self) -> bool:
        """Whether a negative inflow is truncated or has a shortfall, neither of which is linear."""
        return self.negative_inflows not in ("none", "penalty")

    def values(self, drivers: Floats) -> Floats:
        inflow, load, availability = (drivers[..., places] for places in self.classes)
        shortfall = np.maximum(-inflow, 0.0) if self.negative_inflows == "capped_penalty" else np.zeros_like(inflow)
        if self.negative_inflows in ("truncation", "truncation_with_penalty"):
            inflow = np.maximum(inflow, 0.0)
        return np.concatenate([inflow, shortfall, np.maximum(load, 0.0), np.clip(availability, 0.0, 1.0)], axis=-1)


@dataclass(frozen=True)
class StageModel:
    """driver = base + Σ weight·lag + scale·noise."""

    rules: Rules
    base: Floats
    scale: Floats
    step: LagStep
    noise: Floats  # [opening, driver]
    constant_values: Floats  # NaN where the value can vary
    # In the convex stand-in, the mean inflows at which `scale` is the deviation. Noise then multiplies the mean.
    reference_m3s: Floats | None = None

    @property
    def has_memory(self) -> Bools:
        """By driver."""
        return np.bincount(self.step.incoming.hydro, self.step.weights != 0, len(self.base)) > 0

    @property
    def opening_count(self) -> int:
        return len(self.noise)

    @property
    def value_of_lag(self) -> Ints:
        """For each outgoing lag, the position of the value that it remembers."""
        return self.step.outgoing.hydro

    @property
    def lag_keys_out(self) -> tuple[StateKey, ...]:
        layout = self.step.outgoing
        return tuple(
            StateKey(INFLOW_LAG if lag > 0 else INFLOW_ACCUMULATOR, self.rules.hydro_ids[hydro], abs(lag))
            for hydro, lag in zip(layout.hydro.tolist(), layout.lag.tolist(), strict=True)
        )

    def openings(self, lags: Floats) -> Outcomes:
        """Every opening; they are equally likely."""
        return self.outcomes(lags, self.drivers(lags, self.noise))

    def pull_back(
        self, d_values: Floats, d_lags_out: Floats, lags: Floats | None = None, openings: Ints | None = None
    ) -> Floats:
        """The gradient in the incoming lags, by [opening, lag], from those in the values and the outgoing lags.

        The rows belong to `openings` (by default all) at the incoming `lags`. A truncated inflow or a shortfall is
        taken to move with its lags all the same: its true slope, 0 below zero, would overshoot at every wetter lag.
        """
        slopes: Floats | float = 1.0
        if self.reference_m3s is not None or (self.rules.lognormal and lags is not None):
            noise = self.noise if openings is None else self.noise[openings]
            slopes = self._slopes(self.base if lags is None else self.expected(lags), noise)
        return self.step.pull_back(d_values[:, self.rules.classes[0]], d_lags_out, slopes)

    def lag_terms(self, lags: Floats) -> Floats:
        return np.bincount(self.step.incoming.hydro, self.step.weights * lags, len(self.base)).astype(np.float64)

    def expected(self, lags: Floats) -> Floats:
        return self.base + self.lag_terms(lags)

    def drivers(self, lags: Floats, noise: Floats) -> Floats:
        mean = self.expected(lags)
        drivers = mean + self.scale * noise
        if self.rules.lognormal or self.reference_m3s is not None:
            skewed, sigma = self._skewed(mean)
            drivers[:, skewed] = mean[skewed] * np.exp(sigma * noise[:, skewed] - sigma**2 / 2)
        return drivers

    def _skewed(self, mean: Floats) -> tuple[Ints, Floats]:
        """The inflows that are their mean times a lognormal factor, and the deviation of its logarithm."""
        inflows = self.rules.classes[0]
        level = mean[inflows] if self.reference_m3s is None else self.reference_m3s
        skewed = np.flatnonzero((level > 0) & (self.scale[inflows] > 0))
        return skewed, np.sqrt(2 * np.log(np.hypot(1.0, self.scale[skewed] / level[skewed])))

    def _slopes(self, mean: Floats, noise: Floats) -> Floats:
        """By [opening, hydro], the derivative of the inflow in its mean."""
        slopes = np.ones((len(noise), len(self.rules.hydro_ids)))
        skewed, sigma = self._skewed(mean)
        slopes[:, skewed] = np.exp(sigma * noise[:, skewed] - sigma**2 / 2)
        if self.reference_m3s is None:  # the factor narrows as the mean grows, since the deviation stays
            narrowing = np.divide(-np.expm1(-(sigma**2)), sigma, out=np.zeros_like(sigma), where=sigma > 0)
            slopes[:, skewed] *= 1 - (noise[:, skewed] - sigma) * narrowing
        return slopes

    def outcomes(self, lags: Floats, drivers: Floats) -> Outcomes:
        """Lags keep the inflow from before truncation, so that they stay linear."""
        return Outcomes(self.rules.values(drivers), self.step.advance(lags, drivers[:, self.rules.classes[0]]))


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
