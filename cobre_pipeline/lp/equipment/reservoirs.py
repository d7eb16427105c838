"""Storage, releases and the water balance of the cascades."""

import numpy as np

from cobre_pipeline.arrays import Ints
from cobre_pipeline.case.conditions.state import STORAGE
from cobre_pipeline.case.hydro.model import NOWHERE, Hydros
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.build.expr import Expr
from cobre_pipeline.lp.equipment.steps import envelope
from cobre_pipeline.lp.equipment.stock import Stock, add_stock, close_stock
from cobre_pipeline.lp.equipment.transit import add_transit
from cobre_pipeline.lp.equipment.turbines import add_turbines
from cobre_pipeline.lp.equipment.water_losses import add_evaporation, add_inflow_slack, add_withdrawal


def water_receivers(hydros: Hydros) -> Ints:
    """Where the water meant for each plant ends up: the plant itself, or the first one below it that exists."""
    receiver = np.arange(len(hydros.downstream))
    while (passing := (receiver != NOWHERE) & hydros.absent[receiver]).any():
        receiver[passing] = hydros.downstream[receiver[passing]]
    return receiver


def add_hydros(lp: StageBuilder, hydros: Hydros, production: StageProduction, inflow: Expr, shortfall: Expr) -> Stock:
    """Everything about the plants except the water balance, which waits for the pumps."""
    who, plants, penalties = entities(lp.system.hydros), np.arange(len(hydros.downstream)), hydros.penalties
    storage = add_stock(lp, STORAGE, who, hydros.min_storage_hm3, hydros.max_storage_hm3, unit="hm³")
    spillage = lp.columns(
        "spillage_m3s",
        who,
        hydros.min_spillage_m3s,
        hydros.max_spillage_m3s,
        where=~hydros.absent,
        unit="m³/s",
        role="spillage",
    )
    diverts = (hydros.diverts_to != NOWHERE) & ~hydros.absent
    diversion = lp.columns(
        "diverted_m3s", who, hydros.min_diversion_m3s, hydros.max_diversion_m3s, where=diverts, unit="m³/s"
    )
    turbined = add_turbines(lp, hydros, production, storage.mean, spillage, inflow)
    outflow = turbined + spillage
    lp.charge("diversion_cost", diversion * penalties.diversion * lp.hours)

    lp.water.give(plants, inflow)
    lp.water.give(hydros.diverts_to, diversion)
    lp.water.give(hydros.downstream, add_transit(lp, hydros, outflow))
    arriving = lp.water.net
    lp.water.take(plants, outflow + diversion)
    add_evaporation(lp, hydros, production, storage)
    add_withdrawal(lp, hydros)
    add_inflow_slack(lp, hydros, shortfall)
    _add_outflow_limits(lp, hydros, turbined, outflow, storage.initial)
    _add_soft_storage_floor(lp, hydros, storage)

    lp.quantities.update(hydro_storage_initial=storage.start, hydro_storage_final=storage.end)
    lp.quantities.update(hydro_inflow=arriving, hydro_spillage=spillage, hydro_diversion=diversion)
    lp.report(
        "hydros",
        spillage_m3s=spillage,
        outflow_m3s=outflow,
        diverted_inflow_m3s=diversion.grouped(hydros.diverts_to, len(who)),
        diverted_outflow_m3s=diversion,
        incremental_inflow_m3s=inflow,
        inflow_m3s=inflow,
        total_inflow_m3s=arriving,
        storage_initial_hm3=storage.start,
        storage_final_hm3=storage.end,
        spillage_cost=lp.charge("spillage_cost", spillage * penalties.spillage * lp.hours),
    )
    return storage


def close_reservoirs(lp: StageBuilder, storage: Stock) -> None:
    close_stock(lp, "water balance (hm³)", storage, lp.water.net * (HM3_PER_M3S_HOUR * lp.hours), role="water_balance")


def _add_outflow_limits(lp: StageBuilder, hydros: Hydros, turbined: Expr, outflow: Expr, initial: Expr) -> None:
    """Soft limits on turbined plus spilled flow; diverted water does not count. Stepped rules add their envelopes."""
    who, penalties = entities(lp.system.hydros), hydros.penalties
    floors = envelope(hydros, "min_outflow_m3s", hydros.min_outflow_m3s)
    caps = envelope(hydros, "max_outflow_m3s", hydros.max_outflow_m3s)
    # Where a step leaves the outflow without limit, the others still limit the part of it that is turbined.
    turbine_caps = envelope(hydros, "max_outflow_m3s", hydros.max_turbined_m3s)
    floored = (hydros.min_outflow_m3s > 0) | floors.covers(len(who))[:, None]
    capped = np.isfinite(hydros.max_outflow_m3s) | turbine_caps.covers(len(who))[:, None]
    below = lp.slack(
        "outflow_slack_below_m3s", who, "outflow_violation_below_cost", penalties.outflow_below, floored, unit="m³/s"
    )
    above = lp.slack(
        "outflow_slack_above_m3s", who, "outflow_violation_above_cost", penalties.outflow_above, capped, unit="m³/s"
    )
    lp.rows("min_outflow_m3s", who, outflow + below, lower=hydros.min_outflow_m3s, where=floored, unit="m³/s")
    lp.rows("max_outflow_m3s", who, outflow - above, upper=hydros.max_outflow_m3s, unit="m³/s")
    for name, lines, flow, side in (
        ("min_outflow_m3s", floors, outflow + below, "lower"),
        ("max_outflow_m3s", caps, outflow - above, "upper"),
        ("max_outflow_m3s", turbine_caps, turbined - above, "upper"),
        ("max_turbined_m3s", envelope(hydros, "max_turbined_m3s", hydros.max_turbined_m3s), turbined, "upper"),
    ):
        if len(lines.hydro):
            beyond = flow[lines.hydro] - initial[lines.hydro] * lines.slope_m3s_per_hm3
            limits = (lines.intercept_m3s, np.inf) if side == "lower" else (-np.inf, lines.intercept_m3s)
            lp.rows(name, who[lines.hydro], beyond, *limits, unit="m³/s")
    lp.report("hydros", outflow_slack_below_m3s=below, outflow_slack_above_m3s=above)


def _add_soft_storage_floor(lp: StageBuilder, hydros: Hydros, storage: Stock) -> None:
    """The rising target of a filling reservoir, and its dead volume afterwards."""
    floored = hydros.soft_min_storage_hm3 > 0
    price = hydros.penalties.storage_floor_per_hm3
    short = lp.columns("storage_shortfall_hm3", storage.who, where=floored, per_block=False, unit="hm³")
    lp.rows(
        "storage target (hm³)",
        storage.who,
        storage.final + short,
        hydros.soft_min_storage_hm3,
        where=floored,
        unit="hm³",
    )
    filling, filled = short * hydros.filling, short * ~hydros.filling
    lp.charge("filling_target_cost", filling * np.where(floored, price, 0.0))
    lp.charge("storage_violation_cost", filled * np.where(floored, price, 0.0))
    lp.report("hydros", filling_target_violation_hm3=filling, storage_violation_below_hm3=filled)
