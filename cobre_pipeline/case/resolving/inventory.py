"""The entities of a case as declared, in order of id."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cobre_pipeline.case.diagnostics.recover import faulty_keys, recovered
from cobre_pipeline.case.equipment import schema as equipment
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.schema import HydroEntry, TurbineLimits
from cobre_pipeline.case.system import Registry, System

_NO_POWER = {"min_mw": 0, "max_mw": 0}
NO_ID = -(2**31 - 1)


class Kind(NamedTuple):
    noun: str
    file: str
    key: str
    model: type[Document]
    required: bool
    stand_ins: Mapping[str, Any]  # for the required fields of a faulty entry


BUS = Kind("bus", "system/buses.json", "buses", equipment.BusEntry, True, {})
HYDRO = Kind(
    *("hydro", "system/hydros.json", "hydros", HydroEntry, True),
    {
        "reservoir": {"min_storage_hm3": 0, "max_storage_hm3": 0},
        "outflow": {"min_outflow_m3s": 0},
        "generation": {"model": "constant_productivity", **dict.fromkeys(TurbineLimits.model_fields, 0)},
    },
)
THERMAL = Kind(
    *("thermal", "system/thermals.json", "thermals", equipment.ThermalEntry, True),
    {"bus_id": NO_ID, "generation": _NO_POWER},
)
LINE = Kind(
    *("line", "system/lines.json", "lines", equipment.LineEntry, True),
    {"source_bus_id": NO_ID, "target_bus_id": NO_ID, "capacity": {"direct_mw": 0, "reverse_mw": 0}},
)
SOURCE = Kind(
    *("source", "system/non_controllable_sources.json", "non_controllable_sources", equipment.SourceEntry, False),
    {"bus_id": NO_ID, "max_generation_mw": 0},
)
CONTRACT = Kind(
    *("contract", "system/energy_contracts.json", "contracts", equipment.ContractEntry, False),
    {"bus_id": NO_ID, "type": "import", "price_per_mwh": 0, "limits": _NO_POWER},
)
PUMP = Kind(
    *("pump", "system/pumping_stations.json", "pumping_stations", equipment.PumpEntry, False),
    {
        **dict.fromkeys(("bus_id", "source_hydro_id", "destination_hydro_id"), NO_ID),
        "consumption_mw_per_m3s": 0,
        "flow": {"min_m3s": 0, "max_m3s": 0},
    },
)
BATTERY = Kind(
    *("battery", "system/batteries.json", "batteries", equipment.BatteryEntry, False),
    {
        "bus_id": NO_ID,
        "capacity": {"max_energy_mwh": 0},
        "power": {"max_charge_mw": 0, "max_discharge_mw": 0},
        "efficiency": {"charge": 1, "discharge": 1},
    },
)
KINDS = (BUS, HYDRO, THERMAL, LINE, SOURCE, CONTRACT, PUMP, BATTERY)


@dataclass(frozen=True)
class Inventory:
    """A faulty entry keeps its place, with stand-in values, so that references to it stay valid."""

    buses: tuple[equipment.BusEntry, ...]
    hydros: tuple[HydroEntry, ...]
    thermals: tuple[equipment.ThermalEntry, ...]
    lines: tuple[equipment.LineEntry, ...]
    sources: tuple[equipment.SourceEntry, ...]
    contracts: tuple[equipment.ContractEntry, ...]
    pumps: tuple[equipment.PumpEntry, ...]
    batteries: tuple[equipment.BatteryEntry, ...]
    system: System
    faulty: Mapping[tuple[str, int], frozenset[str]]  # by noun and id, the keys that were refused
    incomplete: frozenset[str]  # the nouns whose file could not be read, so that any id may exist


def read_inventory(files: CaseFiles) -> Inventory:
    entries: list[Any] = []
    faulty, incomplete = dict[tuple[str, int], frozenset[str]](), set[str]()
    for kind in KINDS:
        required = kind.required and not (kind is LINE and len(entries[0]) <= 1)  # one bus needs no lines
        found = files.entities(kind.file, kind.key, kind.model, kind.noun, required)
        by_id: dict[int, Any] = {vars(entry)["id"]: entry for entry in found.valid}
        for id_, data in _broken_entries(files.raw(kind.file), kind, found.broken_ids).items():
            by_id[id_] = recovered(data, kind.model, {"id": id_, "name": "", **kind.stand_ins})
            faulty[kind.noun, id_] = frozenset(faulty_keys(data, kind.model))
        entries.append(tuple(by_id[id_] for id_ in sorted(by_id)))
        if not found.complete:
            incomplete.add(kind.noun)
    registries = [_registry(kind, listed) for kind, listed in zip(KINDS, entries, strict=True)]
    system = System(*registries, constraints=Registry("constraint"))  # type: ignore[misc]
    return Inventory(*entries, system=system, faulty=faulty, incomplete=frozenset(incomplete))  # type: ignore[misc]


def _registry(kind: Kind, entries: Sequence[equipment.Entity]) -> Registry:
    return Registry(kind.noun, tuple(entry.id for entry in entries), tuple(entry.name for entry in entries))


def _broken_entries(data: Any, kind: Kind, broken_ids: frozenset[int]) -> dict[int, dict[str, Any]]:
    listed = reversed(data[kind.key]) if broken_ids else ()
    numbered = (entry for entry in listed if isinstance(entry, dict) and type(entry.get("id")) in (int, float))
    return {int(entry["id"]): entry for entry in numbered if entry["id"] in broken_ids}
