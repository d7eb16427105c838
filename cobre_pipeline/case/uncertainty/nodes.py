"""What the policy graph asks of the scenario sources and of the equipment."""

from cobre_pipeline.case.equipment.thermals import THERMAL
from cobre_pipeline.case.problems import Subject, numbered, some
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.settings.model import Settings

_FILE = "stages.json"


def check_nodes(reading: Resolver, settings: Settings) -> None:
    _check_schemes(reading, settings)
    _check_prices(reading)
    _warn_of_changes_within_cycle(reading)


def _check_schemes(reading: Resolver, settings: Settings) -> None:
    graph, error = reading.calendar.graph, reading.problems.error
    trained, simulated = settings.training.sampling, settings.simulation.sampling
    if "external" not in trained.schemes and (named := [node.id for node in graph.nodes if node.scenarios]):
        fix = 'In config.json, give inflow, load or ncs the scheme "external" under training.scenario_source.'
        error(_FILE, numbered("node", named), "scenario_id", "no class is trained on external scenarios.", fix)
    if graph.has_declared_nodes and ("external", "out_of_sample") in zip(
        trained.schemes, simulated.schemes, strict=True
    ):
        message = "a class that the nodes take from external scenarios has no model to draw out of sample from."
        error("config.json", "", "simulation.scenario_source", message, 'Give it the scheme "external" here too.')


def _check_prices(reading: Resolver) -> None:
    priced: dict[int, list[int]] = {}
    for node in reading.calendar.graph.nodes:
        for thermal_id in node.prices.thermal_ids if node.prices else ():
            priced.setdefault(thermal_id, []).append(node.id)
    thermals = reading.system.thermals
    for thermal_id, node_ids in priced.items():
        place = _FILE, numbered("node", node_ids), "thermal_costs"
        if thermal_id not in thermals.position:
            reading.problems.unknown_id(*place, Subject(thermals.kind, thermal_id), "Correct the id.")
            continue
        entry = reading.inventory[THERMAL][thermals.position[thermal_id]]
        if entry.gnl_config or entry.anticipated_config:
            message = f"thermal {thermal_id} is anticipated, so its energy is paid for before the node is known."
            reading.problems.error(*place, message, "Remove it from the list.")


def _warn_of_changes_within_cycle(reading: Resolver) -> None:
    start, stages = reading.calendar.graph.cycle_start, reading.calendar.stages
    if start is None:
        return
    within = range(stages[start].id + 1, stages[-1].id + 1)
    changing = [
        reading.system[name].label(position)
        for name, entries in reading.inventory.entries.items()
        for position, entry in enumerate(entries)
        if any((getattr(entry, key, None) or -1) in within for key in ("entry_stage_id", "exit_stage_id"))
    ]
    if changing:
        message = "it enters or leaves service within the cycle, and so does that again in every lap."
        fix = "Let the cycle start after the last change to the system."
        reading.problems.warn(_FILE, some(changing), "policy_graph.transitions", message, fix)
