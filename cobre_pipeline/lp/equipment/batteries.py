"""Batteries."""

from cobre_pipeline.case.case import Stage
from cobre_pipeline.case.conditions.state import CHARGE
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.equipment.base import Formulation, Injection
from cobre_pipeline.lp.equipment.stock import add_stock, close_stock


def add_batteries(lp: StageBuilder, stage: Stage) -> None:
    """Stored energy gains hours × (η_charge × charge − discharge / η_discharge)."""
    batteries = stage.batteries
    who = entities(lp.system.batteries)
    energy = add_stock(lp, CHARGE, who, batteries.min_energy_mwh, batteries.max_energy_mwh, unit="MWh")
    charge = lp.columns("charge_mw", who, upper=batteries.max_charge_mw, unit="MW")
    discharge = lp.columns("discharge_mw", who, upper=batteries.max_discharge_mw, unit="MW")
    # It may take turns within a block, but cannot do both at once.
    both = (batteries.max_charge_mw > 0) & (batteries.max_discharge_mw > 0)
    busy = charge * batteries.max_discharge_mw + discharge * batteries.max_charge_mw
    lp.rows(
        "time to charge and discharge",
        who,
        busy,
        upper=batteries.max_charge_mw * batteries.max_discharge_mw,
        where=both,
    )
    gain_mw = charge * batteries.charge_efficiency - discharge * (1.0 / batteries.discharge_efficiency)
    close_stock(lp, "energy balance (MWh)", energy, gain_mw * lp.hours)
    lp.power.give(batteries.bus, discharge - charge)
    lp.report(
        "batteries",
        charge_mw=charge,
        discharge_mw=discharge,
        energy_initial_mwh=energy.start,
        energy_final_mwh=energy.end,
    )


FORMULATION = Formulation(
    add=add_batteries,
    table="batteries",
    entity="battery",
    info={"bus_id": "bus"},
    injections=(Injection("discharge_mw", "'battery'"), Injection("-charge_mw", "'battery'")),
    energies=("charge", "discharge"),
)
