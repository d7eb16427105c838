"""`system/hydros.json` in every generation. Rules that span fields or generations are the readers'."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from cobre_pipeline.case.files.documents.fields import Id, Name, NonNegative, Signed, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.plant import ProductionModel

Coefficients = Annotated[tuple[Signed, ...], Field(min_length=1, max_length=10)]  # constant term first
Monthly = Annotated[tuple[Signed, ...], Field(min_length=12, max_length=12)]  # January first


class Reservoir(Document):
    min_storage_hm3: NonNegative
    max_storage_hm3: NonNegative
    spillway_crest_hm3: NonNegative | None = None


class Outflow(Document):
    min_outflow_m3s: NonNegative
    max_outflow_m3s: UpperLimit | None = None


class Spillage(Document):
    min_spillage_m3s: NonNegative | None = None
    max_spillage_m3s: UpperLimit | None = None


class TurbineLimits(Document):
    min_turbined_m3s: NonNegative
    max_turbined_m3s: NonNegative
    min_generation_mw: NonNegative
    max_generation_mw: UpperLimit


class HydroGeneration(TurbineLimits):
    model: ProductionModel
    productivity_mw_per_m3s: NonNegative | None = None


class UnitGroup(TurbineLimits):
    id: Id
    name: Name
    bus_id: Id


class Polynomial(Document):
    type: Literal["polynomial"]
    coefficients: Coefficients


class TailracePoint(Document):
    outflow_m3s: NonNegative
    height_m: Signed


class PiecewiseTailrace(Document):
    type: Literal["piecewise"]
    points: Annotated[tuple[TailracePoint, ...], Field(min_length=1)]


class FactorLosses(Document):
    type: Literal["factor"]
    value: Annotated[float, Field(ge=0, lt=1)]


class ConstantLosses(Document):
    type: Literal["constant"]
    value_m: NonNegative


class ConstantEfficiency(Document):
    type: Literal["constant"]
    value: Annotated[float, Field(gt=0, le=1)]


class HillChart(Document):
    """r₀ + r₁·q + r₂·h + r₃·q·h + r₄·q² + r₅·h², in turbined flow and net head."""

    type: Literal["hill_chart"]
    coefficients: Annotated[tuple[Signed, ...], Field(min_length=6, max_length=6)]


class Evaporation(Document):
    coefficients_mm: Monthly
    reference_volumes_hm3: Monthly | None = None


class Diversion(Document):
    downstream_id: Id
    max_flow_m3s: UpperLimit | None = None


class Filling(Document):
    start_stage_id: Id
    filling_inflow_m3s: NonNegative | None = None  # v0.1 and v0.5
    filling_min_rate_m3s: NonNegative | None = None


class Influence(Document):
    hydro_id: Id
    factor: NonNegative


class TailraceFlowEntry(Document):
    own_outflow_factor: NonNegative | None = None
    outflow_influences: tuple[Influence, ...] = ()
    incremental_inflow_influences: tuple[Influence, ...] = ()


class HydroPenaltyOverrides(Document):
    spillage_cost: NonNegative | None = None
    diversion_cost: NonNegative | None = None
    fpha_turbined_cost: NonNegative | None = None  # v0.1 and v0.5
    turbined_cost: NonNegative | None = None
    storage_violation_below_cost: NonNegative | None = None
    filling_target_violation_cost: NonNegative | None = None
    turbined_violation_below_cost: NonNegative | None = None
    outflow_violation_below_cost: NonNegative | None = None
    outflow_violation_above_cost: NonNegative | None = None
    generation_violation_below_cost: NonNegative | None = None
    fpha_violation_cost: NonNegative | None = None
    evaporation_violation_cost: NonNegative | None = None
    evaporation_violation_pos_cost: NonNegative | None = None
    evaporation_violation_neg_cost: NonNegative | None = None
    water_withdrawal_violation_cost: NonNegative | None = None
    water_withdrawal_violation_pos_cost: NonNegative | None = None
    water_withdrawal_violation_neg_cost: NonNegative | None = None
    inflow_nonnegativity_cost: NonNegative | None = None


class HydroEntry(Document):
    id: Id
    name: Name
    operational_start_date: date | None = None
    entry_stage_id: Id | None = None
    exit_stage_id: Id | None = None
    bus_id: Id | None = None  # v0.1 and v0.5; later generations have `unit_groups`
    unit_groups: tuple[UnitGroup, ...] | None = None
    downstream_id: Id | None = None
    travel_time_hours: NonNegative | None = None
    reservoir: Reservoir
    outflow: Outflow
    spillage: Spillage | None = None
    generation: HydroGeneration
    diversion: Diversion | None = None
    filling: Filling | None = None
    penalties: HydroPenaltyOverrides | None = None
    evaporation: Evaporation | None = None
    forebay: Polynomial | None = None
    tailrace: Annotated[Polynomial | PiecewiseTailrace, Field(discriminator="type")] | None = None
    tailrace_flow: TailraceFlowEntry | None = None
    hydraulic_losses: Annotated[FactorLosses | ConstantLosses | Polynomial, Field(discriminator="type")] | None = None
    efficiency: Annotated[ConstantEfficiency | HillChart, Field(discriminator="type")] | None = None
    specific_productivity_mw_per_m3s_per_m: NonNegative | None = None
