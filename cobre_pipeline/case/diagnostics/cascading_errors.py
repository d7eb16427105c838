"""Tell real faults from those that only follow from carrying on past another."""

import re
from collections.abc import Iterable

from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.resolving.inventory import NO_ID, Inventory

_NOISY = {"hydro", "bus", "source"}
# The keys of an entity that the check of a field reads. A fault in any other key leaves that check standing.
_STORAGE, _PHYSICS = {"reservoir", "filling", "entry_stage_id", "exit_stage_id"}, {"generation", "reservoir"}
_PHYSICS |= {"tailrace", "forebay", "efficiency", "hydraulic_losses", "specific_productivity_mw_per_m3s_per_m"}
_DEPENDS_ON = (
    ("storage|volume|fitting_window", _STORAGE),
    ("entry_stage_id", {"entry_stage_id"}),
    ("unit_group", {"unit_groups"}),
    ("diversion", {"diversion"}),
    ("defluences", {"travel_time_hours", "downstream_id"}),
    ("commitments|post_study", {"anticipated_config", "generation", "entry_stage_id", "exit_stage_id"}),
    ("_mw$|_m3s$|segments", {"generation", "limits", "flow", "capacity", "spillage", "unit_groups"}),
    ("model|productivity|tailrace|fpha|plane", _PHYSICS),
)


def without_cascading_errors(errors: Iterable[Problem], inventory: Inventory) -> list[Problem]:
    """`errors` less those about a list that could not be read, or about a value that stands in for a faulty one."""
    return [
        error
        for error in errors
        if not _is_about_unread_list(error, inventory) and not _is_about_stand_in(error, inventory)
    ]


def _is_about_unread_list(error: Problem, inventory: Inventory) -> bool:
    if "noise_openings" in error.file and error.field in ("entity_index", "value") and inventory.incomplete & _NOISY:
        return True
    return error.kind == "unknown_id" and error.subject is not None and error.subject.noun in inventory.incomplete


def _is_about_stand_in(error: Problem, inventory: Inventory) -> bool:
    if error.subject is None:
        return False
    if error.kind == "unknown_id":
        return error.subject.id == NO_ID
    refused = inventory.faulty.get((error.subject.noun, error.subject.id))
    if not refused:
        return False
    return error.field in refused or any(
        refused & keys and re.search(field, error.field) for field, keys in _DEPENDS_ON
    )
