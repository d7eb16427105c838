"""Checks of the entities as declared, which need no calendar: references, ranges, cost curves and cascades."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from cobre_pipeline.case.case import KINDS
from cobre_pipeline.case.equipment.buses import BUS
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.kind import HYDRO
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.limits import MAX_MESSAGES_PER_FILE
from cobre_pipeline.case.problems import Fault, Problems, Subject
from cobre_pipeline.case.resolving.inventory import Inventory
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.system import Registry, System


def check_declarations(inventory: Inventory, problems: Problems) -> Inventory:
    """Returns the inventory without its faulty links between plants, so that cascades can be walked."""
    system = inventory.system
    for kind in KINDS.values():
        for position, entry in enumerate(inventory[kind]):
            subject = system[kind.name].subject(position)
            for field, missing in _unknown_references(entry, system):
                problems.unknown_id(kind.file, subject, field, missing, f"Correct the id or add the {missing.noun}.")
            for fault in (*_crossed_ranges(entry), *_service_faults(entry), *kind.faults(entry)):
                problems.error(kind.file, subject, *fault)
    if not inventory[BUS] and BUS.noun not in inventory.incomplete:
        problems.error(BUS.file, "", "buses", "the case has no bus.", "Add at least one.")
    hydros = _without_faulty_links(inventory.hydros, system.hydros, problems)
    return replace(inventory, entries={**inventory.entries, HYDRO.name: hydros})


def warn_of_late_start_dates(case: Resolver) -> None:
    second_stage = case.calendar.stages[0].end
    message = "this date only sorts entities, so without an entry_stage_id they are in service from the first stage."
    for kind in (kind for kind in KINDS.values() if "entry_stage_id" in kind.model.model_fields):
        entries, registry = case.inventory[kind], case.system[kind.name]
        late = [e.entry_stage_id is None and (e.operational_start_date or date.min) >= second_stage for e in entries]
        case.warn_about(kind.file, registry, np.array(late), "operational_start_date", message, "Add entry_stage_id.")


def _sections(entry: Document, prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """The keys of an entry and of each object in it, with the prefix that names them in a message."""
    keys = vars(entry)
    yield prefix, keys
    for name, value in keys.items():
        if isinstance(value, Document) and name != "tailrace_flow":
            yield from _sections(value, f"{prefix}{name}.")
        elif name == "unit_groups":
            for group in value or ():
                yield from _sections(group, f"unit group {group.id}, ")


def _unknown_references(entry: Document, system: System) -> Iterator[tuple[str, Subject]]:
    for prefix, keys in _sections(entry):
        for name, value in keys.items():
            if value is not None and name.endswith(("bus_id", "hydro_id", "downstream_id")):
                registry = system.buses if name.endswith("bus_id") else system.hydros
                if value not in registry.position:
                    yield prefix + name, Subject(registry.kind, value)


def _crossed_ranges(entry: Document) -> Iterator[Fault]:
    for prefix, keys in _sections(entry):
        for name, value in keys.items():
            maximum = "max_" + name.removeprefix("min_")
            if name.startswith("min_") and None not in (value, keys.get(maximum)) and value > keys[maximum]:
                message = f"{value:g} is above {maximum}, which is {keys[maximum]:g}."
                yield prefix + name, message, "Lower the minimum or raise the maximum."


def _service_faults(entry: Document) -> Iterator[Fault]:
    first, end = getattr(entry, "entry_stage_id", None), getattr(entry, "exit_stage_id", None)
    if first is not None and end is not None and end <= first:
        message = f"it leaves service at stage {end}, which is not after it enters at stage {first}."
        yield "exit_stage_id", message, "Correct one of them; the exit stage is the first one out of service."


def _without_faulty_links(
    hydros: tuple[HydroEntry, ...], registry: Registry, problems: Problems
) -> tuple[HydroEntry, ...]:
    below = {
        hydro.id: {hydro.downstream_id, hydro.diversion and hydro.diversion.downstream_id} & registry.position.keys()
        for hydro in hydros
    }
    for _ in range(MAX_MESSAGES_PER_FILE):
        if not (loop := _a_loop(below)):
            break
        first = registry.position[loop[0]]
        field = "downstream_id" if hydros[first].downstream_id == loop[1] else "diversion.downstream_id"
        message = f"water flows in a loop: {' → '.join(map(str, loop))}."
        problems.error(
            HYDRO.file, registry.subject(first), field, message, "Correct one of the links; pumps go uphill."
        )
        below[loop[0]].remove(loop[1])
    else:  # each search walks every plant, so stop here and trust no link
        below = {id_: set() for id_ in below}
    return tuple(
        hydro if hydro.downstream_id in {None, *below[hydro.id]} else hydro.model_copy(update={"downstream_id": None})
        for hydro in hydros
    )


def _a_loop(below: dict[int, set[Any]]) -> list[int]:
    """The ids along one loop, in the direction of flow and back to the first; empty if there is none."""
    try:
        TopologicalSorter(below).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []
