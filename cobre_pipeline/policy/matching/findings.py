"""What the user is told when a policy does not fit a case as it is."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.problems import CaseError, Problem, Subject, some
from cobre_pipeline.policy.legend import Entity, Legend, noun_of
from cobre_pipeline.policy.matching.entities import Doubt, Pairing
from cobre_pipeline.policy.matching.states import StateMap

Place = tuple[str, str, str]  # the file, entity and field that name the policy

_DOUBTS: dict[Doubt, tuple[str, str]] = {
    "renumbered": ("the policy numbers some plants otherwise", "They are matched by name."),
    "renamed": ("the policy names some plants otherwise", "Their ids and sizes agree, so each is taken as one plant."),
    "resized": (
        "some plants have another size in the policy",
        "Their cuts are used as they are; check that they are the same plants, with the same dead storage.",
    ),
    "another": (
        "some ids are those of other plants in the policy",
        "Those plants' cuts are not used for them. If they are the same plants, give them the same names.",
    ),
}


def findings(maps: Sequence[StateMap], legend: Legend, place: Place, strict: bool = False) -> tuple[Problem, ...]:
    """The warnings, one of a kind for all nodes. Raises CaseError for what no warning can make good."""
    maps = [fit for fit in maps if len(fit.node.policy.cuts)]
    if not maps:
        return ()
    theirs, warnings = maps[0].node.entities, identity_findings(maps, place)
    if guessed := [fit.node.keys[at] for fit in maps for at in np.flatnonzero(fit.guessed)]:
        message = f"the policy values {named(guessed, theirs)}, which this study does not have."
        if strict:
            fix = "Give both studies the same plants, or set strict to false."
            raise CaseError([*(warnings if theirs else ()), Problem(*place, message, fix)])
        held = "taken as 0" if maps[0].node.is_binary else "held at its typical value in that policy"
        unsafe = sum(int(fit.unsafe.sum()) for fit in maps)
        left_out = f" Feasibility cuts that depend on them are left out: {unsafe:,}." if unsafe else ""
        warnings.append(Problem(*place, message, f"Each is {held}.{left_out}"))
    if unvalued := [key for fit in maps for key in fit.unvalued]:
        message = f"the policy puts no value on {named(unvalued, legend.entities)}."
        warnings.append(Problem(*place, message, "They are worth nothing under it; add them to the other study."))
    return tuple(warnings)


def identity_findings(maps: Sequence[StateMap], place: Place) -> list[Problem]:
    """The part of `findings` that is about plants and calendars, and so needs no stage LP."""
    theirs, warnings = maps[0].node.entities, []
    if misdated := [key for fit in maps for key in fit.misdated]:
        message = (
            f"the policy's inflow lags are periods of another calendar than this study's: {named(misdated, theirs)}."
        )
        raise CaseError([Problem(*place, message, "Give both studies the same season_definitions.")])
    if not theirs:
        message = "the policy does not record the names of its plants, so they are matched by id alone."
        warnings.append(Problem(*place, message, "Check that both studies number their plants alike."))
    doubts = dict.fromkeys(doubt for fit in maps for doubt in fit.doubts)
    for kind, (message, fix) in _DOUBTS.items():
        if listed := [_compared(noun, pair) for noun, pair in doubts if pair.doubt == kind]:
            warnings.append(Problem(*place, f"{message}: {some(listed, separator='; ')}.", fix))
    return warnings


def named(keys: Iterable[StateKey], entities: Mapping[str, Sequence[Entity]]) -> str:
    """By kind of state, each plant once, whatever its lags."""
    names = {(noun, entity.id): entity.name for noun, listed in entities.items() for entity in listed}
    plants: dict[str, dict[Subject, None]] = defaultdict(dict)
    for key in keys:
        plants[key.kind][Subject(noun_of(key), key.entity_id, names.get((noun_of(key), key.entity_id)))] = None
    return "; ".join(f"{kind} of {some(subjects)}" for kind, subjects in plants.items())


def _compared(noun: str, pair: Pairing) -> str:
    def described(entity: Entity) -> str:
        shows_size = entity.size and pair.doubt in ("resized", "another")
        size = " of " + " to ".join(f"{limit:g}" for limit in entity.size) if shows_size else ""
        return f"{Subject(noun, entity.id, entity.name)}{size}"

    return f"{described(pair.ours)} here, {described(pair.theirs)} there"
