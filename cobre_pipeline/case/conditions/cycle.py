"""In a cyclic study, late deliveries and water in transit land in the stages of the next lap."""

from dataclasses import replace
from itertools import islice

from cobre_pipeline.case.conditions.reader import Conditions, LaterStage
from cobre_pipeline.case.equipment.thermals import THERMAL
from cobre_pipeline.case.limits import MAX_STAGES
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.time.calendar import Calendar
from cobre_pipeline.case.time.unrolling import unrolled_stages


def with_next_lap(case: Resolver, conditions: Conditions) -> Conditions:
    """The conditions, with the cycle's stages as the post-study ones if there is a cycle."""
    if case.calendar.graph.cycle_start is None:
        return conditions
    if conditions.thermal_stages or conditions.water_stages or conditions.terms:
        message = "the cycle's own stages follow the study, so the post-study stages and their bounds are not used."
        case.problems.warn("stages.json", "", "policy_graph", message, "Remove the post-study stages and bounds.")
    thermals = case.inventory[THERMAL]
    leads = [thermal.anticipated_config for thermal in thermals if thermal.anticipated_config]
    lead_stages = [lead.lead_stages or 0 for lead in leads] + [
        t.gnl_config.lag_stages for t in thermals if t.gnl_config
    ]
    lead_hours = max((lead.lead_time_hours or 0.0 for lead in leads), default=0.0)
    travel_hours = max((hydro.travel_time_hours or 0.0 for hydro in case.inventory.hydros), default=0.0)
    return replace(
        conditions,
        terms={},
        thermal_stages=_following(case.calendar, max(lead_stages, default=0), lead_hours),
        water_stages=_following(case.calendar, 0, travel_hours),
    )


def _following(calendar: Calendar, count: int, hours: float) -> list[LaterStage]:
    """At least `count` stages, which last at least `hours`."""
    later: list[LaterStage] = []
    for position, time in islice(unrolled_stages(calendar), len(calendar.stages), len(calendar.stages) + MAX_STAGES):
        if len(later) >= count and hours <= 0:
            break
        later.append(LaterStage(time.id, time.start, time.end, time.hours, position))
        hours -= time.hours
    return later
