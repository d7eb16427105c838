"""Changes to loads, deficit costs, lines and non-controllable sources, and outages of the smaller equipment."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case, Stage
from cobre_pipeline.case.changes.selection import ChangeError, Selection


def change_limits(equipment: str, *limits: str) -> Callable[[Case, Selection], Case]:
    """The edit of some arrays of one kind of equipment, on which nothing else depends."""

    def change(case: Case, chosen: Selection) -> Case:
        def in_stage(stage: Stage) -> dict[str, Any]:
            record = getattr(stage, equipment)
            changed = {name: chosen.changed(getattr(record, name)) for name in limits}
            for name, after in changed.items():
                chosen.note_entries(getattr(record, name), after)
            return {equipment: replace(record, **changed)}

        return chosen.in_stages(case, in_stage)

    return change


def change_deficit_cost(case: Case, chosen: Selection) -> Case:
    def in_stage(stage: Stage) -> dict[str, Any]:
        buses = stage.buses
        cost, has_depth = buses.deficit_cost_per_mwh, (buses.deficit_depth_mw > 0).any(axis=1)
        return {
            "buses": replace(buses, deficit_cost_per_mwh=chosen.changed(cost, chosen.entities[:, None] & has_depth))
        }

    return chosen.in_stages(case, in_stage)


def change_load(case: Case, chosen: Selection) -> Case:
    """The stage's load, before block factors."""
    load = case.uncertainty.load
    mean, std, external = _changed_moments(chosen, load.mean_mw, load.std_mw, load.external_mw)
    load = replace(load, mean_mw=mean, std_mw=std, external_mw=external)
    return replace(case, uncertainty=replace(case.uncertainty, load=load))


def change_availability(case: Case, chosen: Selection) -> Case:
    """A factor acts on the MW that are available, since the share of capacity stops at 1."""
    if chosen.change.scale:
        return change_limits("sources", "scale_mw")(case, chosen)
    sources = case.uncertainty.sources
    mean, std, external = _changed_moments(chosen, sources.mean, sources.std, sources.external)
    if (highest := mean.max()) > 1 + 1e-12:
        message = f"availability is a share of capacity, from 0 to 1, and this would make it {highest:g}."
        raise ChangeError("to" if chosen.change.set else "by", message, "Scale it to go past the capacity.")
    sources = replace(sources, mean=mean, std=std, external=external)
    return replace(case, uncertainty=replace(case.uncertainty, sources=sources))


def _changed_moments(
    chosen: Selection, mean: Floats, std: Floats, external: Floats | None
) -> tuple[Floats, Floats, Floats | None]:
    """Every outcome changes alike: a factor scales the spread, an amount leaves it, and a set value has none."""
    change, cells = chosen.change, chosen.cells
    spread = change.value if change.scale else float(not change.set)
    series = None if external is None else chosen.changed(external, np.broadcast_to(cells, external.shape))
    return chosen.changed(mean, cells), np.where(cells, std * spread, std), series
