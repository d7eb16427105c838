"""Productivities: the one a plant runs at, and those that turn water into energy in reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.files.tables.columns import Column
from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.plant import EnergyFactors, GivenPlane
from cobre_pipeline.case.hydro.production.common import PRODUCTIVITIES, hydro_table, refuse_negative
from cobre_pipeline.case.hydro.production.efficiency import Power, Turbines
from cobre_pipeline.case.hydro.production.schema import ModelChoice
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.resolving.reading import Reading


class Overrides(NamedTuple):
    """A row of `hydro_energy_productivity.parquet`."""

    equivalent_productivity_mw_per_m3s: float | None = None
    integrated_equivalent_productivity_mw_per_m3s: float | None = None
    specific_productivity_mw_per_m3s_per_m: float | None = None
    reference_outflow_m3s: float | None = None


class Productivity(NamedTuple):
    equivalent_mw_per_m3s: float = 0.0
    integrated_mw_per_m3s: float = 0.0
    specific_mw_per_m3s_per_m: float = 0.0
    reference_volume_hm3: float = 0.0
    reference_flow_m3s: float = 0.0


@dataclass(frozen=True)
class ReferencePoint:
    """A plant at its reference volume and full flow."""

    entry: HydroEntry
    volume_hm3: float
    forebay: Curve | None
    tailrace: Curve | None

    def power(self, turbines: Turbines, at_mean_level: bool = False) -> Power | None:
        if self.forebay is None:
            return None
        flow, reservoir = self.entry.generation.max_turbined_m3s, self.entry.reservoir
        start = max(reservoir.min_storage_hm3, self.forebay.breaks[0])
        end = min(reservoir.max_storage_hm3, self.forebay.breaks[-1])
        level = self.forebay.mean(start, end) if at_mean_level else self.forebay(self.volume_hm3)
        return turbines.power(level - (self.tailrace(flow) if self.tailrace else 0.0), flow)


def read_overrides(reading: Reading) -> dict[tuple[int, int | None], Overrides] | None:
    """By hydro id and stage id, a stage's empty cells filled from the plant's row; None if the file was refused."""
    values = [Column(name, float, required=False) for name in Overrides._fields]
    table = hydro_table(reading, PRODUCTIVITIES, [Column("stage_id", int, required=False, key=True), *values])
    if table is None:
        return None if reading.files.exists(PRODUCTIVITIES) else {}
    refuse_negative(reading, PRODUCTIVITIES, table, Overrides._fields)
    rows = {row[:2]: row[2:] for row in table.select("hydro_id", "stage_id", *Overrides._fields).iter_rows()}
    return {key: Overrides(*map(first_given, row, rows.get((key[0], None), row))) for key, row in rows.items()}


def first_given(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def listed_productivity(choice: ModelChoice) -> float | None:
    return first_given(choice.productivity_mw_per_m3s, choice.productivity_override)


def stated_productivity(entry: HydroEntry, choice: ModelChoice, overrides: Overrides) -> float | None:
    listed, declared = listed_productivity(choice), entry.generation.productivity_mw_per_m3s
    return first_given(overrides.equivalent_productivity_mw_per_m3s, listed, declared)


def productivity_at(
    point: ReferencePoint, turbines: Turbines, stated: float | None, overrides: Overrides, planes: Sequence[GivenPlane]
) -> Productivity:
    """What the case states, or else the specific productivity, the exact function or the planes, in that order."""
    entry = point.entry
    specific = first_given(
        overrides.specific_productivity_mw_per_m3s_per_m, entry.specific_productivity_mw_per_m3s_per_m
    )
    at_reference = point.power(turbines) if point.tailrace or specific is not None else None
    head_m = float(at_reference.net_head_m) if at_reference else 0.0
    if stated is not None:
        equivalent = stated
    elif at_reference:
        equivalent = float(at_reference.mw_per_m3s) if specific is None else specific * head_m
    else:
        equivalent = _productivity_of_planes(planes, point.volume_hm3, entry.generation.max_turbined_m3s)
    integrated = overrides.integrated_equivalent_productivity_mw_per_m3s
    if integrated is None:
        integrated = _integrated(point, turbines, specific, derived=stated is None and at_reference is not None)
    return Productivity(
        equivalent,
        equivalent if integrated is None else integrated,
        specific if specific is not None else equivalent / head_m if head_m else 0.0,
        point.volume_hm3,
        first_given(overrides.reference_outflow_m3s, entry.generation.max_turbined_m3s) or 0.0,
    )


def _integrated(point: ReferencePoint, turbines: Turbines, specific: float | None, derived: bool) -> float | None:
    varies = point.entry.reservoir.min_storage_hm3 < point.entry.reservoir.max_storage_hm3
    at_mean = point.power(turbines, at_mean_level=True) if varies and (derived or specific is not None) else None
    if at_mean is None:
        return None
    return float(at_mean.mw_per_m3s if specific is None else specific * at_mean.net_head_m)


def _productivity_of_planes(planes: Sequence[GivenPlane], volume_hm3: float, flow_m3s: float) -> float:
    limits = [plane.kappa * plane.gamma_0 + plane.gamma_v * volume_hm3 + plane.gamma_q * flow_m3s for plane in planes]
    return max(min(limits), 0.0) / flow_m3s if limits and flow_m3s else 0.0


def energy_factors(
    entries: Sequence[HydroEntry], found: Sequence[Sequence[Productivity]], stages: int
) -> EnergyFactors:
    """`found` is [hydro][stage]."""
    values = np.array(found, dtype=float).reshape(len(entries), stages, len(Productivity._fields))
    equivalent, integrated, specific, volume, flow = np.ascontiguousarray(values.transpose())
    links = _links(entries)
    return EnergyFactors(
        equivalent, _accumulate(equivalent, links), integrated, _accumulate(integrated, links), specific, volume, flow
    )


def _links(entries: Sequence[HydroEntry]) -> list[tuple[int, int]]:
    """The positions of each plant and the one below it, from the sea up. Loops have been cut by now."""
    positions: dict[int | None, int] = {entry.id: position for position, entry in enumerate(entries)}
    below = {at: [positions[e.downstream_id]] if e.downstream_id in positions else [] for at, e in enumerate(entries)}
    return [(plant, lower) for plant in TopologicalSorter(below).static_order() for lower in below[plant]]


def _accumulate(by_plant: Floats, links: Sequence[tuple[int, int]]) -> Floats:
    total = by_plant.copy()
    for plant, lower in links:
        total[:, plant] += total[:, lower]
    return total
