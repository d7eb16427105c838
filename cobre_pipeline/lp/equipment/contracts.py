"""Import and export contracts."""

import numpy as np

from cobre_pipeline.arrays import Columns
from cobre_pipeline.case.case import Stage
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.equipment.base import Formulation, Injection, operative_state


def add_contracts(lp: StageBuilder, stage: Stage) -> None:
    """Imports feed the bus and exports draw from it; both cost price × energy, so revenue is a negative price."""
    contracts = stage.contracts
    power = lp.columns("power_mw", entities(lp.system.contracts), contracts.min_mw, contracts.max_mw, unit="MW")
    lp.power.give(contracts.bus, power * np.where(contracts.is_import, 1.0, -1.0))
    cost = lp.charge("contract_cost", power * contracts.price_per_mwh * lp.hours)
    lp.quantities["contract_power"] = power
    lp.report("contracts", power_mw=power, total_cost=cost)


def _derived(stage: Stage, outputs: Columns) -> Columns:
    return {
        "energy_mwh": outputs["power_mw"] * stage.time.block_hours,
        "price_per_mwh": stage.contracts.price_per_mwh,
        **operative_state(outputs["power_mw"], stage.contracts.max_mw),
    }


FORMULATION = Formulation(
    add=add_contracts,
    table="contracts",
    entity="contract",
    info={"bus_id": "bus", "is_import": "is_import"},
    injections=(
        Injection(
            "CASE WHEN is_import THEN power_mw ELSE -power_mw END",
            "CASE WHEN is_import THEN 'import' ELSE 'export' END",
        ),
    ),
    derived=_derived,
)
