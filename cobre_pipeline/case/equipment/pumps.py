"""Pumping stations."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.equipment.base import NO_BLOCKS, NO_POSITIONS, NO_VALUES, Equipment, ReadEarlier
from cobre_pipeline.case.equipment.entries import EquipmentEntry, same_ends
from cobre_pipeline.case.files.documents.fields import Id, NonNegative, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.resolving.inventory import NO_ID, Kind
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.resolver import Resolver, floats, positions, subjects


class FlowRange(Document):
    min_m3s: NonNegative
    max_m3s: UpperLimit


class PumpEntry(EquipmentEntry):
    bus_id: Id
    source_hydro_id: Id
    destination_hydro_id: Id
    consumption_mw_per_m3s: NonNegative
    flow: FlowRange


BOUNDS = Sparse(
    "constraints/pumping_bounds.parquet",
    "pumping_station_id",
    by_block={"min_m3s": "flow.min_m3s", "max_m3s": "flow.max_m3s"},
    older_id_column="station_id",
)
PUMP = Kind(
    name="pumps",
    noun="pump",
    file="system/pumping_stations.json",
    key="pumping_stations",
    model=PumpEntry,
    stand_ins={
        **dict.fromkeys(("bus_id", "source_hydro_id", "destination_hydro_id"), NO_ID),
        "consumption_mw_per_m3s": 0,
        "flow": {"min_m3s": 0, "max_m3s": 0},
    },
    tables=(BOUNDS,),
    faults=lambda pump: same_ends(pump, "source_hydro_id", "destination_hydro_id"),
    references={"bus": "buses", "source": "hydros", "destination": "hydros"},
)


@dataclass(frozen=True)
class Pumps(Equipment):
    bus: Ints
    source: Ints
    destination: Ints
    consumption_mw_per_m3s: Floats
    min_m3s: Floats  # [pump, block]
    max_m3s: Floats  # [pump, block]

    kind = PUMP

    @classmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        registry, pumps = case.system.pumps, case.inventory[PUMP]
        source = positions(case.system.hydros, (pump.source_hydro_id for pump in pumps))
        destination = positions(case.system.hydros, (pump.destination_hydro_id for pump in pumps))
        active, absent = case.in_service(pumps), earlier.absent_plants
        stranded, linked = np.zeros_like(active), (source != NOWHERE) & (destination != NOWHERE)
        stranded[linked] = active[linked] & (absent[source[linked]] | absent[destination[linked]])
        message = "the pump is in service in stages where one of its reservoirs does not exist; it is off in them."
        fix = "Give it the entry and exit stages of its plants."
        case.warn_about(PUMP.file, registry, stranded.any(axis=1), "entry_stage_id", message, fix)
        declared = floats(pump.flow.min_m3s for pump in pumps), floats(pump.flow.max_m3s for pump in pumps)
        flows = case.overrides(BOUNDS, registry).range_by_slot(subjects(registry), "m3s", *declared)
        min_m3s, max_m3s = (case.only_where(active & ~stranded, flow) for flow in flows)
        bus = positions(case.system.buses, (pump.bus_id for pump in pumps))
        consumption = floats(pump.consumption_mw_per_m3s for pump in pumps)
        return [cls(bus, source, destination, consumption, min_m3s[:, at], max_m3s[:, at]) for _, at in case.spans]

    @classmethod
    def none(cls) -> Self:
        return cls(NO_POSITIONS, NO_POSITIONS, NO_POSITIONS, NO_VALUES, NO_BLOCKS, NO_BLOCKS)
