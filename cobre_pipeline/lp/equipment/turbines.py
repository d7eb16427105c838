"""Hydro generation. A cell is the unit groups of one plant on one bus."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.hydro.model import Hydros, UnitGroups
from cobre_pipeline.hydro.lateral import LateralFlows
from cobre_pipeline.hydro.stage_production import StageProduction
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.build.expr import Expr
from cobre_pipeline.lp.program import Unit


@dataclass(frozen=True)
class Cells:
    hydro: Ints
    bus: Ints
    of_group: Ints

    @staticmethod
    def of(groups: UnitGroups) -> "Cells":
        pairs, of_group = np.unique(np.stack([groups.hydro, groups.bus], axis=1), axis=0, return_inverse=True)
        return Cells(pairs[:, 0], pairs[:, 1], of_group.ravel())

    def sum(self, by_group: Floats) -> Floats:
        return _sum_by(self.of_group, by_group, len(self.hydro))


def add_turbines(
    lp: StageBuilder, hydros: Hydros, production: StageProduction, mean_storage: Expr, spillage: Expr, inflow: Expr
) -> Expr:
    """Generation is productivity × flow, or a column of its own under the planes. Returns each plant's flow."""
    cells, groups, plants = Cells.of(hydros.groups), hydros.groups, len(hydros.downstream)
    who = entities(lp.system.hydros)[cells.hydro]
    productivity = np.where(production.uses_planes, 0.0, production.productivity_mw_per_m3s)
    group_m3s = _flow_limit(groups.max_turbined_m3s, groups.max_generation_mw, productivity[groups.hydro])
    plant_m3s = _flow_limit(hydros.max_turbined_m3s, hydros.max_generation_mw, productivity)
    max_m3s = np.minimum(cells.sum(group_m3s), plant_m3s[cells.hydro])
    max_mw = np.minimum(cells.sum(groups.max_generation_mw), hydros.max_generation_mw[cells.hydro])
    under_planes = production.uses_planes[cells.hydro, None] & (max_m3s > 0) & (max_mw > 0)

    flow = lp.columns("turbined_m3s", who, upper=max_m3s, where=max_m3s > 0, unit="m³/s")
    output = lp.columns("generation_mw", who, upper=max_mw, where=under_planes, unit="MW")
    generation = output + flow * productivity[cells.hydro]
    lp.charge("turbined_cost", flow * hydros.penalties.turbined[cells.hydro] * lp.hours)
    lp.power.give(cells.bus, generation)

    price = hydros.penalties.fpha_violation_per_mwh[cells.hydro]
    above_planes = lp.slack("fpha_violation_mw", who, "fpha_violation_cost", price, where=under_planes, unit="MW")
    cell, plane = np.nonzero(cells.hydro[:, None] == production.plane_hydro[None, :])
    hydro, (intercept, per_hm3, per_flow, per_spill) = cells.hydro[cell], production.planes[plane].T
    share = cells.sum(groups.share)[cell]
    plant_flow, plant_generation = flow.grouped(cells.hydro, plants), generation.grouped(cells.hydro, plants)
    lateral = _lateral_flow(production.lateral, plant_flow, spillage, inflow)
    slopes = flow[cell] * per_flow + (mean_storage[hydro] * per_hm3 + lateral[hydro] * per_spill) * share
    lp.rows(
        "production plane (MW)",
        who[cell],
        (output - above_planes)[cell] - slopes,
        upper=intercept * share,
        where=under_planes[cell],
        unit="MW",
        role="production_plane",
    )

    _add_plant_maxima(lp, cells, "max_turbined_m3s", "m³/s", flow, max_m3s, hydros.max_turbined_m3s)
    _add_plant_maxima(lp, cells, "max_generation_mw", "MW", generation, max_mw, hydros.max_generation_mw)
    short_flow = _add_minima(
        lp, cells, flow, "min_turbined_m3s", "m³/s", hydros, "turbined_violation_cost", hydros.penalties.turbined_below
    )
    price = hydros.penalties.generation_below_per_mwh
    short_output = _add_minima(
        lp, cells, generation, "min_generation_mw", "MW", hydros, "generation_violation_cost", price
    )

    lp.quantities.update(hydro_turbined=plant_flow, hydro_generation=plant_generation)
    lp.quantities.update(cell_turbined=flow, cell_generation=generation)
    lp.report("hydro_bus_generation", turbined_m3s=flow, generation_mw=generation)
    lp.report(
        "hydros",
        turbined_m3s=plant_flow,
        generation_mw=plant_generation,
        turbined_slack_m3s=short_flow,
        generation_slack_mw=short_output,
        fpha_violation_mw=above_planes.grouped(cells.hydro, plants),
    )
    return plant_flow


def _lateral_flow(flows: LateralFlows, turbined: Expr, spillage: Expr, inflow: Expr) -> Expr:
    """All that raises a plant's tailrace apart from its own turbined flow."""
    total = spillage
    for terms, flow in ((flows.spillage, spillage), (flows.turbined, turbined), (flows.incremental_inflow, inflow)):
        if len(terms.hydro):
            total += (flow[terms.source] * terms.factor).grouped(terms.hydro, spillage.shape[0])
    return total


def _sum_by(owner: Ints, values: Floats, count: int) -> Floats:
    total = np.zeros((count, *values.shape[1:]))
    np.add.at(total, owner, values)
    return total


def _flow_limit(max_m3s: Floats, max_mw: Floats, productivity: Floats) -> Floats:
    """At constant productivity the limit on power is a limit on flow."""
    rate = productivity[:, None]
    at_full_power: Floats = np.divide(max_mw, rate, out=np.full(max_mw.shape, np.inf), where=rate > 0)
    return np.minimum(max_m3s, at_full_power)


def _add_plant_maxima(
    lp: StageBuilder, cells: Cells, name: str, unit: Unit, amount: Expr, by_cell: Floats, limit: Floats
) -> None:
    """Only a plant on several buses can pass its own limit while each cell keeps to it."""
    can_bind = _sum_by(cells.hydro, by_cell, len(limit)) > limit * (1 + 1e-12)
    lp.rows(
        name,
        entities(lp.system.hydros),
        amount.grouped(cells.hydro, len(limit)),
        upper=limit,
        where=can_bind,
        unit=unit,
    )


def _add_minima(
    lp: StageBuilder, cells: Cells, amount: Expr, name: str, unit: Unit, hydros: Hydros, cost: str, price: Floats
) -> Expr:
    """Soft floors on each cell, and on the plant where it asks for more than its groups do. Returns the shortfall."""
    who = entities(lp.system.hydros)
    cell_floor, plant_floor = cells.sum(getattr(hydros.groups, name)), getattr(hydros, name)
    cell_short = lp.slack(
        f"shortfall of {name}", who[cells.hydro], cost, price[cells.hydro], where=cell_floor > 0, unit=unit
    )
    lp.rows(name, who[cells.hydro], amount + cell_short, lower=cell_floor, where=cell_floor > 0, unit=unit)
    asks_more = plant_floor > _sum_by(cells.hydro, cell_floor, len(who)) * (1 + 1e-12)
    plant_short = lp.slack(f"shortfall of {name}", who, cost, price, asks_more, unit=unit)
    short = cell_short.grouped(cells.hydro, len(who)) + plant_short
    lp.rows(name, who, amount.grouped(cells.hydro, len(who)) + short, lower=plant_floor, where=asks_more, unit=unit)
    return short
