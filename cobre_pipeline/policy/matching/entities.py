"""Which plant of this case each plant of a policy is.

Converters number plants from 0, so one plant more in a deck moves the ids of all that follow. Names come first.
"""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

from cobre_pipeline.policy.legend import Entity

Doubt = Literal["renumbered", "renamed", "resized", "another"]

_SAME_SIZE = 1e-3  # relative; decks round their volumes differently


class Pairing(NamedTuple):
    theirs: Entity
    ours: Entity  # under the doubt "another", the different plant that has the same id
    doubt: Doubt | None


def pair_entities(theirs: Sequence[Entity], ours: Sequence[Entity]) -> list[Pairing]:
    """By id and name; else by a name that each side has once; else by id, if only the name has changed."""
    by_id = {entity.id: entity for entity in ours}
    their_names, our_names = (Counter(_plain(entity.name) for entity in side) for side in (theirs, ours))
    by_name = {name: e for e in ours if our_names[name := _plain(e.name)] == 1 and their_names[name] == 1}
    pairings = []
    for entity in theirs:
        name, same_id = _plain(entity.name), by_id.get(entity.id)
        namesake = same_id if same_id and _plain(same_id.name) == name else by_name.get(name)
        if namesake:
            resized = bool(entity.size and namesake.size) and not _same_size(entity, namesake)
            doubt: Doubt | None = "resized" if resized else None if namesake is same_id else "renumbered"
            pairings.append(Pairing(entity, namesake, doubt))
        elif same_id:
            names_are_spare = name not in our_names and _plain(same_id.name) not in their_names
            renamed = names_are_spare and _same_size(entity, same_id)
            pairings.append(Pairing(entity, same_id, "renamed" if renamed else "another"))
    return pairings


@cache
def _plain(name: str) -> str:
    """Without case, accents, spaces or punctuation: "Três Marias" is "TRES  MARIAS"."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", name.casefold()) if letter.isalnum())


def _same_size(one: Entity, other: Entity) -> bool:
    if not one.size or len(one.size) != len(other.size):
        return False
    return all(math.isclose(a, b, rel_tol=_SAME_SIZE) for a, b in zip(one.size, other.size, strict=True))
