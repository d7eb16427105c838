"""When each plant is absent, filling or generating, and the storage limits that follow."""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.hydro.kind import HYDRO
from cobre_pipeline.case.resolving.resolver import Overrides, Resolver, exceeds, floats, subjects
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR


@dataclass(frozen=True)
class Phases:
    """By [hydro, stage]; a plant is in exactly one."""

    absent: Bools
    filling: Bools
    generating: Bools


def plant_phases(case: Resolver) -> Phases:
    hydros = case.inventory.hydros
    starts = floats((hydro.filling.start_stage_id if hydro.filling else None for hydro in hydros), np.inf)
    entries = floats((hydro.entry_stage_id for hydro in hydros), -np.inf)
    filling = (starts[:, None] <= case.stage_ids) & (case.stage_ids < entries[:, None])
    generating = case.in_service(hydros)
    return Phases(~filling & ~generating, filling, generating)


def storage_limits(
    case: Resolver, bounds: Overrides, phases: Phases, initial_hm3: Floats
) -> tuple[Floats, Floats, Floats]:
    """The hard minimum, the maximum and the soft minimum, by [hydro, stage]."""
    hydros = case.inventory.hydros
    declared_max = floats(hydro.reservoir.max_storage_hm3 for hydro in hydros)
    high = bounds.by_stage("max_storage_hm3", declared_max)
    declared_min = floats(hydro.reservoir.min_storage_hm3 for hydro in hydros)
    low = bounds.by_stage("min_storage_hm3", declared_min)
    outside = phases.generating & (exceeds(declared_min[:, None], low) | exceeds(high, declared_max[:, None]))
    message = f"the bounds reach outside the reservoir in {HYDRO.file}, where its levels and planes may not hold."
    fix = "Widen the reservoir there, and narrow it by stage here."
    case.warn_about(bounds.file, case.system.hydros, outside.any(axis=1), "storage_hm3", message, fix)
    low = bounds.ordered(subjects(case.system.hydros), "storage_hm3", low, high)
    fills = np.array([hydro.filling is not None for hydro in hydros], dtype=bool)[:, None]
    targets = _filling_targets(case, bounds, phases, low, initial_hm3)
    soft = np.where(phases.filling, targets, low * (fills & phases.generating))
    # Frozen storage has to fit, whatever it was when the plant left service.
    largest = np.maximum(declared_max, high.max(axis=1))[:, None]
    return np.where(fills | phases.absent, 0.0, low), np.where(phases.absent, largest, high), soft


def _filling_targets(
    case: Resolver, bounds: Overrides, phases: Phases, dead_hm3: Floats, initial_hm3: Floats
) -> Floats:
    """Targets rise at the minimum rate: from the initial storage, or so as to end at the dead volume."""
    hydros = case.inventory.hydros
    column = case.rules.filling_rate_key
    rate_m3s = bounds.by_stage(column, floats(getattr(hydro.filling, column, None) for hydro in hydros))
    unused = (bounds.by_stage(column, np.zeros(len(hydros))) > 0) & ~phases.filling
    message = "a filling rate is given for stages in which the plant is not filling; it has no effect there."
    fix = "Check the plant's filling and entry_stage_id."
    case.warn_about(bounds.file, case.system.hydros, unused.any(axis=1), column, message, fix)
    added_hm3 = np.cumsum(rate_m3s * phases.filling * case.stage_hours * HM3_PER_M3S_HOUR, axis=1)
    plants, last = np.arange(len(hydros)), len(case.stage_ids) - 1 - np.argmax(phases.filling[:, ::-1], axis=1)
    full_hm3 = dead_hm3[plants, last]
    if not case.rules.filling_rises_from_initial_storage:
        return np.asarray(np.clip(full_hm3[:, None] - (added_hm3[:, -1:] - added_hm3), 0.0, dead_hm3))
    targets = np.minimum(initial_hm3[:, None] + added_hm3, dead_hm3)
    entries = floats((hydro.entry_stage_id for hydro in hydros), np.inf)
    finishes = phases.filling.any(axis=1) & (entries <= case.stage_ids[-1])
    message = "this rate does not fill the dead volume in time, so the rest is due in the last stage of filling."
    slow = finishes & exceeds(full_hm3, targets[plants, last])
    case.warn_about(HYDRO.file, case.system.hydros, slow, f"filling.{column}", message, "Raise it or start earlier.")
    targets[finishes, last[finishes]] = full_hm3[finishes]
    return targets
