"""What is wrong with an input, collected so that the user sees all of it at once."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

ProblemKind = Literal[
    "other",
    "unknown_id",  # the subject is the entity that was named and does not exist
    "overridden",  # a declared value that a table replaces wherever it would apply
]
Fault = tuple[str, str, str]  # field, message and fix, for a caller that knows the file and the entity


class Subject(NamedTuple):
    """The entity that a problem is about."""

    noun: str
    id: int
    name: str | None = None
    part: str = ""  # such as "unit group 2"

    def __str__(self) -> str:
        name = "" if self.name is None else f" ({' '.join(self.name.split())})"
        return f"{self.noun} {self.id}{name}" + (f", {self.part}" if self.part else "")


@dataclass(frozen=True)
class Problem:
    """One fault or warning: where it is, what it is and what to do. The text is for people; code reads the rest."""

    file: str
    entity: str
    field: str
    message: str
    fix: str
    kind: ProblemKind = dataclasses.field(default="other", compare=False)
    subject: Subject | None = dataclasses.field(default=None, compare=False)

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.entity, self.field) if part)
        return f"{place}: {self.message}\n{self.fix}".rstrip()


class CaseError(ValueError):
    """The input cannot be used; `problems` holds every reason."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.problems))


@dataclass
class Problems:
    """The errors, warnings and unused settings found so far."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # Settings that only steer the peer's algorithm; they are reported together in one note.
    unused_settings: list[str] = field(default_factory=list)

    def error(
        self,
        file: str,
        entity: str | Subject,
        field: str,
        message: str,
        fix: str,
        kind: ProblemKind = "other",
        subject: Subject | None = None,
    ) -> None:
        """An `entity` that is a Subject is the problem's subject too, unless another is given."""
        subject = subject or (entity if isinstance(entity, Subject) else None)
        self.errors.append(Problem(file, str(entity), field, message, fix, kind, subject))

    def unknown_id(self, file: str, entity: str | Subject, field: str, missing: Subject, fix: str) -> None:
        self.error(file, entity, field, f"there is no {missing.noun} with id {missing.id}.", fix, "unknown_id", missing)

    def warn(
        self, file: str, entity: str | Subject, field: str, message: str, fix: str, kind: ProblemKind = "other"
    ) -> None:
        subject = entity if isinstance(entity, Subject) else None
        self.warnings.append(Problem(file, str(entity), field, message, fix, kind, subject))

    def raise_errors(self) -> None:
        if self.errors:
            raise CaseError(dict.fromkeys(self.errors))


def some(names: Iterable[object], shown: int = 3, separator: str = ", ") -> str:
    """The first few names and a count of the rest: "a, b, c and 4 more"."""
    listed = [str(name) for name in names]
    if len(listed) <= shown:
        return separator.join(listed)
    before_rest = " " if separator == ", " else separator
    return f"{separator.join(listed[:shown])}{before_rest}and {len(listed) - shown:,} more"


def numbered(noun: str, ids: Iterable[object], plural: str = "", shown: int = 3) -> str:
    """A noun and its ids: "stage 4", or "stages 1, 2, 3 and 9 more"."""
    listed = list(ids)
    return f"{noun if len(listed) == 1 else plural or noun + 's'} {some(listed, shown)}"
