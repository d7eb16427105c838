"""A reduced constraint and one line of the bounds table, to rows of numbers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.constraints.expressions.linear import Reduced, Variable
from cobre_pipeline.case.constraints.expressions.syntax import ExpressionError
from cobre_pipeline.case.constraints.expressions.values import Deferred, Value, at, is_defined, resolve
from cobre_pipeline.case.constraints.load_formula import LoadFormula
from cobre_pipeline.case.constraints.model import GenericRow, Quantity, Term
from cobre_pipeline.case.limits import MAX_MAGNITUDE
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR, StageTime

_STORAGES = ("hydro_storage_initial", "hydro_storage_final")
_WHOLE_STAGE = (*_STORAGES, "hydro_withdrawal", "anticipated_decision")


class StageFacts(NamedTuple):
    position: int
    time: StageTime
    known_load_mw: Floats  # [bus]; NaN where it is random
    dead_storage_hm3: tuple[float, ...]  # [hydro]


@dataclass(frozen=True)
class Constraint:
    position: int
    body: Reduced  # its reads include the condition's
    sense: str | None  # of the relation written in the expression
    condition: Value | None
    penalty: float  # inf for a hard constraint
    per_hour: bool

    @property
    def reads_load(self) -> bool:
        return isinstance(self.body.form.value, Deferred) or isinstance(self.condition, Deferred)

    def rows(
        self, stage: StageFacts, block: int | None, lower: float | None, upper: float | None
    ) -> Iterator[GenericRow]:
        for reason, stages in self.body.reads.gaps.items():
            if stages[stage.position]:
                raise ExpressionError(reason, "Supply it, or remove the constraint's bounds rows for that stage.")
        for row_block in self._blocks(stage.time, block):
            yield from self._rows_of_block(stage, row_block, lower, upper)

    def size(self, time: StageTime, block: int | None) -> int:
        """Roughly how many terms `rows` would build."""
        deferred = [value for value in (self.body.form.constant, self.condition) if isinstance(value, Deferred)]
        terms = 1 + len(self.body.form.terms) + sum(value.size for value in deferred)
        return terms * (len(time.block_ids) if block is None else 1)

    def _blocks(self, time: StageTime, block: int | None) -> list[int | None]:
        """One row spans the stage if nothing in it depends on the block."""
        if block is not None:
            return [block]
        if self.body.reads.by_block or any(_is_by_block(variable, time) for variable in self.body.form.terms):
            return list(range(len(time.block_ids)))
        return [None]

    def _rows_of_block(
        self, stage: StageFacts, block: int | None, lower: float | None, upper: float | None
    ) -> Iterator[GenericRow]:
        active_when = None if self.condition is None else _formula(self.condition, stage, block)
        if active_when is not None and active_when.op == "number":
            if not active_when.value:
                return
            active_when = None
        terms, dead_storage = self._terms(stage, block)
        hours = stage.time.hours if block is None else float(stage.time.block_hours[block])
        cost = self.penalty * hours if self.per_hour and math.isfinite(self.penalty) else self.penalty
        for low, high, load_term in self._sides(_formula(self.body.form.value, stage, block), lower, upper):
            row = GenericRow(
                self.position, block, terms, low + dead_storage, high + dead_storage, cost, load_term, active_when
            )
            _check(row)
            yield row

    def _sides(
        self, constant: LoadFormula, lower: float | None, upper: float | None
    ) -> Iterator[tuple[float, float, LoadFormula | None]]:
        """The constant part moves the side that the relation names, or both if there is no relation."""
        moves_lower, moves_upper = self.sense != "<=", self.sense != ">="
        low = lower if lower is not None else 0.0 if self.sense and moves_lower else -math.inf
        high = upper if upper is not None else 0.0 if self.sense and moves_upper else math.inf
        if constant.op == "number":
            yield low - constant.value * moves_lower, high - constant.value * moves_upper, None
            return
        yield low if moves_lower else -math.inf, high if moves_upper else math.inf, constant
        if not moves_lower and lower is not None:
            yield lower, math.inf, None
        if not moves_upper and upper is not None:
            yield -math.inf, upper, None

    def _terms(self, stage: StageFacts, block: int | None) -> tuple[tuple[Term, ...], float]:
        """The terms, and the part of their sum that is dead storage."""
        sums: dict[tuple[Quantity, int, int | None, int | None], float] = {}
        dead_storage = 0.0
        for variable, scale in self.body.form.terms.items():
            coefficient = at(scale, stage.position, block or 0)
            if not math.isfinite(coefficient):
                raise _undefined("a coefficient")
            if variable.useful:
                dead_storage += coefficient * stage.dead_storage_hm3[variable.entity]
            for term_block, weight in _weights(variable, stage.time, block):
                key = (variable.quantity, variable.entity, term_block, variable.bus)
                sums[key] = sums.get(key, 0.0) + coefficient * weight
        return tuple(Term(coefficient, *key) for key, coefficient in sums.items() if coefficient), dead_storage


def _is_by_block(variable: Variable, time: StageTime) -> bool:
    if variable.quantity == "hydro_evaporation":
        return time.chronological and variable.block_id is None
    return not variable.volume and variable.quantity not in _WHOLE_STAGE


def _weights(variable: Variable, time: StageTime, row_block: int | None) -> list[tuple[int | None, float]]:
    if variable.volume:
        return [(block, HM3_PER_M3S_HOUR * hours) for block, hours in enumerate(time.block_hours.tolist())]
    if variable.block_id is None:
        return [(row_block if _is_by_block(variable, time) else None, 1.0)]
    if variable.block_id not in time.block_ids:
        raise ExpressionError(f"there is no block {variable.block_id}", "Name a block of every stage that has bounds.")
    block = time.block_ids.index(variable.block_id)
    if time.chronological or variable.quantity not in (*_STORAGES, "hydro_evaporation"):
        return [(block, 1.0)]
    outer_block = 0 if variable.quantity == "hydro_storage_initial" else len(time.block_ids) - 1
    if variable.quantity in _STORAGES and block != outer_block:
        fix = 'Leave out the block, or set the stage\'s block_mode to "chronological".'
        raise ExpressionError("it reads the storage between two parallel blocks", fix)
    return [(None, 1.0)]


def _formula(value: Value, stage: StageFacts, block: int | None) -> LoadFormula:
    formula = resolve(value, stage.position, block or 0, stage.known_load_mw)
    if not is_defined(formula):
        raise _undefined("a constant or a condition")
    return formula


def _undefined(what: str) -> ExpressionError:
    return ExpressionError(f"{what} is not a finite number", "Look for a division by zero.")


def _check(row: GenericRow) -> None:
    if not (row.lower < math.inf and row.upper > -math.inf and all(math.isfinite(t.coefficient) for t in row.terms)):
        raise _undefined("a bound or a coefficient")
    if max(row.lower, -row.upper, *(abs(term.coefficient) for term in row.terms)) > MAX_MAGNITUDE:
        raise ExpressionError(f"a bound or a coefficient is past {MAX_MAGNITUDE:g}", "Check its unit and its side.")
    if row.lower > row.upper:
        fix = "Correct the bounds. A constant written in the expression is added to the table's bound on that side."
        raise ExpressionError(f"the lower bound {row.lower:g} is above the upper bound {row.upper:g}", fix)
    is_certain = not (row.terms or row.load_term or row.active_when)
    if is_certain and math.isinf(row.cost_per_unit) and not row.lower <= 0 <= row.upper:
        raise ExpressionError("no variable is left in it and it does not hold", "Correct its terms or its bounds.")
