"""Batteries."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.conditions.state import CHARGE, StateKey
from cobre_pipeline.case.equipment.base import NO_POSITIONS, NO_VALUES, Equipment, ReadEarlier
from cobre_pipeline.case.equipment.entries import EquipmentEntry
from cobre_pipeline.case.files.documents.fields import Id, NonNegative, Share, UpperLimit
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.problems import Fault
from cobre_pipeline.case.resolving.inventory import NO_ID, Kind
from cobre_pipeline.case.resolving.resolver import Resolver, floats, positions


class BatteryCapacity(Document):
    min_energy_mwh: NonNegative = 0.0
    max_energy_mwh: NonNegative


class BatteryPower(Document):
    max_charge_mw: UpperLimit
    max_discharge_mw: UpperLimit


class BatteryEfficiency(Document):
    charge: Share
    discharge: Share


class BatteryEntry(EquipmentEntry):
    bus_id: Id
    capacity: BatteryCapacity
    power: BatteryPower
    efficiency: BatteryEfficiency
    initial_energy_mwh: NonNegative | None = None


def _faults(battery: BatteryEntry) -> Iterator[Fault]:
    low, high, initial = battery.capacity.min_energy_mwh, battery.capacity.max_energy_mwh, battery.initial_energy_mwh
    if initial is not None and low <= high and not low <= initial <= high:
        message = f"{initial:g} is outside the battery's capacity, {low:g} to {high:g} MWh."
        yield "initial_energy_mwh", message, "Give a charge within the capacity."


BATTERY = Kind(
    name="batteries",
    noun="battery",
    file="system/batteries.json",
    key="batteries",
    model=BatteryEntry,
    stand_ins={
        "bus_id": NO_ID,
        "capacity": {"max_energy_mwh": 0},
        "power": {"max_charge_mw": 0, "max_discharge_mw": 0},
        "efficiency": {"charge": 1, "discharge": 1},
    },
    faults=_faults,
    references={"bus": "buses"},
    states=(CHARGE,),
)


@dataclass(frozen=True)
class Batteries(Equipment):
    """Out of service, a battery has no power limits left and keeps its charge."""

    bus: Ints
    min_energy_mwh: Floats
    max_energy_mwh: Floats
    max_charge_mw: Floats
    max_discharge_mw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats

    kind = BATTERY

    @classmethod
    def read(cls, case: Resolver, earlier: ReadEarlier) -> list[Self]:
        batteries = case.inventory[BATTERY]
        bus = positions(case.system.buses, (battery.bus_id for battery in batteries))
        energy_mwh = (
            floats(b.capacity.min_energy_mwh for b in batteries),
            floats(b.capacity.max_energy_mwh for b in batteries),
        )
        charge_mw = floats(battery.power.max_charge_mw for battery in batteries)
        discharge_mw = floats(battery.power.max_discharge_mw for battery in batteries)
        efficiency = floats(b.efficiency.charge for b in batteries), floats(b.efficiency.discharge for b in batteries)
        return [
            cls(bus, *energy_mwh, charge_mw * active, discharge_mw * active, *efficiency)
            for active in case.in_service(batteries).T
        ]

    @classmethod
    def none(cls) -> Self:
        return cls(NO_POSITIONS, *[NO_VALUES] * 6)

    @staticmethod
    def initial_state(case: Resolver) -> dict[StateKey, float]:
        return {
            StateKey(CHARGE, b.id): b.capacity.min_energy_mwh if b.initial_energy_mwh is None else b.initial_energy_mwh
            for b in case.inventory[BATTERY]
        }
