"""Thermal plants, by stage."""

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.equipment.model import Thermals
from cobre_pipeline.case.resolving.inventory import THERMAL
from cobre_pipeline.case.resolving.overrides import THERMAL_BOUNDS
from cobre_pipeline.case.resolving.resolver import Resolver, exceeds, floats, labels, padded, positions


def read_thermals(case: Resolver, stepped: Bools) -> list[Thermals]:
    registry, thermals = case.system.thermals, case.inventory.thermals
    bounds, active = case.overrides(THERMAL_BOUNDS, registry), case.in_service(thermals)
    declared = floats(t.generation.min_mw for t in thermals), floats(t.generation.max_mw for t in thermals)
    limits = bounds.range_by_slot(labels(registry), "generation_mw", *declared)
    min_mw, max_mw = _within_segments(case, *(case.only_where(active, mw) for mw in limits))
    curves = [thermal.cost_segments or () for thermal in thermals]
    segment_mw = padded([[s.capacity_mw for s in curve] if len(curve) > 1 else [np.inf] for curve in curves])
    prices = padded(
        [[s.cost_per_mwh for s in c] or [t.cost_per_mwh or 0.0] for t, c in zip(thermals, curves, strict=True)]
    )
    first_price = bounds.by_stage("cost_per_mwh", prices[:, 0])
    bus = positions(case.system.buses, (thermal.bus_id for thermal in thermals))
    return [
        Thermals(
            bus=bus,
            min_mw=min_mw[:, slots],
            max_mw=max_mw[:, slots],
            segment_mw=segment_mw,
            segment_cost_per_mwh=np.column_stack([first_price[:, stage], prices[:, 1:]]),
            stepped=stepped,
        )
        for stage, slots in case.spans
    ]


def _within_segments(case: Resolver, min_mw: Floats, max_mw: Floats) -> tuple[Floats, Floats]:
    """Output is the sum of the cost segments, so it cannot go past their total capacity."""
    registry = case.system.thermals
    totals = (sum(s.capacity_mw for s in t.cost_segments) if t.cost_segments else None for t in case.inventory.thermals)
    total_mw = floats(totals, np.inf)[:, None]
    unreachable = exceeds(min_mw, total_mw)
    for thermal in np.flatnonzero(unreachable.any(axis=1)):
        stages = case.stages_where(unreachable[thermal])
        message = f"the segments add up to {total_mw[thermal, 0]:g} MW, less than the minimum output in {stages}."
        case.problems.error(THERMAL.file, registry.label(thermal), "cost_segments", message, "Extend the segments.")
    message = "the segments add up to less than the maximum output, which they therefore lower."
    short = exceeds(max_mw, total_mw).any(axis=1)
    case.warn_about(THERMAL.file, registry, short, "cost_segments", message, "Extend the last segment to use it all.")
    return np.minimum(min_mw, total_mw), np.minimum(max_mw, total_mw)
