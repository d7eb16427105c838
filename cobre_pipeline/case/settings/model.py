"""How a case asks to be trained and simulated."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Scheme = Literal["in_sample", "out_of_sample", "external", "historical"]
SamplingMethod = Literal["saa", "lhs", "qmc_sobol", "qmc_halton", "historical_residuals"]
# "truncation_with_penalty" is the older free truncation plus a priced slack; "capped_penalty" is its v0.23 meaning.
NegativeInflows = Literal["none", "penalty", "truncation", "truncation_with_penalty", "capped_penalty"]
TrainedInflows = Literal["case", "convex"]  # "convex" trains on a model that is linear in its lags
FitMethod = Literal["worst_case", "mse", "optimized"]
SimulationModel = Literal["case", "constant_productivity", "linearized_head", "fpha", "exact"]


@dataclass(frozen=True)
class Risk:
    """(1 − weight)·E + weight·CVaR, over the worst `alpha` share of outcomes."""

    weight: float = 0.0
    alpha: float = 1.0


@dataclass(frozen=True)
class IterationLimit:
    limit: int


@dataclass(frozen=True)
class TimeLimit:
    seconds: float


@dataclass(frozen=True)
class BoundStalling:
    iterations: int
    tolerance: float


@dataclass(frozen=True)
class Gap:
    tolerance: float | None
    relative_tolerance_percent: float | None


@dataclass(frozen=True)
class SimulationStalling:
    """Every `period` iterations, once the bound is steady, stop if simulated stage costs are steady too."""

    replications: int
    period: int
    bound_window: int
    distance_tolerance: float
    bound_tolerance: float


StoppingRule = IterationLimit | TimeLimit | BoundStalling | Gap | SimulationStalling


@dataclass(frozen=True)
class Sampling:
    """Where the paths of forward passes, or of the simulation, come from."""

    seed: int = 42
    inflow: Scheme = "in_sample"
    load: Scheme = "in_sample"
    sources: Scheme = "in_sample"
    historical_years: tuple[int, ...] | None = None

    @property
    def schemes(self) -> tuple[Scheme, Scheme, Scheme]:
        return self.inflow, self.load, self.sources


@dataclass(frozen=True)
class Estimation:
    max_order: int = 6
    annual_component: bool = False
    min_observations_per_season: int = 30
    max_coefficient_magnitude: float | None = None
    history_years: tuple[int, int] | None = None  # inclusive


@dataclass(frozen=True)
class ScenarioSettings:
    """What shapes the inflow model and the openings."""

    openings: tuple[int, ...]  # by stage
    methods: tuple[SamplingMethod, ...]  # by stage
    tree_seed: int = 42
    openings_from_file: bool = False
    negative_inflows: NegativeInflows = "penalty"
    lognormal_residuals: bool = False
    estimation: Estimation = field(default_factory=Estimation)
    inflow_model: TrainedInflows = "case"


@dataclass(frozen=True)
class Boundary:
    """Terminal cuts from the policy of another study."""

    path: Path
    strict: bool = False


@dataclass(frozen=True)
class TrainingSettings:
    forward_passes: int  # unused when `enumerated`
    stopping_rules: tuple[StoppingRule, ...]
    stop_when_all: bool = False  # all rules but the iteration limit, which always caps the run
    enumerated: bool = False
    enabled: bool = True
    sampling: Sampling = field(default_factory=Sampling)
    boundary: Boundary | None = None
    accelerate: bool = True  # False trains on the true LP alone, with ordinary cuts
    policy: Path | None = None  # to simulate, without training
    warm_start: Path | None = None  # the policy that training starts from


@dataclass(frozen=True)
class SimulationSettings:
    enabled: bool = False
    scenarios: int = 2000  # used when `selection` is "sampled"
    selection: Literal["sampled", "enumerated", "replay"] = "sampled"
    sampling: Sampling = field(default_factory=Sampling)
    production_model: SimulationModel = "case"
    stepped_rules: bool = True  # False keeps the linear forms of training
    years: float | None = None  # of a cyclic horizon to simulate; None is one pass through the stages


@dataclass(frozen=True)
class Settings:
    scenarios: ScenarioSettings
    training: TrainingSettings
    simulation: SimulationSettings
    fit_method: FitMethod
