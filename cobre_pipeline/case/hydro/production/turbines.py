"""Losses and efficiency, with the fallbacks for plants that leave them out."""

from dataclasses import replace

import numpy as np

from cobre_pipeline.case.hydro.production.common import HYDROS, subject_of
from cobre_pipeline.case.hydro.production.efficiency import Turbines
from cobre_pipeline.case.hydro.production.productivity import ReferencePoint
from cobre_pipeline.case.hydro.schema import (
    ConstantEfficiency,
    ConstantLosses,
    FactorLosses,
    HillChart,
    HydroEntry,
    Polynomial,
)
from cobre_pipeline.case.resolving.reading import Reading


def read_turbines(reading: Reading, point: ReferencePoint, stated_mw_per_m3s: float | None) -> Turbines:
    """Without an efficiency, take the one that gives the plant's productivity at its reference point, or else 1."""
    entry = point.entry
    lossy = _with_losses(entry)
    if isinstance(entry.efficiency, ConstantEfficiency):
        return replace(lossy, efficiency=(entry.efficiency.value,))
    if isinstance(entry.efficiency, HillChart):
        turbines = replace(lossy, efficiency=entry.efficiency.coefficients)
        _check_hill_chart(reading, point, turbines)
        return turbines
    ideal = point.power(lossy) if point.tailrace else None
    if stated_mw_per_m3s and ideal and ideal.mw_per_m3s > 0:
        return replace(lossy, efficiency=(stated_mw_per_m3s / float(ideal.mw_per_m3s),))
    if entry.specific_productivity_mw_per_m3s_per_m:
        efficiency = entry.specific_productivity_mw_per_m3s_per_m / lossy.gravity_mw_per_m3s_per_m
        return replace(lossy, efficiency=(efficiency,))
    return lossy


def _with_losses(entry: HydroEntry) -> Turbines:
    match entry.hydraulic_losses:
        case FactorLosses(value=share):
            return Turbines(loss_factor=share)
        case ConstantLosses(value_m=metres):
            return Turbines(loss_m=(metres,))
        case Polynomial(coefficients=coefficients):
            return Turbines(loss_m=coefficients)
    return Turbines()


def _check_hill_chart(reading: Reading, point: ReferencePoint, turbines: Turbines) -> None:
    if point.forebay is None or point.tailrace is None:
        return
    reservoir = point.entry.reservoir
    volumes = np.linspace(reservoir.min_storage_hm3, reservoir.max_storage_hm3, 11)[:, None]
    flows = np.linspace(0.0, point.entry.generation.max_turbined_m3s, 21)
    efficiency = turbines.power(point.forebay(volumes) - point.tailrace(flows), flows).efficiency
    if not 0 < efficiency.max() <= 1:
        message = f"the chart peaks at an efficiency of {efficiency.max():.3g} over the plant's flows and heads."
        fix = "Give r0 to r5 of r0 + r1·q + r2·h + r3·q·h + r4·q² + r5·h², as a fraction, with q in m³/s and h in m."
        reading.problems.error(HYDROS, subject_of(point.entry), "efficiency.coefficients", message, fix)
