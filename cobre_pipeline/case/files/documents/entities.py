"""A list of entries with ids, each checked on its own so that one fault does not hide the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic

from cobre_pipeline.case.files.documents.locations import entry_label
from cobre_pipeline.case.files.documents.validation import Model, checked
from cobre_pipeline.case.files.messages import Faults, closest, described, did_you_mean, printable
from cobre_pipeline.case.limits import MAX_ENTITIES, MAX_ID


@dataclass(frozen=True)
class Entities(Generic[Model]):
    """The entries of a list, in file order. References to `broken_ids` or `broken_names` need no second message."""

    valid: tuple[Model, ...] = ()
    broken_ids: frozenset[int] = frozenset()
    # False when the file, or an entry's id, could not be read: then any id may exist.
    complete: bool = True
    broken_names: frozenset[str] = frozenset()


def listed_under(document: dict[str, Any], key: str, other_keys: Sequence[str], faults: Faults) -> list[Any] | None:
    known = (key, *other_keys)
    unknown = [given for given in document if given not in (*known, "$schema")]
    for given in unknown:
        if faults.full:
            return None
        fix = did_you_mean(given, known, f"Remove it. The keys here are {', '.join(known)}.")
        faults.add("", printable(given), "this key is not known.", fix)
    entries = document.get(key)
    if key not in document:
        if not any(closest(given, known) == key for given in unknown):
            faults.add("", key, "this key is required.", "Add it, with an empty list if there are none.")
    elif not isinstance(entries, list):
        faults.add("", key, f"it is {described(entries)}.", "Give a list.")
    elif len(entries) > MAX_ENTITIES:
        faults.add("", key, f"it has {len(entries):,} entries; the limit is {MAX_ENTITIES:,}.", "Shorten the list.")
    else:
        return entries
    return None


def check_entities(entries: list[Any], model: type[Model], noun: str, id_field: str, faults: Faults) -> Entities[Model]:
    valid: list[Model] = []
    labels: dict[int | str, str] = {}
    broken_ids, broken_names, complete = set[int](), set[str](), True
    for number, entry in enumerate(entries, start=1):
        fields = entry if isinstance(entry, dict) else {}
        label = entry_label(noun, fields, id_field) or f"{noun} number {number} in the list"
        id_ = _usable_id(fields.get(id_field), is_name=id_field == "name")
        found = None if faults.full else checked(entry, model, faults, label)
        if id_ is None:
            complete = False
            if found is not None:
                faults.add(label, id_field, "it is out of range.", f"Give an id of at most {MAX_ID:,}.")
        elif id_ in labels:
            message = f"this {id_field} is given twice; the first is {labels[id_]}."
            faults.add(label, id_field, message, f"Give each entry its own {id_field}.")
        elif found is not None:
            valid.append(found)
        elif isinstance(id_, int):
            broken_ids.add(id_)
        if found is None and isinstance(fields.get("name"), str):
            broken_names.add(fields["name"])
        if id_ is not None:
            labels.setdefault(id_, label)
    return Entities(tuple(valid), frozenset(broken_ids), complete, frozenset(broken_names))


def _usable_id(value: Any, is_name: bool) -> int | str | None:
    if is_name:
        return value if isinstance(value, str) else None
    return int(value) if type(value) in (int, float) and abs(value) <= MAX_ID and value == int(value) else None
