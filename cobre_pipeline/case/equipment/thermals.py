"""Thermal plants."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case import limits
from cobre_pipeline.case.conditions.state import COMMITMENT
from cobre_pipeline.case.equipment.base import NO_BLOCKS, NO_FLAGS, NO_POSITIONS, Equipment, ReadEarlier
from cobre_pipeline.case.equipment.entries import EquipmentEntry, PowerRange, falling_prices
from cobre_pipeline.case.files.documents.fields import Id, NonNegative, Positive, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.problems import Fault
from cobre_pipeline.case.resolving.inventory import NO_ID, Kind
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.resolver import Resolver, exceeds, floats, padded, positions, subjects

Lead = Annotated[int, Field(ge=1, le=limits.MAX_STAGES)]


class CostSegment(Document):
    capacity_mw: UpperLimit
    cost_per_mwh: NonNegative


class GnlConfig(Document):
    lag_stages: Lead


class AnticipatedConfig(Document):
    lead_stages: Lead | None = None
    lead_time_hours: Positive | None = None


class ThermalEntry(EquipmentEntry):
    bus_id: Id
    generation: PowerRange
    cost_per_mwh: NonNegative | None = None
    cost_segments: Annotated[tuple[CostSegment, ...], Field(min_length=1, max_length=limits.MAX_SEGMENTS)] | None = None
    gnl_config: GnlConfig | None = None
    anticipated_config: AnticipatedConfig | None = None


def _faults(thermal: ThermalEntry) -> Iterator[Fault]:
    segments, lead = thermal.cost_segments or (), thermal.anticipated_config
    yield from falling_prices("cost_segments", [segment.cost_per_mwh for segment in segments])
    if lead and (lead.lead_stages is None) == (lead.lead_time_hours is None):
        yield "anticipated_config", "the lead must be given in one way.", "Give lead_stages or lead_time_hours."


BOUNDS = Sparse(
    "constraints/thermal_bounds.parquet",
    "thermal_id",
    by_block={
        "cost_per_mwh": "cost_per_mwh",
        "min_generation_mw": "generation.min_mw",
        "max_generation_mw": "generation.max_mw",
    },
)
THERMAL = Kind(
    name="thermals",
    noun="thermal",
    file="system/thermals.json",
    key="thermals",
    model=ThermalEntry,
    stand_ins={"bus_id": NO_ID, "generation": {"min_mw": 0, "max_mw": 0}},
    tables=(BOUNDS,),
    faults=_faults,
    references={"bus": "buses"},
    states=(COMMITMENT,),
)


@dataclass(frozen=True)
class Thermals(Equipment):
    bus: Ints
    min_mw: Floats  # [thermal, block]
    max_mw: Floats  # [thermal, block]
    segment_mw: Floats  # [thermal, segment]; inf for a plant with one price, 0 for padding
    segment_cost_per_mwh: Floats  # [thermal, block, segment]
    stepped: Bools  # off or at least at `min_mw` in simulation; free to go down to 0 in training

    kind = THERMAL

    @classmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        registry, thermals = case.system.thermals, case.inventory[THERMAL]
        bounds, active = case.overrides(BOUNDS, registry), case.in_service(thermals)
        declared = floats(t.generation.min_mw for t in thermals), floats(t.generation.max_mw for t in thermals)
        output_mw = bounds.range_by_slot(subjects(registry), "generation_mw", *declared)
        min_mw, max_mw = _within_segments(case, *(case.only_where(active, mw) for mw in output_mw))
        curves = [thermal.cost_segments or () for thermal in thermals]
        segment_mw = padded([[s.capacity_mw for s in curve] if len(curve) > 1 else [np.inf] for curve in curves])
        declared_prices = padded(
            [[s.cost_per_mwh for s in c] or [t.cost_per_mwh or 0.0] for t, c in zip(thermals, curves, strict=True)]
        )
        prices = np.repeat(declared_prices[:, None, :], len(case.stage_of_slot), axis=1)
        prices[..., 0] = bounds.by_slot("cost_per_mwh", declared_prices[:, 0])
        bus = positions(case.system.buses, (thermal.bus_id for thermal in thermals))
        return [
            cls(bus, min_mw[:, slots], max_mw[:, slots], segment_mw, prices[:, slots], earlier.stepped_thermals)
            for _, slots in case.spans
        ]

    @classmethod
    def none(cls) -> Self:
        return cls(NO_POSITIONS, NO_BLOCKS, NO_BLOCKS, NO_BLOCKS, NO_BLOCKS[..., None], NO_FLAGS)


def _within_segments(case: Resolver, min_mw: Floats, max_mw: Floats) -> tuple[Floats, Floats]:
    """Output is the sum of the cost segments, so it cannot go past their total capacity."""
    registry = case.system.thermals
    totals = (sum(s.capacity_mw for s in t.cost_segments) if t.cost_segments else None for t in case.inventory[THERMAL])
    total_mw = floats(totals, np.inf)[:, None]
    unreachable = exceeds(min_mw, total_mw)
    for thermal in np.flatnonzero(unreachable.any(axis=1)):
        stages = case.stages_where(unreachable[thermal])
        message = f"the segments add up to {total_mw[thermal, 0]:g} MW, less than the minimum output in {stages}."
        case.problems.error(THERMAL.file, registry.subject(thermal), "cost_segments", message, "Extend the segments.")
    message = "the segments add up to less than the maximum output, which they therefore lower."
    short = exceeds(max_mw, total_mw).any(axis=1)
    case.warn_about(THERMAL.file, registry, short, "cost_segments", message, "Extend the last segment to use it all.")
    return np.minimum(min_mw, total_mw), np.minimum(max_mw, total_mw)
