"""Wording shared by all readers: suggestions, and a cap on repeated messages."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from typing import Self

import polars as pl

from cobre_pipeline.case.limits import MAX_MESSAGES_PER_FAULT, MAX_MESSAGES_PER_FILE
from cobre_pipeline.case.problems import Problem, Problems, Subject

_SHOWN_CHARACTERS = 60
_LIST_INDEX = re.compile(r"\[\d+\]")


class UnreadableError(Exception):
    """A fault that keeps the whole file from being read."""

    def __init__(self, message: str, fix: str, place: str = "") -> None:
        super().__init__(message, fix, place)
        self.message, self.fix, self.place = message, fix, place


class Faults:
    """The faults of one file, reported when the block ends. Of many that share a field and a fix, most are counted.

    An `UnreadableError` raised in the block ends it and is reported too.
    """

    def __init__(self, problems: Problems, file: str) -> None:
        self.problems, self.file = problems, file
        self._kept: list[tuple[tuple[str, str], Problem]] = []
        self._counts: Counter[tuple[str, str]] = Counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        self._report()
        if isinstance(error, UnreadableError):
            self.problems.error(self.file, error.place, "", error.message, error.fix)
        return isinstance(error, UnreadableError)

    def __len__(self) -> int:
        return self._counts.total()

    @property
    def full(self) -> bool:
        """True once there is no use in looking for more."""
        return len(self._kept) >= MAX_MESSAGES_PER_FILE

    def add(self, entity: str, field: str, message: str, fix: str, missing: Subject | None = None) -> None:
        """`missing` is the entity that was named, if the fault is that it does not exist."""
        kind = (_LIST_INDEX.sub("", field), fix)
        self._counts[kind] += 1
        if self._counts[kind] <= MAX_MESSAGES_PER_FAULT and not self.full:
            self._kept.append(
                (kind, Problem(self.file, entity, field, message, fix, "unknown_id" if missing else "other", missing))
            )

    def warn(self, entity: str, field: str, message: str, fix: str) -> None:
        self.problems.warn(self.file, entity, field, message, fix)

    def _report(self) -> None:
        shown: Counter[tuple[str, str]] = Counter()
        for kind, problem in self._kept:
            shown[kind] += 1
            more = rest_counted(shown[kind], self._counts[kind])
            self.problems.errors.append(replace(problem, message=problem.message + more))
        if self.full:
            message = f"only the first {MAX_MESSAGES_PER_FILE} faults of this file are listed."
            self.problems.errors.append(Problem(self.file, "", "", message, "Correct them and check again."))


def rest_counted(number: int, total: int, others: str = "more") -> str:
    """What ends message `number` of `total` about one fault: on the last that is shown, a count of the rest."""
    rest = total - number
    return f" {rest:,} {others} have this fault." if rest and number == MAX_MESSAGES_PER_FAULT else ""


def printable(text: str) -> str:
    """The user's text, short and with nothing in it that a terminal would act on."""
    short = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…"
    return short if short.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short)


def described(value: object) -> str:
    """A parsed value as the user would recognise it."""
    if isinstance(value, str):
        return f'"{printable(value)}"'
    if isinstance(value, dict | list | tuple):
        return "an object" if isinstance(value, dict) else "a list"
    return printable(json.dumps(value) if isinstance(value, int | float | None) else str(value))


def folded(name: str) -> str:
    """For comparing names, which decks pad with spaces and write in capitals without accents."""
    letters = (letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return " ".join("".join(letters).casefold().split())


def closest(word: str, known: Iterable[str], cutoff: float = 0.7) -> str | None:
    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word[:200].casefold(), sorted(by_folded), n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    match = closest(word, known)
    return f"Did you mean {match}?" if match else otherwise


def report_rows(
    problems: Problems, file: str, rows: pl.DataFrame, field: str, message: str, fix: str, unknown: str = ""
) -> bool:
    """Report the first few faulty `rows` and count the rest; true if there are any.

    `message` is a template over the columns, such as "max_mw is {max_mw}.". If the fault is that `field` names an
    entity which does not exist, `unknown` is that entity's noun.
    """
    for number, row in enumerate(rows.head(MAX_MESSAGES_PER_FAULT).iter_rows(named=True), start=1):
        more = rest_counted(number, rows.height, "more rows")
        named = [Subject(name[:-3], id_) for name, id_ in row.items() if name.endswith("_id") and id_ is not None]
        place = ", ".join([*map(str, named[:2]), *([f"row {row['row']}"] if "row" in row else [])])
        subject = Subject(unknown, row[field]) if unknown else next(iter(named), None)
        problems.error(
            file, place, field, message.format_map(row) + more, fix, "unknown_id" if unknown else "other", subject
        )
    return rows.height > 0
