"""Transmission lines."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.equipment.base import NO_BLOCKS, NO_POSITIONS, NO_VALUES, Equipment, ReadEarlier
from cobre_pipeline.case.equipment.entries import EquipmentEntry, same_ends
from cobre_pipeline.case.files.documents.fields import Id, NonNegative, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.resolving.inventory import NO_ID, Kind
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.resolver import Resolver, floats, positions


class LineCapacity(Document):
    direct_mw: UpperLimit
    reverse_mw: UpperLimit


class LineEntry(EquipmentEntry):
    source_bus_id: Id
    target_bus_id: Id
    capacity: LineCapacity
    losses_percent: Annotated[float, Field(ge=0, lt=100)] = 0.0
    exchange_cost: NonNegative | None = None


class ExchangeBlockFactor(Document):
    block_id: Id
    direct_factor: NonNegative
    reverse_factor: NonNegative


class ExchangeFactors(Document):
    line_id: Id
    stage_id: Id
    block_factors: tuple[ExchangeBlockFactor, ...]


class ExchangeFactorsFile(Document):
    exchange_factors: tuple[ExchangeFactors, ...]


BOUNDS = Sparse(
    "constraints/line_bounds.parquet",
    "line_id",
    by_block={"direct_mw": "capacity.direct_mw", "reverse_mw": "capacity.reverse_mw"},
)
PENALTIES = Sparse(
    "constraints/penalty_overrides_line.parquet",
    "line_id",
    by_stage={"exchange_cost": "exchange_cost"},
    defaults="line",
)
FACTORS = Sparse(
    "constraints/exchange_factors.json",
    "line_id",
    by_block={"direct_factor": None, "reverse_factor": None},
    document=ExchangeFactorsFile,
)
LINE = Kind(
    name="lines",
    noun="line",
    file="system/lines.json",
    key="lines",
    model=LineEntry,
    stand_ins={"source_bus_id": NO_ID, "target_bus_id": NO_ID, "capacity": {"direct_mw": 0, "reverse_mw": 0}},
    tables=(BOUNDS, PENALTIES, FACTORS),
    faults=lambda line: same_ends(line, "source_bus_id", "target_bus_id"),
    references={"source": "buses", "target": "buses"},
)


@dataclass(frozen=True)
class Lines(Equipment):
    source: Ints
    target: Ints
    direct_mw: Floats  # [line, block]
    reverse_mw: Floats  # [line, block]
    efficiency: Floats  # share of the flow that arrives
    cost_per_mwh: Floats

    kind = LINE

    @classmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        registry, lines = case.system.lines, case.inventory[LINE]
        if len(case.system.buses) > 1 and not case.files.exists(LINE.file):
            message = "there is no such file, so each bus must meet its load alone."
            case.problems.warn(LINE.file, "", "", message, "Add the lines, or an empty list if that is meant.")
        bounds, factors = case.overrides(BOUNDS, registry), case.overrides(FACTORS, registry)
        direct_mw, reverse_mw = (
            case.only_where(
                case.in_service(lines),
                bounds.by_slot(f"{way}_mw", floats(getattr(line.capacity, f"{way}_mw") for line in lines))
                * factors.by_slot(f"{way}_factor", np.ones(len(lines))),
            )
            for way in ("direct", "reverse")
        )
        declared_cost = floats((line.exchange_cost for line in lines), case.penalties.line.exchange_cost)
        cost = case.overrides(PENALTIES, registry).by_stage("exchange_cost", declared_cost)
        source = positions(case.system.buses, (line.source_bus_id for line in lines))
        target = positions(case.system.buses, (line.target_bus_id for line in lines))
        efficiency = 1.0 - floats(line.losses_percent for line in lines) / 100.0
        return [
            cls(source, target, direct_mw[:, slots], reverse_mw[:, slots], efficiency, cost[:, stage])
            for stage, slots in case.spans
        ]

    @classmethod
    def none(cls) -> Self:
        return cls(NO_POSITIONS, NO_POSITIONS, NO_BLOCKS, NO_BLOCKS, NO_VALUES, NO_VALUES)
