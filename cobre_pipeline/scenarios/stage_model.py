"""What is random in one stage, and how it follows from the inflows before.

A stage's noise and `drivers` are laid out as [hydros | buses | sources], and its realized `values` as
[inflow_m3s | shortfall_m3s | load_mw | availability].
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.state import INFLOW_LAG, StateKey
from cobre_pipeline.case.settings.model import NegativeInflows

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
