"""Non-controllable sources: wind, sun, small hydro."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.equipment.base import NO_BLOCKS, NO_FLAGS, NO_POSITIONS, NO_VALUES, Equipment, ReadEarlier
from cobre_pipeline.case.equipment.entries import BlockFactor, EquipmentEntry
from cobre_pipeline.case.files.documents.fields import Id, NonNegative
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.resolving.inventory import NO_ID, Kind
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.resolver import Resolver, floats, positions


class SourceEntry(EquipmentEntry):
    bus_id: Id
    max_generation_mw: NonNegative
    curtailment_cost: NonNegative | None = None
    allow_curtailment: bool = True


class SourceFactors(Document):
    ncs_id: Id
    stage_id: Id
    block_factors: tuple[BlockFactor, ...]


class SourceFactorsFile(Document):
    non_controllable_factors: tuple[SourceFactors, ...]


BOUNDS = Sparse("constraints/ncs_bounds.parquet", "ncs_id", by_block={"available_generation_mw": "max_generation_mw"})
PENALTIES = Sparse(
    "constraints/penalty_overrides_ncs.parquet",
    "ncs_id",
    by_stage={"curtailment_cost": "curtailment_cost"},
    defaults="non_controllable_source",
)
FACTORS = Sparse(
    "scenarios/non_controllable_factors.json", "ncs_id", by_block={"factor": None}, document=SourceFactorsFile
)
SOURCE = Kind(
    name="sources",
    noun="source",
    file="system/non_controllable_sources.json",
    key="non_controllable_sources",
    model=SourceEntry,
    stand_ins={"bus_id": NO_ID, "max_generation_mw": 0},
    tables=(BOUNDS, PENALTIES, FACTORS),
    references={"bus": "buses"},
)


@dataclass(frozen=True)
class Sources(Equipment):
    """What is available is `scale_mw` times the stage's realized availability."""

    bus: Ints
    scale_mw: Floats  # [source, block]: capacity (or its stage bound) × block factor
    curtailable: Bools
    curtailment_cost_per_mwh: Floats

    kind = SOURCE

    @classmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        registry, sources = case.system.sources, case.inventory[SOURCE]
        bounds = case.overrides(BOUNDS, registry)
        capacity_mw = bounds.by_slot("available_generation_mw", floats(source.max_generation_mw for source in sources))
        if (with_statistics := earlier.sources_with_statistics) is not None:
            both = bounds.given("available_generation_mw", len(sources)) & with_statistics.T[:, case.stage_of_slot]
            message = "the source has availability statistics too; they are applied as shares of this bound."
            fix = "Remove the bound if the statistics are meant as shares of max_generation_mw."
            case.warn_about(bounds.file, registry, both.any(axis=1), "available_generation_mw", message, fix)
        factor = case.overrides(FACTORS, registry).by_slot("factor", np.ones(len(sources)))
        scale_mw = case.only_where(case.in_service(sources), capacity_mw * factor)
        default_cost = case.penalties.non_controllable_source.curtailment_cost
        declared_cost = floats((source.curtailment_cost for source in sources), default_cost)
        cost = case.overrides(PENALTIES, registry).by_stage("curtailment_cost", declared_cost)
        bus = positions(case.system.buses, (source.bus_id for source in sources))
        curtailable = np.array([source.allow_curtailment for source in sources], dtype=bool)
        return [cls(bus, scale_mw[:, slots], curtailable, cost[:, stage]) for stage, slots in case.spans]

    @classmethod
    def none(cls) -> Self:
        return cls(NO_POSITIONS, NO_BLOCKS, NO_FLAGS, NO_VALUES)
