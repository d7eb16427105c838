"""The limits of the hydro plants, by stage."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.hydro.kind import HYDRO, HYDRO_BOUNDS
from cobre_pipeline.case.hydro.lifecycle import Phases, storage_limits
from cobre_pipeline.case.hydro.model import HydroPenalties, Hydros, StorageStep
from cobre_pipeline.case.hydro.transit import Transit
from cobre_pipeline.case.hydro.unit_groups import plant_limits, unit_groups
from cobre_pipeline.case.resolving.resolver import Overrides, Resolver, floats, positions, subjects
from cobre_pipeline.case.settings.model import NegativeInflows

_SLACKS: dict[NegativeInflows, Literal["none", "priced", "capped"]] = {
    "none": "none",
    "truncation": "none",
    "penalty": "priced",
    "truncation_with_penalty": "priced",
    "capped_penalty": "capped",
}


def read_hydros(
    case: Resolver,
    phases: Phases,
    initial_hm3: Floats,
    penalties: Sequence[HydroPenalties],
    transit: Transit,
    steps: Sequence[tuple[StorageStep, ...]],
    negative_inflows: NegativeInflows,
) -> list[Hydros]:
    registry, hydros = case.system.hydros, case.inventory.hydros
    bounds = case.overrides(HYDRO_BOUNDS, registry)
    downstream = positions(registry, (hydro.downstream_id for hydro in hydros))
    diverts_to = positions(registry, (hydro.diversion.downstream_id if hydro.diversion else None for hydro in hydros))
    min_storage, max_storage, soft_min_storage = storage_limits(case, bounds, phases, initial_hm3)
    withdrawal = bounds.by_stage("water_withdrawal_m3s", np.zeros(len(hydros)))
    turbines = plant_limits(case, bounds, phases)
    groups = unit_groups(case, turbines, bounds, phases)
    by_slot = turbines | _release_limits(case, bounds, phases) | _diversion_limits(case, bounds, phases)
    least = np.minimum(min_storage.min(axis=1), floats(hydro.reservoir.min_storage_hm3 for hydro in hydros))
    most = np.maximum(max_storage.max(axis=1), floats(hydro.reservoir.max_storage_hm3 for hydro in hydros))
    ranges = list(zip(np.minimum(least, initial_hm3).tolist(), most.tolist(), strict=True))
    crests = _spillway_crests(case)
    return [
        Hydros(
            downstream=downstream,
            diverts_to=diverts_to,
            absent=phases.absent[:, stage],
            filling=phases.filling[:, stage],
            min_storage_hm3=min_storage[:, stage],
            max_storage_hm3=max_storage[:, stage],
            soft_min_storage_hm3=soft_min_storage[:, stage],
            withdrawal_m3s=withdrawal[:, stage],
            **{name: values[:, slots] for name, values in by_slot.items()},
            groups=groups[stage],
            penalties=penalties[stage],
            inflow_slack=_SLACKS[negative_inflows],
            travel_hours=transit.travel_hours,
            hours_ahead=transit.hours_ahead(stage),
            steps=tuple(replace(rule, storage_range_hm3=ranges[rule.hydro]) for rule in steps[stage]),
            blocks_ahead=transit.blocks_ahead(stage),
            spillway_crest_hm3=crests,
        )
        for stage, slots in case.spans
    ]


def _spillway_crests(case: Resolver) -> Floats | None:
    reservoirs = [hydro.reservoir for hydro in case.inventory.hydros]
    crests = floats((reservoir.spillway_crest_hm3 for reservoir in reservoirs), np.nan)
    for hydro in np.flatnonzero(crests > floats(reservoir.max_storage_hm3 for reservoir in reservoirs)):
        message = f"{crests[hydro]:g} hm³ is above the reservoir's maximum, {reservoirs[hydro].max_storage_hm3:g} hm³."
        fix = "Give the absolute volume at the level of the crest, dead storage included."
        case.problems.error(HYDRO.file, case.system.hydros.subject(hydro), "reservoir.spillway_crest_hm3", message, fix)
    return None if np.isnan(crests).all() else crests


def _release_limits(case: Resolver, bounds: Overrides, phases: Phases) -> dict[str, Floats]:
    hydros, names = case.inventory.hydros, subjects(case.system.hydros)
    min_outflow, max_outflow = bounds.soft_range(
        names,
        "outflow_m3s",
        floats(hydro.outflow.min_outflow_m3s for hydro in hydros),
        floats((hydro.outflow.max_outflow_m3s for hydro in hydros), np.inf),
    )
    min_spillage, max_spillage = bounds.range_by_slot(
        names,
        "spillage_m3s",
        floats(hydro.spillage.min_spillage_m3s if hydro.spillage else None for hydro in hydros),
        floats((hydro.spillage.max_spillage_m3s if hydro.spillage else None for hydro in hydros), np.inf),
    )
    return {
        "min_outflow_m3s": case.only_where(~phases.absent, min_outflow),
        "max_outflow_m3s": np.where(phases.absent[:, case.stage_of_slot], np.inf, max_outflow),
        "min_spillage_m3s": case.only_where(~phases.absent, min_spillage),
        "max_spillage_m3s": case.only_where(~phases.absent, max_spillage),
    }


def _diversion_limits(case: Resolver, bounds: Overrides, phases: Phases) -> dict[str, Floats]:
    hydros, names = case.inventory.hydros, subjects(case.system.hydros)
    has_channel = np.array([hydro.diversion is not None for hydro in hydros], dtype=bool)
    capacity_m3s = floats((hydro.diversion.max_flow_m3s if hydro.diversion else None for hydro in hydros), np.inf)
    limits = bounds.range_by_slot(names, "diversion_m3s", np.zeros(len(hydros)), capacity_m3s)
    resolved = {}
    for column, values in zip(("min_diversion_m3s", "max_diversion_m3s"), limits, strict=True):
        stray: Ints = np.flatnonzero(~has_channel & ((values > 0) & np.isfinite(values)).any(axis=1))
        for hydro in stray:
            fix = "Declare its diversion in system/hydros.json, or remove the value."
            case.problems.error(bounds.file, names[hydro], column, "the plant has no diversion channel.", fix)
        resolved[column] = case.only_where(phases.generating & has_channel[:, None], values)
    return resolved
