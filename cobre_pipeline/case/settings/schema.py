"""config.json, with the keys of every generation."""

from typing import Annotated, Any, Literal

from pydantic import Field

from cobre_pipeline.case.files.documents.fields import Count, NonNegative, Positive
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.limits import MAX_SAMPLED_PATHS
from cobre_pipeline.case.settings.model import FitMethod, Scheme, SimulationModel

# A section that only steers the peer's algorithm: it is listed as unused, so its content is not checked.
Steering = dict[str, Any] | None
Year = Annotated[int, Field(ge=1, le=9999)]
Paths = Annotated[int, Field(ge=1, le=MAX_SAMPLED_PATHS)]


class YearRange(Document):
    first: Year = Field(alias="from")
    last: Year = Field(alias="to")


class IterationLimitRule(Document):
    type: Literal["iteration_limit"]
    limit: Count


class TimeLimitRule(Document):
    type: Literal["time_limit"]
    seconds: Positive


class BoundStallingRule(Document):
    type: Literal["bound_stalling"]
    iterations: Count
    tolerance: NonNegative


class GapRule(Document):
    type: Literal["gap"]
    tolerance: NonNegative | None = None
    relative_tolerance: NonNegative | None = None


class SimulationRule(Document):
    type: Literal["simulation"]
    replications: Paths
    period: Count
    bound_window: Count
    distance_tol: NonNegative
    bound_tol: NonNegative


Rule = IterationLimitRule | TimeLimitRule | BoundStallingRule | GapRule | SimulationRule


class ClassSource(Document):
    scheme: Scheme = "in_sample"


class OpeningsSource(Document):
    source: Literal["generated", "file"]


class ScenarioSource(Document):
    seed: int | None = None
    inflow: ClassSource | None = None
    load: ClassSource | None = None
    ncs: ClassSource | None = None
    historical_years: Annotated[tuple[Year, ...], Field(min_length=1)] | YearRange | None = None
    openings: OpeningsSource | None = None


class SampledPasses(Document):
    method: Literal["sampled"]
    forward_passes: Paths
    first_iteration_trial_storage: Literal["forward", "storage_grid"] | None = None


class EnumeratedPasses(Document):
    method: Literal["enumerated"]


class Training(Document):
    enabled: bool = True
    forward_passes: Paths | None = None
    selection: Annotated[SampledPasses | EnumeratedPasses, Field(discriminator="method")] | None = None
    seed: int | None = None
    tree_seed: int | None = None
    stopping_rules: tuple[Annotated[Rule, Field(discriminator="type")], ...]
    stopping_mode: Literal["any", "all"] = "any"
    scenario_source: ScenarioSource | None = None
    cut_formulation: str | None = None
    cut_selection: Steering = None
    forward_pass: Steering = None
    parallelism: Steering = None
    solver: Steering = None


class SampledScenarios(Document):
    method: Literal["sampled"]
    num_scenarios: Paths


class AllScenarios(Document):
    method: Literal["enumerated", "replay"]


class SimulationScheme(Document):
    type: Scheme = "in_sample"


class Simulation(Document):
    enabled: bool = False
    num_scenarios: Annotated[int, Field(ge=0, le=MAX_SAMPLED_PATHS)] = 2000
    selection: Annotated[SampledScenarios | AllScenarios, Field(discriminator="method")] | None = None
    sampling_scheme: SimulationScheme | None = None
    scenario_source: ScenarioSource | None = None
    production_model: SimulationModel = "case"
    stepped_rules: bool = True
    years: Positive | None = None
    policy_type: Literal["outer"] | None = None
    cut_set: Literal["all", "active"] | None = None
    io_channel_capacity: int | None = None
    output_mode: str | None = None
    output_path: str | None = None
    solver: Steering = None


class InflowNonNegativity(Document):
    method: Literal["none", "penalty", "truncation", "truncation_with_penalty"] | None = None
    penalty_cost: NonNegative | None = None


class InflowResidual(Document):
    distribution: Literal["normal", "lognormal_3p"] = "normal"


class Modeling(Document):
    inflow_non_negativity: InflowNonNegativity = Field(default_factory=InflowNonNegativity)
    inflow_residual: InflowResidual = Field(default_factory=InflowResidual)
    fpha_fit: FitMethod | None = None
    cost_scale_factor: Positive | None = None


class EstimationSection(Document):
    max_order: Annotated[int, Field(ge=0)] = 6
    order_selection: Literal["pacf", "pacf_annual", "fixed", "aic"] = "pacf"
    min_observations_per_season: Annotated[int, Field(ge=0)] = 30
    max_coefficient_magnitude: Positive | None = None
    history_years: YearRange | None = None


class BoundaryPolicy(Document):
    path: Annotated[str, Field(min_length=1)]
    strict: bool = False
    source_stage: int | None = None


class Policy(Document):
    boundary: BoundaryPolicy | None = None
    mode: Literal["fresh", "warm_start", "resume"] | None = None
    path: str | None = None
    validate_compatibility: bool | None = None
    checkpointing: Steering = None


class ConfigFile(Document):
    training: Training
    simulation: Simulation = Field(default_factory=Simulation)
    modeling: Modeling = Field(default_factory=Modeling)
    estimation: EstimationSection = Field(default_factory=EstimationSection)
    policy: Policy = Field(default_factory=Policy)
    version: str | None = None
    exports: Steering = None
    upper_bound_evaluation: Steering = None
