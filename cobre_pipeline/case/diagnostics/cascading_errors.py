"""Tell real faults from those that only follow from carrying on past another."""

from collections.abc import Iterable
from pathlib import PurePath

from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.resolving.inventory import NO_ID, Inventory

_WITH_NOISE = {"hydro", "bus", "source"}  # the noise vector has an entry for each of these
_SERVICE = {"entry_stage_id", "exit_stage_id"}
_CURVES = {"tailrace", "forebay", "efficiency", "hydraulic_losses", "specific_productivity_mw_per_m3s_per_m"}
# The check of a key whose name has one of the words on the left also reads the entity's keys on the right.
# A fault in any other key of the entity leaves that check standing.
_DEPENDS_ON = (
    ({"storage", "volume", "volumes", "window"}, {"reservoir", "filling", *_SERVICE}),
    ({"entry"}, {"entry_stage_id"}),
    ({"group", "groups"}, {"unit_groups"}),
    ({"diversion"}, {"diversion"}),
    ({"defluences"}, {"travel_time_hours", "downstream_id"}),
    ({"commitments", "post"}, {"anticipated_config", "generation", *_SERVICE}),
    ({"mw", "m3s", "segments"}, {"generation", "limits", "flow", "capacity", "spillage", "unit_groups"}),
    ({"segment", "depth"}, {"deficit_segments"}),
    ({"model", "models", "productivity", "tailrace", "fpha", "plane", "planes"}, {"generation", "reservoir", *_CURVES}),
)


def without_cascading_errors(errors: Iterable[Problem], inventory: Inventory) -> list[Problem]:
    """`errors` less those about a list that could not be read, or about a value that stands in for a faulty one."""
    return [
        error
        for error in errors
        if not _is_about_unread_list(error, inventory) and not _is_about_stand_in(error, inventory)
    ]


def _is_about_unread_list(error: Problem, inventory: Inventory) -> bool:
    counts_noise = PurePath(error.file.lower()).stem == "noise_openings" and error.field in ("entity_index", "value")
    if counts_noise and inventory.incomplete & _WITH_NOISE:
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
    key_words = set(error.field.replace(".", "_").split("_"))
    return error.field in refused or any(key_words & words and refused & keys for words, keys in _DEPENDS_ON)
