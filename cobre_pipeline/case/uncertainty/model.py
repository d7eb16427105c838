"""What the case says about inflows, loads and availabilities."""

from dataclasses import dataclass

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.uncertainty.adjustment import InflowAdjustment
from cobre_pipeline.case.uncertainty.observations import RecentInflows, Windows


@dataclass(frozen=True)
class Autoregression:
    """Standardised coefficients as given, by [stage, hydro, lag]; 0 beyond the order."""

    coefficients: Floats
    residual_ratio: Floats  # [stage, hydro]; NaN where it follows from the coefficients


@dataclass(frozen=True)
class AnnualComponent:
    """The weight of the last twelve periods' mean inflow, and that mean's statistics, by [stage, hydro]."""

    coefficient: Floats
    mean_m3s: Floats
    std_m3s: Floats


@dataclass(frozen=True)
class InflowInputs:
    """Whatever is not given is fitted to the history."""

    mean_m3s: Floats  # [pre-study period or stage, hydro], oldest first; NaN where not given
    std_m3s: Floats
    history: Windows
    recent: RecentInflows
    autoregression: Autoregression | None = None
    annual: AnnualComponent | None = None
    external_m3s: Floats | None = None  # [scenario, stage, hydro]
    takes_external_moments: Bools | None = None  # [hydro]: its openings have the external series' mean and deviation
    adjustment: InflowAdjustment | None = None  # from a what-if


@dataclass(frozen=True)
class LoadInputs:
    """By [stage, bus], before block factors."""

    mean_mw: Floats
    std_mw: Floats
    random: Bools  # whether the load can differ from its mean, under any scheme in use
    external_mw: Floats | None = None  # [scenario, stage, bus]


@dataclass(frozen=True)
class SourceInputs:
    """Availability as a share of capacity, by [stage, source]; 1 ± 0 without statistics."""

    mean: Floats
    std: Floats
    external: Floats | None = None  # [scenario, stage, source]


@dataclass(frozen=True)
class CorrelationGroup:
    members: Ints  # ascending places in [hydros | buses | sources]
    matrix: Floats


@dataclass(frozen=True)
class Correlation:
    profiles: tuple[tuple[CorrelationGroup, ...], ...]
    profile_of_stage: tuple[int, ...]


@dataclass(frozen=True)
class UncertaintyInputs:
    inflow: InflowInputs
    load: LoadInputs
    sources: SourceInputs
    sources_with_statistics: Bools  # [stage, source], external values included
    noise_members: Ints  # the places in [hydros | buses | sources] that have noise, in the openings file's order
    correlation: Correlation | None = None
    openings: tuple[Floats, ...] | None = None  # by stage, [opening, noise member]
