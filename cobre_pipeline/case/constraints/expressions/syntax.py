"""Text to tree.

relation   = sum [("<=" | ">=" | "==") sum]
condition  = all {"or" all};  all = comparison {"and" comparison}
comparison = sum ("<" | "<=" | ">" | ">=" | "==") sum
sum        = product {("+" | "-") product};  product = unary {("*" | "/") unary}
unary      = {"+" | "-"} (number | "@" name | call | "if(" condition "," sum "," sum ")" | "(" sum ")")
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from cobre_pipeline.case.files.messages import described
from cobre_pipeline.case.limits import MAX_EXPRESSION_CHARACTERS, MAX_NESTING
from cobre_pipeline.case.problems import Subject


class ExpressionError(ValueError):
    def __init__(self, message: str, fix: str, missing: Subject | None = None) -> None:
        super().__init__(message, fix)
        self.message, self.fix = message, fix
        self.missing = missing  # an entity that it names, and that does not exist


@dataclass(frozen=True)
class Call:
    name: str
    ids: tuple[int, ...]
    keywords: tuple[tuple[str, int], ...] = ()

    def __str__(self) -> str:
        return f"{self.name}({', '.join([*map(str, self.ids), *(f'{key}={id_}' for key, id_ in self.keywords)])})"


@dataclass(frozen=True)
class Chain:
    """Operators of one precedence, applied left to right. A flat list keeps a long sum shallow."""

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]


@dataclass(frozen=True)
class Choice:
    condition: "Node"
    then: "Node"
    otherwise: "Node"


Node = float | str | Call | Chain | Choice  # a str is an @name


class Relation(NamedTuple):
    """Left side minus right side, against zero. Without a `sense` the bounds table alone limits it."""

    difference: Node
    sense: str | None


def parse_relation(text: str) -> Relation:
    return _parse(text, _Parser.relation)


def parse_sum(text: str) -> Node:
    return _parse(text, _Parser.sum)


def parse_condition(text: str) -> Node:
    return _parse(text, _Parser.condition)


def names_in(node: Node) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, Chain):
        for part in (node.first, *(operand for _, operand in node.rest)):
            yield from names_in(part)
    elif isinstance(node, Choice):
        for part in (node.condition, node.then, node.otherwise):
            yield from names_in(part)


_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<reference>@[^\W\d]\w*)|(?P<word>[^\W\d]\w*)|(?P<symbol>[<>=]=|\S)"
)
_SENSES = ("<=", ">=", "==")
_COMPARISONS = (*_SENSES, "<", ">")
_HINTS = {
    "<": "A constraint takes <=, >= or ==; a comparison relates two values, and several are joined by and or or.",
    "=": "Write == for equality.",
    "<=": "Only a constraint takes a relation, once and outside parentheses; a range goes in the bounds table.",
    ",": "Write decimals with a point, as in 2.5.",
    "&": "Join comparisons with and.",
    "|": "Join comparisons with or.",
    "@": "Write the name right after the @.",
}
_HINTS |= {">": _HINTS["<"], ">=": _HINTS["<="], "==": _HINTS["<="]}
_EXAMPLE = "Write it like 2.5 * thermal_generation(5) - hydro_generation(3)."
_Parsed = TypeVar("_Parsed")


class _Token(NamedTuple):
    kind: str | None
    text: str
    start: int


def _parse(text: str, rule: Callable[["_Parser"], _Parsed]) -> _Parsed:
    if len(text) > MAX_EXPRESSION_CHARACTERS:
        message = f"it has {len(text):,} characters; the limit is {MAX_EXPRESSION_CHARACTERS:,}."
        raise ExpressionError(message, "Split it into named expressions.")
    parser = _Parser(text)
    parsed = rule(parser)
    parser.take("", expected="an operator or the end")
    return parsed


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = (_Token(match.lastgroup, match.group(), match.start()) for match in _TOKEN.finditer(text))
        self._end = _Token(None, "", len(text))
        self._next = next(self._tokens, self._end)
        self._depth = 0

    def relation(self) -> Relation:
        left = self.sum()
        if self._next.text not in _SENSES:
            return Relation(left, None)
        sense = self._advance()
        return Relation(Chain(left, (("-", self.sum()),)), sense)

    def condition(self) -> Node:
        return self._chain(("or",), lambda: self._chain(("and",), self._comparison))

    def sum(self) -> Node:
        if self._depth > MAX_NESTING:
            raise ExpressionError(f"it is nested more than {MAX_NESTING} deep.", "Use fewer parentheses.")
        self._depth += 1
        node = self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._unary))
        self._depth -= 1
        return node

    def take(self, *texts: str, expected: str = "") -> str:
        if self._next.text not in texts:
            raise self._unexpected(expected or f'"{texts[0]}"')
        return self._advance()

    def _advance(self) -> str:
        token, self._next = self._next, next(self._tokens, self._end)
        return token.text

    def _unexpected(self, expected: str) -> ExpressionError:
        _, text, start = self._next
        found = described(text) if text else "the end"
        before = " ".join(self._text[max(0, start - 30) : start].split())
        place = f"at character {start + 1}, after {described(before)}" if before else "at the start"
        return ExpressionError(f"expected {expected} {place}, but found {found}.", _HINTS.get(text, _EXAMPLE))

    def _chain(self, operators: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        first, rest = operand(), []
        while self._next.text in operators:
            rest.append((self._advance(), operand()))
        return Chain(first, tuple(rest)) if rest else first

    def _comparison(self) -> Node:
        left = self.sum()
        return Chain(left, ((self.take(*_COMPARISONS, expected="a comparison such as <="), self.sum()),))

    def _unary(self) -> Node:
        negative = False
        while self._next.text in ("+", "-"):
            negative ^= self._advance() == "-"
        operand = self._operand()
        return Chain(-1.0, (("*", operand),)) if negative else operand

    def _operand(self) -> Node:
        kind, text, _ = self._next
        if kind == "number":
            if not math.isfinite(float(text)):
                raise ExpressionError(f"{text[:40]} is too large a number.", "Check its exponent.")
            return float(self._advance())
        if kind == "reference":
            return self._advance()[1:]
        if kind == "word":
            return self._choice() if text == "if" else self._call()
        self.take("(", expected="a number, a variable or an @name")
        inner = self.sum()
        self.take(")")
        return inner

    def _choice(self) -> Choice:
        self._advance()
        self.take("(")
        self._depth += 1  # a condition takes twice the stack of a sum
        condition = self.condition()
        self._depth -= 1
        self.take(",")
        then = self.sum()
        self.take(",")
        otherwise = self.sum()
        self.take(")")
        return Choice(condition, then, otherwise)

    def _call(self) -> Call:
        name = self._advance()
        if self._next.text != "(":
            fix = f"Write {name[:40]}(id) for a variable or @{name[:40]} for a parameter."
            raise ExpressionError(f'"{name[:40]}" has no id in parentheses.', fix)
        self._advance()
        ids: list[int] = []
        keywords: list[tuple[str, int]] = []
        while True:
            if self._next.kind == "word" or keywords:
                key = self.take("bus", "source_bus", "target_bus", expected="an id, bus=, source_bus= or target_bus=")
                self.take("=")
                keywords.append((key, self._id()))
            else:
                ids.append(self._id())
            if self.take(")", ",") == ")":
                return Call(name, tuple(ids), tuple(keywords))

    def _id(self) -> int:
        if not re.fullmatch("[0-9]{1,18}", self._next.text):
            raise self._unexpected("a whole-number id")
        return int(self._advance())
