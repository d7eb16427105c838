"""The entities of a case as declared, in order of id."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic

from cobre_pipeline.case.diagnostics.recover import faulty_keys, recovered
from cobre_pipeline.case.files.directory import CaseFiles
from cobre_pipeline.case.files.documents.validation import Model
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.problems import Fault
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.system import Registry, System

NO_ID = -(2**31 - 1)  # stands in for a reference that could not be read


@dataclass(frozen=True, eq=False, kw_only=True)
class Kind(Generic[Model]):
    """How one kind of equipment is declared in a case."""

    name: str  # of its registry in the System, its field in a Stage, and its module in lp/equipment
    noun: str  # as messages name one of them
    file: str
    key: str  # of the list in that file
    model: type[Model]  # of one entry
    required: bool = False
    stand_ins: Mapping[str, Any] = field(default_factory=dict)  # a harmless value for each required key
    tables: tuple[Sparse, ...] = ()
    # Unknown buses and plants, minima above maxima, and entry and exit stages are checked for every kind.
    faults: Callable[[Model], Iterable[Fault]] = field(default=lambda _: ())
    references: Mapping[str, str] = field(default_factory=dict)  # the registry of each array that holds positions
    states: tuple[str, ...] = ()  # the kinds of state that its entities hand from stage to stage

    @property
    def files(self) -> list[str]:
        return [self.file, *(table.file for table in self.tables)]


@dataclass(frozen=True)
class Inventory:
    """A faulty entry keeps its place, with stand-in values, so that references to it stay valid."""

    entries: Mapping[str, tuple[Any, ...]]  # by the name of their kind
    system: System
    faulty: Mapping[tuple[str, int], frozenset[str]]  # by noun and id, the keys that were refused
    incomplete: frozenset[str]  # the nouns whose file could not be read, so that any id may exist

    def __getitem__(self, kind: Kind[Model]) -> tuple[Model, ...]:
        return self.entries[kind.name]

    @property
    def hydros(self) -> tuple[HydroEntry, ...]:
        return self.entries["hydros"]


def read_inventory(files: CaseFiles, kinds: Iterable[Kind[Any]]) -> Inventory:
    entries, registries = dict[str, tuple[Any, ...]](), dict[str, Registry]()
    faulty, incomplete = dict[tuple[str, int], frozenset[str]](), set[str]()
    for kind in kinds:
        found = files.entities(kind.file, kind.key, kind.model, kind.noun, kind.required)
        by_id = {entry.id: entry for entry in found.valid}
        for id_, data in _broken_entries(files.raw(kind.file), kind.key, found.broken_ids).items():
            by_id[id_] = recovered(data, kind.model, {"id": id_, "name": "", **kind.stand_ins})
            faulty[kind.noun, id_] = frozenset(faulty_keys(data, kind.model))
        ids = tuple(sorted(by_id))
        entries[kind.name] = tuple(by_id[id_] for id_ in ids)
        registries[kind.name] = Registry(kind.noun, ids, tuple(by_id[id_].name for id_ in ids))
        if not found.complete:
            incomplete.add(kind.noun)
    return Inventory(
        entries, System(registries | {"constraints": Registry("constraint")}), faulty, frozenset(incomplete)
    )


def _broken_entries(data: Any, key: str, broken_ids: frozenset[int]) -> dict[int, dict[str, Any]]:
    listed = reversed(data[key]) if broken_ids else ()
    numbered = (entry for entry in listed if isinstance(entry, dict) and type(entry.get("id")) in (int, float))
    return {int(entry["id"]): entry for entry in numbered if entry["id"] in broken_ids}
