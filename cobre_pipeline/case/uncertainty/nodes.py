"""What the nodes of the policy graph ask of the scenario sources and of the thermals."""

from cobre_pipeline.case.problems import Subject, numbered
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.settings.model import Settings

_FILE = "stages.json"


def check_nodes(reading: Resolver, settings: Settings) -> None:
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

    priced: dict[int, list[int]] = {}
    for node in graph.nodes:
        for thermal_id in node.prices.thermal_ids if node.prices else ():
            priced.setdefault(thermal_id, []).append(node.id)
    thermals = reading.system.thermals
    for thermal_id, node_ids in priced.items():
        place = _FILE, numbered("node", node_ids), "thermal_costs"
        if thermal_id not in thermals.position:
            reading.problems.unknown_id(*place, Subject(thermals.kind, thermal_id), "Correct the id.")
            continue
        entry = reading.inventory.thermals[thermals.position[thermal_id]]
        if entry.gnl_config or entry.anticipated_config:
            message = f"thermal {thermal_id} is anticipated, so its energy is paid for before the node is known."
            error(*place, message, "Remove it from the list.")
