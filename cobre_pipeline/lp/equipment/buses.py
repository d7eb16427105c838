"""Load, deficit and the power balance."""

from cobre_pipeline.arrays import Ints
from cobre_pipeline.case.equipment.buses import Buses
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.build.expr import Expr


def close_buses(lp: StageBuilder, buses: Buses, stage_load_mw: Expr) -> Ints:
    """Net injections + deficit − excess = load × block factor. Returns the rows, whose duals are the prices."""
    who = entities(lp.system.buses)
    depth_mw = buses.deficit_depth_mw
    segments = lp.columns("deficit_mw", who, upper=depth_mw, where=depth_mw > 0, unit="MW", role="deficit")
    lp.charge("deficit_cost", segments * buses.deficit_cost_per_mwh[:, None, :] * lp.hours)
    deficit = segments.summed()
    excess = lp.slack("excess_mw", who, "excess_cost", buses.excess_cost_per_mwh, unit="MW", role="excess")
    load = stage_load_mw * buses.load_factor
    lp.quantities.update(bus_deficit=deficit, bus_excess=excess)
    lp.report("buses", load_mw=load, deficit_mw=deficit, excess_mw=excess)
    surplus = lp.power.net + deficit - excess - load
    return lp.rows("power balance (MW)", who, surplus, lower=0.0, upper=0.0, unit="MW", role="power_balance")
