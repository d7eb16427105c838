"""Changes to the water: what is stored at the start, what flows in, and whose turbines stand still."""

from dataclasses import replace
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Bools
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.changes.selection import ChangeError, Selection
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.problems import some
from cobre_pipeline.case.uncertainty.adjustment import InflowAdjustment

_OUTPUTS = ("hydro_turbined", "hydro_generation")
_TURBINE_LIMITS = ("min_turbined_m3s", "max_turbined_m3s", "min_generation_mw", "max_generation_mw")


def change_initial_storage(case: Case, chosen: Selection) -> Case:
    """In hm³, or in percent of the useful volume. A reservoir that is scaled or added to stops at its limits."""
    change, registry, first = chosen.change, case.system.hydros, case.stages[0].hydros
    if change.names_stages:
        raise ChangeError("stages", "the initial storage belongs to no stage.", "Remove the stages and the dates.")
    keys = [StateKey(STORAGE, id_) for id_ in registry.ids]
    before = np.array([case.initial_state[key] for key in keys])
    dead, full = np.array([(plant.min_storage_hm3, plant.max_storage_hm3) for plant in case.plants]).T
    lowest = np.minimum(np.where(first.absent | first.filling, 0.0, dead), before)
    who = chosen.entities & (full > lowest)
    if not (change.ids or change.names):
        who &= ~first.absent
    if change.subject == "initial_storage_percent":
        who &= (full > dead) & (before >= dead)
        percent_hm3 = np.where(who, full - dead, 100.0) / 100.0
        wanted = dead + chosen.changed((before - dead) / percent_hm3, who, least=-np.inf) * percent_hm3
    else:
        wanted = chosen.changed(before, who, least=-np.inf)
    after = np.where(who, np.clip(wanted, lowest, full), before)
    outside = who & ~np.isclose(after, wanted)
    if change.set and outside.any():
        limits = (f"{registry.label(at)}, {lowest[at]:g} to {full[at]:g} hm³" for at in np.flatnonzero(outside))
        raise ChangeError("to", f"this is outside the limits of {some(limits)}.", "Give a storage that fits.")
    message = "the new storage would be outside the reservoir, so it starts at the limit."
    chosen.note(outside, message, "Change initial_storage_percent to work within the useful volume.")
    return replace(case, initial_state={**case.initial_state, **dict(zip(keys, after.tolist(), strict=True))})


def change_inflow(case: Case, chosen: Selection) -> Case:
    """The change is kept beside the inputs, since one history serves every stage and a fit would undo it.

    The scenario model applies it to whatever it draws or replays.
    """
    inflow, change, cells = case.uncertainty.inflow, chosen.change, chosen.cells
    earlier = inflow.adjustment or InflowAdjustment(np.ones(cells.shape), np.zeros(cells.shape))
    factor = np.where(cells, earlier.factor * (change.value if change.scale else float(not change.set)), earlier.factor)
    shift_m3s = chosen.changed(earlier.shift_m3s, cells, least=-np.inf)
    chosen.touched |= bool((cells & (earlier.factor != 0) & _has_inflow(case)).any())
    inflow = replace(inflow, adjustment=InflowAdjustment(factor, shift_m3s))
    return replace(case, uncertainty=replace(case.uncertainty, inflow=inflow))


def _has_inflow(case: Case) -> Bools:
    """By [stage, hydro]; false where every source of inflows says zero."""
    inflow, first = case.uncertainty.inflow, len(case.calendar.pre_study)
    given = (np.nan_to_num(inflow.mean_m3s[first:]) != 0) | (inflow.std_m3s[first:] > 0)
    observed = np.isin(np.arange(given.shape[1]), inflow.history.hydro[inflow.history.value_m3s != 0])
    return np.asarray(given | observed | (inflow.external_m3s is not None and inflow.external_m3s.any(axis=0)))


def take_out_turbines(case: Case, chosen: Selection) -> Case:
    """The dam stays: it stores and spills, and its water counts as stored energy as before."""

    def in_stage(stage: Stage) -> dict[str, Any]:
        hydros, groups = stage.hydros, stage.hydros.groups
        limited = [term.entity for row in stage.generic_rows for term in row.terms if term.quantity in _OUTPUTS]
        message = "generic constraints name its output, and stay as they are; so does hydro_availability in them."
        chosen.note(
            chosen.entities & np.isin(np.arange(len(chosen.entities)), limited), message, "Check that they can hold."
        )
        of_groups: dict[str, Any] = {
            name: chosen.changed(getattr(groups, name), chosen.entities[groups.hydro]) for name in _TURBINE_LIMITS
        }
        of_plants: dict[str, Any] = {name: chosen.changed(getattr(hydros, name)) for name in _TURBINE_LIMITS}
        steps = tuple(
            step for step in hydros.steps if not (chosen.entities[step.hydro] and step.limit in _TURBINE_LIMITS)
        )
        return {"hydros": replace(hydros, groups=replace(groups, **of_groups), steps=steps, **of_plants)}

    return chosen.in_stages(case, in_stage)
