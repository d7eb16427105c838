"""Water that leaves or enters a reservoir other than by the river."""

import numpy as np

from cobre_pipeline.case.hydro.model import Hydros
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.build.expr import Expr
from cobre_pipeline.lp.equipment.stock import Stock


def add_evaporation(lp: StageBuilder, hydros: Hydros, production: StageProduction, storage: Stock) -> None:
    """Evaporation is a line in mean storage; priced slacks bend it, by at most its size at full storage."""
    who, penalties, per_block = storage.who, hydros.penalties, lp.time.chronological
    intercept = production.evaporation_m3s * ~hydros.absent
    slope = production.evaporation_m3s_per_hm3 * ~hydros.absent
    size = np.maximum(*(np.abs(intercept + slope * hm3) for hm3 in (hydros.min_storage_hm3, hydros.max_storage_hm3)))
    above, below = (
        lp.slack(
            f"evaporation_violation_{side}_m3s",
            who,
            "evaporation_violation_cost",
            price,
            size > 0,
            size,
            per_block,
            unit="m³/s",
        )
        for side, price in (("pos", penalties.evaporation_above), ("neg", penalties.evaporation_below))
    )
    evaporation = storage.mean * slope + intercept + above - below
    lp.water.take(np.arange(len(who)), evaporation)
    lp.quantities["hydro_evaporation"] = evaporation
    lp.report(
        "hydros", evaporation_m3s=evaporation, evaporation_violation_pos_m3s=above, evaporation_violation_neg_m3s=below
    )


def add_withdrawal(lp: StageBuilder, hydros: Hydros) -> None:
    """The target is met but for priced slacks, which cannot turn a withdrawal into a return or the reverse."""
    who, penalties, target = entities(lp.system.hydros), hydros.penalties, hydros.withdrawal_m3s
    above, below = (
        lp.slack(
            f"withdrawal_violation_{side}_m3s",
            who,
            "withdrawal_violation_cost",
            price,
            target != 0,
            most,
            False,
            unit="m³/s",
        )
        for side, price, most in (
            ("pos", penalties.withdrawal_above, np.where(target < 0, -target, np.inf)),
            ("neg", penalties.withdrawal_below, np.where(target > 0, target, np.inf)),
        )
    )
    withdrawal = above - below + target
    taken = lp.water.take(np.arange(len(who)), withdrawal)
    lp.quantities["hydro_withdrawal"] = withdrawal
    lp.report(
        "hydros",
        # Taken from this reservoir, so it includes what plants above it that are not built should have supplied.
        water_withdrawal_m3s=taken,
        water_withdrawal_violation_pos_m3s=above,
        water_withdrawal_violation_neg_m3s=below,
    )


def add_inflow_slack(lp: StageBuilder, hydros: Hydros, shortfall: Expr) -> None:
    """Water at a price, so that a negative inflow cannot make the stage infeasible."""
    who = entities(lp.system.hydros)
    allowed = np.full(len(who), hydros.inflow_slack != "none")
    name, price = "inflow_nonnegativity_slack_m3s", hydros.penalties.inflow_slack
    slack = lp.slack(name, who, "inflow_penalty_cost", price, where=allowed, per_block=False, unit="m³/s")
    if hydros.inflow_slack == "capped":
        lp.rows("inflow slack at most the negative inflow (m³/s)", who, slack - shortfall, upper=0.0, unit="m³/s")
    lp.report("hydros", inflow_nonnegativity_slack_m3s=lp.water.give(np.arange(len(who)), slack))
