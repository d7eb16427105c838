"""stages.json, with the keys of every generation."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from cobre_pipeline.case import limits
from cobre_pipeline.case.files.documents.fields import Dated, Hours, Id, Name, NonNegative, Share
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.settings.model import SamplingMethod

Month = Annotated[int, Field(ge=1, le=12)]
Day = Annotated[int, Field(ge=1, le=31)]
Openings = Annotated[int, Field(ge=1, le=limits.MAX_OPENINGS)]
_FEW_STAGES = Field(max_length=limits.MAX_STAGES)


class Transition(Document):
    source_id: Id
    target_id: Id
    probability: float
    annual_discount_rate_override: NonNegative | None = None


class ThermalCost(Document):
    thermal_id: Id
    cost_per_mwh: NonNegative


class NodeEntry(Document):
    id: Id
    stage_id: Id
    scenario_id: Id | None = None
    scenario_ids: Annotated[tuple[Id, ...], Field(min_length=1, max_length=limits.MAX_OPENINGS)] | None = None
    thermal_costs: tuple[ThermalCost, ...] = ()
    initial_probability: Annotated[float, Field(ge=0, le=1)] | None = None
    label: str | None = None

    @property
    def scenarios(self) -> tuple[int, ...]:
        return self.scenario_ids or (() if self.scenario_id is None else (self.scenario_id,))


class GraphSection(Document):
    type: Literal["finite_horizon", "cyclic"]
    annual_discount_rate: NonNegative
    transitions: tuple[Transition, ...] | None = None
    nodes: tuple[NodeEntry, ...] | None = None


class SeasonEntry(Document):
    id: Id
    label: Name
    month_start: Month
    day_start: Day | None = None
    month_end: Month | None = None
    day_end: Day | None = None


class SeasonDefinitions(Document):
    cycle_type: Literal["monthly", "weekly", "custom"]
    seasons: tuple[SeasonEntry, ...]


class PeriodEntry(Dated):
    id: Id


class PreStudyEntry(PeriodEntry):
    season_id: Id | None = None


class Block(Document):
    id: Id
    name: Name
    hours: Hours


class Cvar(Document):
    alpha: Share
    weight: float = Field(alias="lambda", ge=0, le=1)


class RiskMeasure(Document):
    cvar: Cvar


class StateVariables(Document):
    storage: bool = True
    inflow_lags: bool = False


class StageEntry(PeriodEntry):
    season_id: Id | None = None
    blocks: Annotated[tuple[Block, ...], Field(min_length=1, max_length=limits.MAX_BLOCKS)]
    num_scenarios: Openings | None = None
    num_openings: Openings | None = None
    block_mode: Literal["parallel", "chronological"] = "parallel"
    state_variables: StateVariables | None = None
    risk_measure: RiskMeasure | None = None
    sampling_method: Literal[SamplingMethod, "selective"] = "saa"
    annual_discount_rate_override: NonNegative | None = None

    @field_validator("risk_measure", mode="before")
    @classmethod
    def _expectation_is_no_measure(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value.lower() != "expectation":
            raise ValueError('the risk measure must be "expectation" or {"cvar": {"alpha": ..., "lambda": ...}}')
        return None


class ForwardSource(Document):
    sampling_scheme: Literal["in_sample", "external", "historical"]
    seed: int | None = None
    selection_mode: Literal["random", "sequential"] | None = None


class StagesFile(Document):
    policy_graph: GraphSection
    stages: Annotated[tuple[StageEntry, ...], Field(min_length=1, max_length=limits.MAX_STAGES)]
    season_definitions: SeasonDefinitions | None = None
    scenario_source: ForwardSource | None = None
    pre_study_stages: Annotated[tuple[PreStudyEntry, ...], _FEW_STAGES] | None = None
    post_study_water_stages: Annotated[tuple[PeriodEntry, ...], _FEW_STAGES] | None = None
    post_study_thermal_stages: Annotated[tuple[PeriodEntry, ...], _FEW_STAGES] | None = None
