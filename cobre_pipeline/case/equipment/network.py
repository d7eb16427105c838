"""Buses and lines, by stage."""

import numpy as np

from cobre_pipeline.case.equipment.model import Buses, Lines
from cobre_pipeline.case.resolving.overrides import (
    BUS_PENALTIES,
    LINE_BOUNDS,
    LINE_FACTORS,
    LINE_PENALTIES,
    LOAD_FACTORS,
)
from cobre_pipeline.case.resolving.resolver import Resolver, floats, padded, positions


def read_buses(case: Resolver) -> list[Buses]:
    registry, defaults = case.system.buses, case.penalties.bus
    curves = [bus.deficit_segments or defaults.deficit_segments for bus in case.inventory.buses]
    depth_mw = padded([[np.inf if s.depth_mw is None else s.depth_mw for s in curve] for curve in curves])
    cost = padded([[segment.cost for segment in curve] for curve in curves])
    factor = case.overrides(LOAD_FACTORS, registry).by_slot("factor", np.ones(len(registry)))
    excess = case.overrides(BUS_PENALTIES, registry).by_stage(
        "excess_cost", np.full(len(registry), defaults.excess_cost)
    )
    return [Buses(factor[:, slots], depth_mw, cost, excess[:, stage]) for stage, slots in case.spans]


def read_lines(case: Resolver) -> list[Lines]:
    registry, lines = case.system.lines, case.inventory.lines
    bounds, factors = case.overrides(LINE_BOUNDS, registry), case.overrides(LINE_FACTORS, registry)
    direct_mw, reverse_mw = (
        case.only_where(
            case.in_service(lines),
            bounds.by_slot(f"{way}_mw", floats(getattr(line.capacity, f"{way}_mw") for line in lines))
            * factors.by_slot(f"{way}_factor", np.ones(len(lines))),
        )
        for way in ("direct", "reverse")
    )
    declared_cost = floats((line.exchange_cost for line in lines), case.penalties.line.exchange_cost)
    cost = case.overrides(LINE_PENALTIES, registry).by_stage("exchange_cost", declared_cost)
    source = positions(case.system.buses, (line.source_bus_id for line in lines))
    target = positions(case.system.buses, (line.target_bus_id for line in lines))
    efficiency = 1.0 - floats(line.losses_percent for line in lines) / 100.0
    return [
        Lines(source, target, direct_mw[:, slots], reverse_mw[:, slots], efficiency, cost[:, stage])
        for stage, slots in case.spans
    ]
