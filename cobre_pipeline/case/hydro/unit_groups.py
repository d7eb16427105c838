"""The turbine limits of the plants and of their unit groups."""

from dataclasses import replace

import numpy as np
import polars as pl

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.kind import GROUP_BOUNDS, GROUP_ID, TURBINE_LIMITS
from cobre_pipeline.case.hydro.lifecycle import Phases
from cobre_pipeline.case.hydro.model import UnitGroups
from cobre_pipeline.case.hydro.schema import TurbineLimits
from cobre_pipeline.case.problems import Subject
from cobre_pipeline.case.resolving.resolver import Overrides, Resolver, exceeds, floats, positions, subjects

Limits = dict[str, Floats]  # each of TURBINE_LIMITS, by [entity, slot]


def plant_limits(case: Resolver, bounds: Overrides, phases: Phases) -> Limits:
    declared = [hydro.generation for hydro in case.inventory.hydros]
    limits = _resolved(bounds, subjects(case.system.hydros), list(declared))
    return {name: case.only_where(phases.generating, values) for name, values in limits.items()}


def unit_groups(case: Resolver, plants: Limits, plant_bounds: Overrides, phases: Phases) -> list[UnitGroups]:
    """By stage. Before unit groups came into the format, a plant is one group that holds its maxima."""
    hydros = case.inventory.hydros
    if case.rules.unit_groups:
        groups = [(at, g) for at, h in enumerate(hydros) for g in sorted(h.unit_groups or (), key=lambda g: g.id)]
        hydro = np.array([at for at, _ in groups], dtype=np.int64)
        bus = positions(case.system.buses, (group.bus_id for _, group in groups))
        names = [case.system.hydros.subject(at)._replace(part=f"unit group {group.id}") for at, group in groups]
        resolved = _resolved(_group_bounds(case, [(at, g.id) for at, g in groups]), names, [g for _, g in groups])
        limits = {name: case.only_where(phases.generating[hydro], values) for name, values in resolved.items()}
        capacity_m3s = floats(group.max_turbined_m3s for _, group in groups)
        _check_not_raised(case, plants, plant_bounds)
    else:
        hydro, bus = np.arange(len(hydros)), positions(case.system.buses, (plant.bus_id for plant in hydros))
        limits = {name: values if name.startswith("max") else np.zeros_like(values) for name, values in plants.items()}
        capacity_m3s = np.ones(len(hydros))
    weight = np.where(np.bincount(hydro, capacity_m3s)[hydro] > 0, capacity_m3s, 1.0)
    share = weight / np.bincount(hydro, weight)[hydro]
    return [
        UnitGroups(hydro, bus, share, **{name: values[:, slots] for name, values in limits.items()})
        for _, slots in case.spans
    ]


def _resolved(bounds: Overrides, names: list[Subject], declared: list[TurbineLimits]) -> Limits:
    limits = {}
    for quantity in ("turbined_m3s", "generation_mw"):
        low, high = (floats(getattr(entry, f"{end}_{quantity}") for entry in declared) for end in ("min", "max"))
        limits[f"min_{quantity}"], limits[f"max_{quantity}"] = bounds.soft_range(names, quantity, low, high)
    return limits


def _group_bounds(case: Resolver, groups: list[tuple[int, int]]) -> Overrides:
    """The table's rows by group; `groups` holds each one's plant position and id."""
    bounds = case.overrides(GROUP_BOUNDS, case.system.hydros)
    if bounds.rows is None:
        return bounds
    known = pl.DataFrame(groups, schema={"entity": pl.UInt32, GROUP_ID: pl.Int64}, orient="row").with_row_index("group")
    known = known.unique(["entity", GROUP_ID])
    rows = case.matched(bounds.file, bounds.rows, known, f"the plant has no unit group with id {{{GROUP_ID}}}.")
    return replace(bounds, rows=rows.with_columns(entity="group"))


def _check_not_raised(case: Resolver, plants: Limits, bounds: Overrides) -> None:
    for name in (name for name in TURBINE_LIMITS if name.startswith("max")):
        declared = floats(getattr(hydro.generation, name) for hydro in case.inventory.hydros)
        raised = exceeds(plants[name], declared[:, None])
        for hydro in np.flatnonzero(raised.any(axis=1)):
            message = f"this is above the plant's declared {declared[hydro]:g} in {case.stages_where(raised[hydro])}."
            fix = "Declare the plant and its unit groups at their largest size, and lower them by stage."
            case.problems.error(bounds.file, case.system.hydros.subject(hydro), name, message, fix)
