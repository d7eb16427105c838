"""Who is in the case. Everywhere else an entity is its position here, which is by ascending id."""

from collections.abc import Iterator, Mapping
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


class System(Mapping[str, Registry]):
    """The registry of each kind of equipment, and of the constraints: `system.pumps` or `system["pumps"]`."""

    def __init__(self, registries: Mapping[str, Registry]) -> None:
        vars(self).update(registries)

    def __getitem__(self, name: str) -> Registry:
        registry: Registry = vars(self)[name]
        return registry

    def __getattr__(self, name: str) -> Registry:
        """Python only gets here for a name that is no registry; type checkers learn from it what the others are."""
        raise AttributeError(name)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a System cannot be changed")

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __repr__(self) -> str:
        return f"System({vars(self)})"

    def of_kind(self, kind: str) -> Registry:
        return next(registry for registry in self.values() if registry.kind == kind)
