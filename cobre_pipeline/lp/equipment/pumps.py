"""Pumping stations."""

import numpy as np

from cobre_pipeline.arrays import Columns
from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.equipment.base import Formulation, Injection, operative_state


def add_pumps(lp: StageBuilder, stage: Stage) -> None:
    """Move water uphill, drawing consumption × flow from the bus; no cost of its own."""
    pumps, hydro_absent = stage.pumps, stage.hydros.absent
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


def _derived(stage: Stage, outputs: Columns) -> Columns:
    hours = stage.time.block_hours
    return {
        "pumped_volume_hm3": outputs["pumped_flow_m3s"] * hours * HM3_PER_M3S_HOUR,
        "energy_consumption_mwh": outputs["power_consumption_mw"] * hours,
        "pumping_cost": np.zeros(1),  # a pump pays only through its bus's price
        **operative_state(outputs["pumped_flow_m3s"], stage.pumps.max_m3s),
    }


FORMULATION = Formulation(
    add=add_pumps,
    table="pumping_stations",
    entity="pumping_station",
    info={
        "bus_id": "bus",
        "source_hydro_id": "source",
        "destination_hydro_id": "destination",
        "consumption_mw_per_m3s": "consumption_mw_per_m3s",
    },
    injections=(Injection("-pumped_flow_m3s * consumption_mw_per_m3s", "'pumping'"),),
    derived=_derived,
)
