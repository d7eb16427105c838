"""Arithmetic on the realized bus loads, kept as a tree because loads are known only when a stage is solved."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.problems import CaseError, Problem

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "and": lambda left, right: bool(left and right),
    "or": lambda left, right: bool(left or right),
}


@dataclass(frozen=True)
class LoadFormula:
    """`op` is "number" (`value`), "load" (`value` × the load of `bus`), "if" or a binary operator."""

    op: str
    value: float = 0.0
    bus: int = 0
    operands: tuple["LoadFormula", ...] = ()

    def __call__(self, load_mw: Floats) -> float:
        """Evaluate for the stage's load by bus, before block factors. True is 1 and false is 0."""
        if self.op == "number":
            return self.value
        if self.op == "load":
            return self.value * float(load_mw[self.bus])
        if self.op == "if":
            condition, then, otherwise = self.operands
            return then(load_mw) if condition(load_mw) else otherwise(load_mw)
        left, right = (operand(load_mw) for operand in self.operands)
        if self.op == "/" and right == 0:
            message, fix = "it divides by a load term that came out as zero.", "Guard the division with if()."
            raise CaseError([Problem("constraints/generic_constraints.json", "", "expression", message, fix)])
        return float(OPERATORS[self.op](left, right))
