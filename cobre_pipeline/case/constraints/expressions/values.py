"""Numbers that vary by stage and block, and arithmetic that has to wait for the loads."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cobre_pipeline.arrays import Bools, Floats
from cobre_pipeline.case.constraints.expressions.syntax import ExpressionError
from cobre_pipeline.case.constraints.load_formula import OPERATORS, LoadFormula
from cobre_pipeline.case.limits import MAX_EXPRESSION_TERMS, MAX_NESTING

# A grid of numbers is [stage, block], [stage, 1] if all blocks agree, or a scalar if it is a literal.
Grid = Floats


def literal(number: float) -> Grid:
    return np.array(number)


def at(grid: Grid, stage: int, block: int) -> float:
    return float(grid[stage, min(block, grid.shape[1] - 1)] if grid.ndim else grid)


@dataclass(frozen=True)
class Load:
    bus: int
    factor: Grid


@dataclass(frozen=True)
class Deferred:
    """An operation of `LoadFormula` with a load somewhere below it."""

    op: str
    operands: tuple["Value", ...]
    size: int  # of the whole tree, with shared branches counted each time
    depth: int


Value = Grid | Load | Deferred


@dataclass
class Reads:
    """What an expression's data demand of the rows that use it."""

    by_block: bool = False
    gaps: dict[str, Bools] = field(default_factory=dict)  # why a value is missing → at which stages

    def include(self, other: "Reads") -> None:
        self.by_block |= other.by_block
        self.gaps |= other.gaps


def apply(op: str, *operands: Value) -> Value:
    grids = [operand for operand in operands if not isinstance(operand, Load | Deferred)]
    if len(grids) == len(operands):
        return compute(op, *grids)
    below = [operand for operand in operands if isinstance(operand, Deferred)]
    size = len(operands) + sum(operand.size for operand in below)
    depth = 1 + max((operand.depth for operand in below), default=0)
    if size > MAX_EXPRESSION_TERMS or depth > MAX_NESTING:
        limits = f"{MAX_EXPRESSION_TERMS:,} terms or {MAX_NESTING} levels"
        raise ExpressionError(f"its arithmetic on loads expands to more than {limits}.", "Simplify it.")
    return Deferred(op, operands, size, depth)


def compute(op: str, *grids: Grid) -> Grid:
    """NaN stands for a result that does not exist, and survives comparisons."""
    with np.errstate(all="ignore"):
        if op == "if":
            result, needed = np.where(grids[0] != 0, grids[1], grids[2]), grids[0]
        elif op in ("and", "or"):
            result, needed = (np.minimum if op == "and" else np.maximum)(*grids), grids[0]
        else:
            result = np.divide(*grids) if op == "/" else OPERATORS[op](*grids)
            needed = grids[0] * 0 + grids[1] * 0
        return np.where(np.isfinite(result) & np.isfinite(needed), result, np.nan)


def combine(op: str, values: Sequence[Value]) -> Value:
    """Join by an associative operator, in pairs, so that a long sum of loads stays shallow."""
    if len(values) == 1:
        return values[0]
    middle = len(values) // 2
    return apply(op, combine(op, values[:middle]), combine(op, values[middle:]))


def resolve(value: Value, stage: int, block: int, known_load_mw: Floats) -> LoadFormula:
    """The value at one row: a plain number unless it needs a bus whose `known_load_mw` is NaN."""
    if isinstance(value, Load):
        factor, load_mw = at(value.factor, stage, block), float(known_load_mw[value.bus])
        return LoadFormula("load", factor, value.bus) if np.isnan(load_mw) else LoadFormula("number", factor * load_mw)
    if not isinstance(value, Deferred):
        return LoadFormula("number", at(value, stage, block))
    operands = tuple(resolve(operand, stage, block, known_load_mw) for operand in value.operands)
    if all(operand.op == "number" for operand in operands):
        return LoadFormula("number", float(compute(value.op, *(literal(operand.value) for operand in operands))))
    if value.op == "if" and operands[0].op == "number" and not np.isnan(operands[0].value):
        return operands[1 if operands[0].value else 2]
    if value.op == "/" and operands[1] == LoadFormula("number", 0.0):
        return LoadFormula("number", np.nan)
    return LoadFormula(value.op, operands=operands)


def is_defined(formula: LoadFormula) -> bool:
    return bool(np.isfinite(formula.value)) and all(map(is_defined, formula.operands))
