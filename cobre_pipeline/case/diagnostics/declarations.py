"""Checks of the entities as declared, which need no calendar: references, ranges, cost curves and cascades."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from cobre_pipeline.case.equipment.schema import BatteryEntry, DeficitSegment, ThermalEntry
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.limits import MAX_MESSAGES_PER_FILE
from cobre_pipeline.case.problems import Problems
from cobre_pipeline.case.resolving.inventory import (
    BATTERY,
    BUS,
    CONTRACT,
    HYDRO,
    LINE,
    PUMP,
    SOURCE,
    THERMAL,
    Inventory,
    Kind,
)
from cobre_pipeline.case.system import Registry

Fault = tuple[str, str, str]  # field, message and fix


def check_declarations(inventory: Inventory, problems: Problems) -> Inventory:
    """Returns the inventory without its faulty links between plants, so that cascades can be walked."""
    system, references = inventory.system, _References(inventory)
    kinds: tuple[tuple[Kind, Registry, Sequence[Document], Callable[[Any], Iterable[Fault]]], ...] = (
        (BUS, system.buses, inventory.buses, lambda bus: deficit_faults(bus.deficit_segments or ())),
        (HYDRO, system.hydros, inventory.hydros, _hydro_faults),
        (THERMAL, system.thermals, inventory.thermals, _thermal_faults),
        (LINE, system.lines, inventory.lines, lambda line: _same_ends(line, "source_bus_id", "target_bus_id")),
        (SOURCE, system.sources, inventory.sources, lambda _: ()),
        (CONTRACT, system.contracts, inventory.contracts, lambda _: ()),
        (PUMP, system.pumps, inventory.pumps, lambda pump: _same_ends(pump, "source_hydro_id", "destination_hydro_id")),
        (BATTERY, system.batteries, inventory.batteries, _battery_faults),
    )
    for kind, registry, entries, own_faults in kinds:
        for position, entry in enumerate(entries):
            for fault in (*references.faults(entry), *_service_faults(entry), *own_faults(entry)):
                problems.error(kind.file, registry.label(position), *fault)
    if not inventory.buses and BUS.noun not in inventory.incomplete:
        problems.error(BUS.file, "", "buses", "the case has no bus.", "Add at least one.")
    return replace(inventory, hydros=_without_faulty_links(inventory.hydros, system.hydros, problems))


def deficit_faults(segments: Sequence[DeficitSegment]) -> Iterator[Fault]:
    if [segment.depth_mw is None for segment in segments] not in ([], [False] * (len(segments) - 1) + [True]):
        message = "the last segment, and only the last, must have no depth limit."
        yield "deficit_segments", message, "Set depth_mw to null on the last segment and to a number on the others."
    yield from _falling_prices("deficit_segments", [segment.cost for segment in segments])


@dataclass(frozen=True)
class _References:
    inventory: Inventory

    def faults(self, entry: Document, prefix: str = "") -> Iterator[Fault]:
        """Unknown buses and plants, and minima above their maxima, in an entry and its parts."""
        fields: dict[str, Any] = vars(entry)
        for name, value in fields.items():
            if isinstance(value, Document) and name != "tailrace_flow":
                yield from self.faults(value, f"{prefix}{name}.")
            elif name == "unit_groups":
                for group in value or ():
                    yield from self.faults(group, f"unit group {group.id}, ")
            elif value is not None and name.endswith(("bus_id", "hydro_id", "downstream_id")):
                registry = self.inventory.system.buses if name.endswith("bus_id") else self.inventory.system.hydros
                if value not in registry.position:
                    message = f"there is no {registry.kind} with id {value}."
                    yield prefix + name, message, f"Correct the id or add the {registry.kind}."
            elif value is not None and name.startswith("min_"):
                maximum = name.replace("min_", "max_")
                if fields[maximum] is not None and value > fields[maximum]:
                    message = f"{value:g} is above {maximum}, which is {fields[maximum]:g}."
                    yield prefix + name, message, "Lower the minimum or raise the maximum."


def _service_faults(entry: Document) -> Iterator[Fault]:
    first, end = getattr(entry, "entry_stage_id", None), getattr(entry, "exit_stage_id", None)
    if first is not None and end is not None and end <= first:
        message = f"it leaves service at stage {end}, which is not after it enters at stage {first}."
        yield "exit_stage_id", message, "Correct one of them; the exit stage is the first one out of service."


def _same_ends(entry: Document, first: str, second: str) -> Iterator[Fault]:
    if getattr(entry, first) == getattr(entry, second):
        yield second, f"this is the same as {first}.", "Correct one of the two ends."


def _falling_prices(field: str, prices: Sequence[float]) -> Iterator[Fault]:
    for earlier, later in pairwise(prices):
        if later < earlier:
            fix = "List the segments from the cheapest up; a linear program would use the cheaper one first."
            yield field, f"the price falls from {earlier:g} to {later:g}, so the cost is not convex.", fix


def _thermal_faults(thermal: ThermalEntry) -> Iterator[Fault]:
    segments, lead = thermal.cost_segments or (), thermal.anticipated_config
    yield from _falling_prices("cost_segments", [segment.cost_per_mwh for segment in segments])
    if lead and (lead.lead_stages is None) == (lead.lead_time_hours is None):
        yield "anticipated_config", "the lead must be given in one way.", "Give lead_stages or lead_time_hours."


def _battery_faults(battery: BatteryEntry) -> Iterator[Fault]:
    low, high, initial = battery.capacity.min_energy_mwh, battery.capacity.max_energy_mwh, battery.initial_energy_mwh
    if initial is not None and low <= high and not low <= initial <= high:
        message = f"{initial:g} is outside the battery's capacity, {low:g} to {high:g} MWh."
        yield "initial_energy_mwh", message, "Give a charge within the capacity."


def _hydro_faults(hydro: HydroEntry) -> Iterator[Fault]:
    for group_id, count in Counter(group.id for group in hydro.unit_groups or ()).items():
        if count > 1:
            yield (
                "unit_groups",
                f"group id {group_id} is used more than once.",
                "Give each group of a plant its own id.",
            )
    if hydro.filling and (hydro.entry_stage_id is None or hydro.entry_stage_id <= hydro.filling.start_stage_id):
        message = f"filling starts at stage {hydro.filling.start_stage_id}, but the plant has no later entry stage."
        yield "entry_stage_id", message, "Give the stage at which filling is over and the plant starts to generate."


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
        problems.error(HYDRO.file, registry.label(first), field, message, "Correct one of the links; pumps go uphill.")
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
