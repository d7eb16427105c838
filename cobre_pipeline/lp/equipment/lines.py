"""Transmission lines."""

from cobre_pipeline.case.equipment.model import Lines
from cobre_pipeline.lp.build.builder import StageBuilder, entities


def add_lines(lp: StageBuilder, lines: Lines) -> None:
    """One flow in each direction; the receiving bus gets efficiency × flow."""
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
