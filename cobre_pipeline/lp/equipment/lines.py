"""Transmission lines."""

import numpy as np

from cobre_pipeline.arrays import Columns
from cobre_pipeline.case.case import Stage
from cobre_pipeline.lp.build.builder import StageBuilder, entities
from cobre_pipeline.lp.equipment.base import Formulation, Injection, operative_state


def add_lines(lp: StageBuilder, stage: Stage) -> None:
    """One flow in each direction; the receiving bus gets efficiency × flow."""
    lines = stage.lines
    who = entities(lp.system.lines)
    direct = lp.columns("direct_flow_mw", who, upper=lines.direct_mw, unit="MW")
    reverse = lp.columns("reverse_flow_mw", who, upper=lines.reverse_mw, unit="MW")
    lp.power.give(lines.target, direct * lines.efficiency - reverse)
    lp.power.give(lines.source, reverse * lines.efficiency - direct)
    lp.quantities.update(line_direct=direct, line_reverse=reverse)
    lp.report(
        "exchanges",
        direct_flow_mw=direct,
        reverse_flow_mw=reverse,
        net_flow_mw=direct - reverse,
        losses_mw=(direct + reverse) * (1.0 - lines.efficiency),
        exchange_cost=lp.charge("exchange_cost", (direct + reverse) * lines.cost_per_mwh * lp.hours),
    )


def _derived(stage: Stage, outputs: Columns) -> Columns:
    flow, direct_mw, reverse_mw = outputs["net_flow_mw"], stage.lines.direct_mw, stage.lines.reverse_mw
    limit_mw = np.select([flow > 0, flow < 0], [direct_mw, reverse_mw], direct_mw + reverse_mw)
    return operative_state(np.abs(flow), limit_mw)


FORMULATION = Formulation(
    add=add_lines,
    table="exchanges",
    entity="line",
    info={"source_bus_id": "source", "target_bus_id": "target", "efficiency": "efficiency"},
    injections=(
        Injection("-direct_flow_mw", "NULL", "source_bus_id"),
        Injection("efficiency * direct_flow_mw", "NULL", "target_bus_id"),
        Injection("-reverse_flow_mw", "NULL", "target_bus_id"),
        Injection("efficiency * reverse_flow_mw", "NULL", "source_bus_id"),
    ),
    energies=("net_flow", "losses"),
    derived=_derived,
)
