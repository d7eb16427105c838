"""Pumping stations."""

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.equipment.model import Pumps
from cobre_pipeline.lp.build.builder import StageBuilder, entities


def add_pumps(lp: StageBuilder, pumps: Pumps, hydro_absent: Bools) -> None:
    """Move water uphill, drawing consumption × flow from the bus; no cost of its own."""
    connected = ~(hydro_absent[pumps.source] | hydro_absent[pumps.destination])
    who = entities(lp.system.pumps)
    flow = lp.columns("pumped_flow_m3s", who, pumps.min_m3s, pumps.max_m3s, where=connected, unit="m³/s")
    consumption = flow * pumps.consumption_mw_per_m3s
    lp.water.take(pumps.source, flow)
    lp.water.give(pumps.destination, flow)
    lp.power.take(pumps.bus, consumption)
    lp.quantities["pumping_flow"] = flow
    lp.report("pumping_stations", pumped_flow_m3s=flow, power_consumption_mw=consumption)
    lp.report(
        "hydros",
        pumped_inflow_m3s=flow.grouped(pumps.destination, len(hydro_absent)),
        pumped_outflow_m3s=flow.grouped(pumps.source, len(hydro_absent)),
    )
