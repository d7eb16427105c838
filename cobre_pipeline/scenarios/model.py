"""The stochastic process that training and simulation draw from.

A stage's noise and `drivers` are laid out as [hydros | buses | sources], and its realized `values` as
[inflow_m3s | shortfall_m3s | load_mw | availability].
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.conditions.state import INFLOW_LAG, StateKey
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.settings.model import NegativeInflows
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

    def pull_back(self, d_inflow: Floats, d_outgoing: Floats) -> Floats:
        d_inflow = d_inflow.copy()
        np.add.at(d_inflow.T, self.outgoing.hydro[self.fed], (d_outgoing[:, self.fed] * self.shares).T)
        d_lags: Floats = d_inflow.take(self.incoming.hydro, axis=1) * self.weights
        d_lags += np.hstack([d_outgoing, np.zeros((len(d_outgoing), 1))]).take(self.destination, axis=1)
        return d_lags


@dataclass(frozen=True)
class Rules:
    """How noise becomes values; the same in every stage."""

    hydro_ids: tuple[int, ...]
    buses: int
    sources: int
    negative_inflows: NegativeInflows
    lognormal: bool

    @property
    def classes(self) -> tuple[slice, slice, slice]:
        """The places of inflows, loads and sources among the drivers."""
        first_bus = len(self.hydro_ids)
        first_source = first_bus + self.buses
        return slice(0, first_bus), slice(first_bus, first_source), slice(first_source, first_source + self.sources)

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

    @property
    def opening_count(self) -> int:
        return len(self.noise)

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

        The residual is held constant. That is exact for a linear model; where an inflow is truncated, has a
        shortfall or a lognormal residual, the cut and so the bound are approximate.
        """
        return self.step.pull_back(d_values[:, self.rules.classes[0]], d_lags_out)

    def expected(self, lags: Floats) -> Floats:
        return self.base + np.bincount(self.step.incoming.hydro, self.step.weights * lags, len(self.base))

    def drivers(self, lags: Floats, noise: Floats) -> Floats:
        mean = self.expected(lags)
        drivers = mean + self.scale * noise
        if self.rules.lognormal:
            inflows = self.rules.classes[0]
            skewed = np.flatnonzero((mean[inflows] > 0) & (self.scale[inflows] > 0))
            variance = 2 * np.log(np.hypot(1.0, self.scale[skewed] / mean[skewed]))
            drivers[:, skewed] = mean[skewed] * np.exp(np.sqrt(variance) * noise[:, skewed] - variance / 2)
        return drivers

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
    """Whole series of one class of drivers: member m reads `table[rows[m, stage]]`."""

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
    expanded: bool = False

    @property
    def nodes(self) -> tuple[StageModel, ...]:
        """What is random at each node of the graph."""
        return tuple(self.stages[node.stage] for node in self.graph.nodes)
