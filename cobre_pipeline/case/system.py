"""Who is in the case. Everywhere else an entity is its position here, which is by ascending id."""

from dataclasses import dataclass
from functools import cached_property
from typing import SupportsIndex

from cobre_pipeline.case.problems import Subject


@dataclass(frozen=True)
class Registry:
    kind: str  # as messages name it: "hydro", "bus"
    ids: tuple[int, ...] = ()
    names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def position(self) -> dict[int, int]:
        return {entity_id: position for position, entity_id in enumerate(self.ids)}

    def subject(self, position: SupportsIndex) -> Subject:
        return Subject(self.kind, self.ids[position], self.names[position])

    def label(self, position: SupportsIndex) -> str:
        return str(self.subject(position))


@dataclass(frozen=True)
class System:
    buses: Registry
    hydros: Registry
    thermals: Registry
    lines: Registry
    sources: Registry
    contracts: Registry
    pumps: Registry
    batteries: Registry
    constraints: Registry

    def items(self) -> list[tuple[str, Registry]]:
        return list(vars(self).items())

    def of_kind(self, kind: str) -> Registry:
        return next(registry for _, registry in self.items() if registry.kind == kind)
