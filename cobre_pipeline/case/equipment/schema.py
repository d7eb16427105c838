"""The entries of the files under system/, other than hydro plants, with the keys of every generation."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from cobre_pipeline.case import limits
from cobre_pipeline.case.files.documents.fields import Id, Name, NonNegative, Positive, Share, Signed, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document

Lead = Annotated[int, Field(ge=1, le=limits.MAX_STAGES)]


class Entity(Document):
    id: Id
    name: Name
    operational_start_date: date | None = None  # only a sort key in the peer


class Equipment(Entity):
    entry_stage_id: Id | None = None
    exit_stage_id: Id | None = None


class DeficitSegment(Document):
    depth_mw: UpperLimit | None = None
    cost: NonNegative


DeficitSegments = Annotated[tuple[DeficitSegment, ...], Field(min_length=1, max_length=limits.MAX_SEGMENTS)]


class BusEntry(Entity):
    deficit_segments: DeficitSegments | None = None


class LineCapacity(Document):
    direct_mw: UpperLimit
    reverse_mw: UpperLimit


class LineEntry(Equipment):
    source_bus_id: Id
    target_bus_id: Id
    capacity: LineCapacity
    losses_percent: Annotated[float, Field(ge=0, lt=100)] = 0.0
    exchange_cost: NonNegative | None = None


class PowerRange(Document):
    min_mw: NonNegative
    max_mw: UpperLimit


class CostSegment(Document):
    capacity_mw: UpperLimit
    cost_per_mwh: NonNegative


class GnlConfig(Document):
    lag_stages: Lead


class AnticipatedConfig(Document):
    lead_stages: Lead | None = None
    lead_time_hours: Positive | None = None


class ThermalEntry(Equipment):
    bus_id: Id
    generation: PowerRange
    cost_per_mwh: NonNegative | None = None
    cost_segments: Annotated[tuple[CostSegment, ...], Field(min_length=1, max_length=limits.MAX_SEGMENTS)] | None = None
    gnl_config: GnlConfig | None = None
    anticipated_config: AnticipatedConfig | None = None


class SourceEntry(Equipment):
    bus_id: Id
    max_generation_mw: NonNegative
    curtailment_cost: NonNegative | None = None
    allow_curtailment: bool = True


class FlowRange(Document):
    min_m3s: NonNegative
    max_m3s: UpperLimit


class PumpEntry(Equipment):
    bus_id: Id
    source_hydro_id: Id
    destination_hydro_id: Id
    consumption_mw_per_m3s: NonNegative
    flow: FlowRange


class ContractEntry(Equipment):
    bus_id: Id
    type: Literal["import", "export"]
    price_per_mwh: Signed
    limits: PowerRange


class BatteryCapacity(Document):
    min_energy_mwh: NonNegative = 0.0
    max_energy_mwh: NonNegative


class BatteryPower(Document):
    max_charge_mw: UpperLimit
    max_discharge_mw: UpperLimit


class BatteryEfficiency(Document):
    charge: Share
    discharge: Share


class BatteryEntry(Equipment):
    bus_id: Id
    capacity: BatteryCapacity
    power: BatteryPower
    efficiency: BatteryEfficiency
    initial_energy_mwh: NonNegative | None = None
