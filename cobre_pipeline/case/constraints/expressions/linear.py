"""Tree to linear form, for all stages and blocks at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from cobre_pipeline.case.constraints.expressions.syntax import Call, Chain, Choice, ExpressionError, Node
from cobre_pipeline.case.constraints.expressions.values import (
    Deferred,
    Grid,
    Load,
    Reads,
    Value,
    apply,
    combine,
    compute,
    literal,
)
from cobre_pipeline.case.constraints.model import Quantity
from cobre_pipeline.case.files.messages import did_you_mean
from cobre_pipeline.case.limits import MAX_EXPANDED_TERMS, MAX_EXPRESSION_TERMS


class Variable(NamedTuple):
    quantity: Quantity
    entity: int  # position
    block_id: int | None = None
    bus: int | None = None  # position
    useful: bool = False  # storage above the plant's physical minimum
    volume: bool = False  # a flow summed over the stage, in hm³


@dataclass(frozen=True)
class Linear:
    """Σ coefficient × variable + constant."""

    terms: Mapping[Variable, Grid] = field(default_factory=dict)
    constant: Value | None = None

    @property
    def value(self) -> Value:
        return literal(0.0) if self.constant is None else self.constant


class Reduced(NamedTuple):
    form: Linear
    reads: Reads


class AlreadyReportedError(Exception):
    """The expression uses a name whose own fault has been reported."""


Names = Mapping[str, Reduced | None]  # None for a name that is broken


class Reducer:
    """Reduces the expressions of one file, within a limit on each and on all together. `call` gives names meaning."""

    def __init__(self, call: Callable[[Call, Reads], Linear]) -> None:
        self._call = call
        self._names: Names = {}
        self._reads = Reads()
        self._copied_terms = self._all_copied_terms = 0

    def __call__(self, node: Node, names: Names) -> Reduced:
        self._names, self._reads, self._copied_terms = names, Reads(), 0
        form = self._form(node)
        terms = {variable: scale for variable, scale in form.terms.items() if scale.ndim or scale != 0}
        return Reduced(Linear(terms, form.constant), self._reads)

    def _form(self, node: Node) -> Linear:
        if isinstance(node, float):
            return Linear(constant=literal(node))
        if isinstance(node, str):
            return self._named(node)
        if isinstance(node, Call):
            return self._call(node, self._reads)
        if isinstance(node, Choice):
            return _choose(_data(self._form(node.condition)), self._form(node.then), self._form(node.otherwise))
        return self._chain(node)

    def _chain(self, chain: Chain) -> Linear:
        first = self._form(chain.first)
        rest = [(op, self._form(operand)) for op, operand in chain.rest]
        op = rest[0][0]
        if op in ("+", "-"):
            return _add([first, *(form if sign == "+" else _scale(form, "*", literal(-1.0)) for sign, form in rest)])
        if op not in ("*", "/"):
            return Linear(constant=combine(op, [_data(first), *(_data(form) for _, form in rest)]))
        for op, form in rest:
            self._count(len(first.terms))
            first = _multiply(first, op, form)
        return first

    def _named(self, name: str) -> Linear:
        if name not in self._names:
            fix = "Declare it as a parameter or a named expression; a parameter can read only parameters."
            raise ExpressionError(f"@{name[:60]} is not declared.", did_you_mean(name, islice(self._names, 5_000), fix))
        named = self._names[name]
        if named is None:
            raise AlreadyReportedError
        self._count(len(named.form.terms) + len(named.reads.gaps))
        self._reads.include(named.reads)
        return named.form

    def _count(self, terms: int) -> None:
        self._copied_terms += terms
        self._all_copied_terms += terms
        if self._all_copied_terms > MAX_EXPANDED_TERMS:
            message = f"with it, the file's expressions expand to more than {MAX_EXPANDED_TERMS:,} terms."
            raise ExpressionError(message, "Use fewer or shorter named expressions.")
        if self._copied_terms > MAX_EXPRESSION_TERMS:
            raise ExpressionError(f"it expands to more than {MAX_EXPRESSION_TERMS:,} terms.", "Simplify it.")


def _data(form: Linear) -> Value:
    if form.terms:
        raise ExpressionError("a condition reads a variable.", "Compare only loads, parameters and numbers.")
    return form.value


def _add(forms: Sequence[Linear]) -> Linear:
    terms: dict[Variable, Grid] = {}
    for form in forms:
        for variable, scale in form.terms.items():
            terms[variable] = compute("+", terms[variable], scale) if variable in terms else scale
    constants = [form.constant for form in forms if form.constant is not None]
    return Linear(terms, combine("+", constants) if constants else None)


def _multiply(left: Linear, op: str, right: Linear) -> Linear:
    if not right.terms:
        return _scale(left, op, right.value)
    if op == "/" or left.terms:
        what = "divides by a variable" if op == "/" else "multiplies two variables"
        raise ExpressionError(f"it {what}, which is not linear.", "Scale variables by numbers or parameters only.")
    return _scale(right, op, left.value)


def _scale(form: Linear, op: str, factor: Value) -> Linear:
    constant = None if form.constant is None else apply(op, form.constant, factor)
    if not isinstance(factor, Load | Deferred):
        if op == "/" and not factor.ndim and factor == 0:
            raise ExpressionError("it divides by zero.", "Correct the divisor.")
        return Linear({variable: compute(op, scale, factor) for variable, scale in form.terms.items()}, constant)
    if form.terms:
        raise ExpressionError("a load scales a variable.", "Use loads only in the constant part or in a condition.")
    return Linear(constant=constant)


def _choose(condition: Value, then: Linear, otherwise: Linear) -> Linear:
    terms = {}
    for variable in {**then.terms, **otherwise.terms}:
        one, other = (branch.terms.get(variable, literal(0.0)) for branch in (then, otherwise))
        if not isinstance(condition, Load | Deferred):
            terms[variable] = compute("if", condition, one, other)
        elif np.all((one == other) | (np.isnan(one) & np.isnan(other))):
            terms[variable] = one
        else:
            message = "the branches of an if() on loads give a variable different coefficients."
            raise ExpressionError(message, "Write two constraints, each with its own active_when.")
    return Linear(terms, apply("if", condition, then.value, otherwise.value))
