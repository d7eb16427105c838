"""Non-controllable sources, contracts, pumps and batteries, by stage."""

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.equipment.model import Batteries, Contracts, Pumps, Sources
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.resolving import overrides
from cobre_pipeline.case.resolving.inventory import PUMP
from cobre_pipeline.case.resolving.resolver import Resolver, floats, labels, positions


def read_sources(case: Resolver, with_statistics: Bools | None) -> list[Sources]:
    """`with_statistics` is by [stage, source], or None if the scenario files could not be read."""
    registry, sources = case.system.sources, case.inventory.sources
    bounds = case.overrides(overrides.SOURCE_BOUNDS, registry)
    capacity_mw = bounds.by_slot("available_generation_mw", floats(source.max_generation_mw for source in sources))
    if with_statistics is not None:
        both = bounds.given("available_generation_mw", len(sources)) & with_statistics.T[:, case.stage_of_slot]
        message = "the source has availability statistics too; they are applied as shares of this bound."
        fix = "Remove the bound if the statistics are meant as shares of max_generation_mw."
        case.warn_about(bounds.file, registry, both.any(axis=1), "available_generation_mw", message, fix)
    factor = case.overrides(overrides.SOURCE_FACTORS, registry).by_slot("factor", np.ones(len(sources)))
    scale_mw = case.only_where(case.in_service(sources), capacity_mw * factor)
    default_cost = case.penalties.non_controllable_source.curtailment_cost
    declared_cost = floats((source.curtailment_cost for source in sources), default_cost)
    cost = case.overrides(overrides.SOURCE_PENALTIES, registry).by_stage("curtailment_cost", declared_cost)
    bus = positions(case.system.buses, (source.bus_id for source in sources))
    curtailable = np.array([source.allow_curtailment for source in sources], dtype=bool)
    return [Sources(bus, scale_mw[:, slots], curtailable, cost[:, stage]) for stage, slots in case.spans]


def read_contracts(case: Resolver) -> list[Contracts]:
    registry, contracts = case.system.contracts, case.inventory.contracts
    bounds, active = case.overrides(overrides.CONTRACT_BOUNDS, registry), case.in_service(contracts)
    declared = floats(c.limits.min_mw for c in contracts), floats(c.limits.max_mw for c in contracts)
    min_mw, max_mw = (case.only_where(active, mw) for mw in bounds.range_by_slot(labels(registry), "mw", *declared))
    price = bounds.by_slot("price_per_mwh", floats(contract.price_per_mwh for contract in contracts))
    bus = positions(case.system.buses, (contract.bus_id for contract in contracts))
    is_import = np.array([contract.type == "import" for contract in contracts], dtype=bool)
    return [Contracts(bus, is_import, min_mw[:, slots], max_mw[:, slots], price[:, slots]) for _, slots in case.spans]


def read_pumps(case: Resolver, absent_plants: Bools) -> list[Pumps]:
    registry, pumps = case.system.pumps, case.inventory.pumps
    source = positions(case.system.hydros, (pump.source_hydro_id for pump in pumps))
    destination = positions(case.system.hydros, (pump.destination_hydro_id for pump in pumps))
    active = case.in_service(pumps)
    stranded, linked = np.zeros_like(active), (source != NOWHERE) & (destination != NOWHERE)
    stranded[linked] = active[linked] & (absent_plants[source[linked]] | absent_plants[destination[linked]])
    message = "the pump is in service in stages where one of its reservoirs does not exist; it is off in those stages."
    fix = "Give it the entry and exit stages of its plants."
    case.warn_about(PUMP.file, registry, stranded.any(axis=1), "entry_stage_id", message, fix)
    declared = floats(pump.flow.min_m3s for pump in pumps), floats(pump.flow.max_m3s for pump in pumps)
    limits = case.overrides(overrides.PUMP_BOUNDS, registry).range_by_slot(labels(registry), "m3s", *declared)
    min_m3s, max_m3s = (case.only_where(active & ~stranded, flow) for flow in limits)
    bus = positions(case.system.buses, (pump.bus_id for pump in pumps))
    consumption = floats(pump.consumption_mw_per_m3s for pump in pumps)
    return [Pumps(bus, source, destination, consumption, min_m3s[:, at], max_m3s[:, at]) for _, at in case.spans]


def read_batteries(case: Resolver) -> list[Batteries]:
    batteries = case.inventory.batteries
    bus = positions(case.system.buses, (battery.bus_id for battery in batteries))
    energy_mwh = (
        floats(b.capacity.min_energy_mwh for b in batteries),
        floats(b.capacity.max_energy_mwh for b in batteries),
    )
    charge_mw = floats(battery.power.max_charge_mw for battery in batteries)
    discharge_mw = floats(battery.power.max_discharge_mw for battery in batteries)
    efficiency = floats(b.efficiency.charge for b in batteries), floats(b.efficiency.discharge for b in batteries)
    return [
        Batteries(bus, *energy_mwh, charge_mw * active, discharge_mw * active, *efficiency)
        for active in case.in_service(batteries).T
    ]
