"""Import and export contracts."""

import numpy as np

from cobre_pipeline.case.equipment.model import Contracts
from cobre_pipeline.lp.build.builder import StageBuilder, entities


def add_contracts(lp: StageBuilder, contracts: Contracts) -> None:
    """Imports feed the bus and exports draw from it; both cost price × energy, so revenue is a negative price."""
    power = lp.columns("power_mw", entities(lp.system.contracts), contracts.min_mw, contracts.max_mw, unit="MW")
    lp.power.give(contracts.bus, power * np.where(contracts.is_import, 1.0, -1.0))
    cost = lp.charge("contract_cost", power * contracts.price_per_mwh * lp.hours)
    lp.quantities["contract_power"] = power
    lp.report("contracts", power_mw=power, total_cost=cost)
