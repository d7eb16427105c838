"""Collects the columns, rows, states and outputs that the equipment modules add."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.case.system import Registry, System
from cobre_pipeline.case.time.calendar import StageTime
from cobre_pipeline.lp.build.expr import ONE, Expr, Numbers, by_entity
from cobre_pipeline.lp.build.template import LoadRule, Outputs
from cobre_pipeline.lp.program import Entities, Labels, Matrix, Program, Role, Unit


class Balance:
    """The net gain of each node in each block."""

    def __init__(self, nodes: int, blocks: int, receiver: Ints | None = None) -> None:
        self.net = Expr.constant(np.zeros((nodes, blocks)))
        # The extra entry lets -1, "nowhere", map to itself.
        self._receiver = np.append(np.arange(nodes) if receiver is None else receiver, -1)

    def give(self, node: Ints, amount: Expr) -> Expr:
        """Returns the amount by the node that gets it."""
        received = amount.grouped(self._receiver[node], self.net.shape[0])
        self.net += received
        return received

    def take(self, node: Ints, amount: Expr) -> Expr:
        return self.give(node, amount * -1.0) * -1.0


class _Family(NamedTuple):
    name: str
    who: Entities
    unit: Unit
    role: Role


@dataclass
class _Axis:
    """The rows, or the columns, added so far."""

    block_ids: Ints
    count: int = 0
    families: list[_Family] = field(default_factory=list)
    parts: list[Floats] = field(default_factory=list)

    def add(self, family: _Family, lower: Floats, upper: Floats, where: Bools, block: Ints | None) -> Ints:
        """Number the entries that `where` keeps; the others get -1."""
        at = np.nonzero(where)
        if block is not None:
            blocks = np.append(self.block_ids, -1)[block[at[0]]]
        elif where.ndim > 1 and where.shape[1] == len(self.block_ids):
            blocks = self.block_ids[at[1]]
        else:
            blocks = np.full(len(at[0]), -1)
        self.parts.append(
            np.stack([lower[at], upper[at], np.full(len(blocks), len(self.families)), family.who.ids[at[0]], blocks])
        )
        self.families.append(family)
        index = np.full(where.shape, -1)
        index[at] = self.count + np.arange(len(blocks))
        self.count += len(blocks)
        return index

    def finish(self) -> tuple[Floats, Floats, Labels]:
        lower, upper, *labels = np.concatenate(self.parts, axis=1)
        family, entity, block = (part.astype(np.int32) for part in labels)
        names, members, units, roles = zip(*self.families, strict=True)
        kinds = tuple(who.kind for who in members)
        return lower.copy(), upper.copy(), Labels(names, kinds, family, entity, block, units, roles)


def entities(registry: Registry) -> Entities:
    return Entities(registry.kind, np.array(registry.ids, dtype=np.int64))


def state_columns(kind: str, who: Entities, columns: Expr, lag: Ints | int = 0) -> dict[StateKey, int]:
    entries = zip(who.ids.tolist(), np.broadcast_to(lag, len(who)).tolist(), columns.column.tolist(), strict=True)
    return {StateKey(kind, entity_id, its_lag): column for entity_id, its_lag, column in entries}


class StageBuilder:
    """Every method takes whole arrays, by entity and then block."""

    def __init__(self, time: StageTime, system: System, water_receiver: Ints) -> None:
        self.time = time
        self.system = system
        self.blocks = len(time.block_hours)
        self.hours = time.block_hours[None, :]
        self.power = Balance(len(system.buses), self.blocks)  # MW
        self.water = Balance(len(system.hydros), self.blocks, water_receiver)  # m³/s
        self.quantities: dict[str, Expr] = {}  # what generic constraints can name
        self.incoming: dict[StateKey, int] = {}
        self.outgoing: dict[StateKey, int] = {}
        self.load_rules: list[LoadRule] = []
        self._columns = _Axis(np.array(time.block_ids))
        self._rows = _Axis(np.array(time.block_ids))
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._costs: dict[str, list[Expr]] = defaultdict(list)
        self._outputs: dict[str, Expr] = {}
        self.columns("one", Entities("", np.array([0])), lower=1.0, upper=1.0, per_block=False)
        # The stage's random values, in the order of the scenario model.
        self.inflow = self.pinned("inflow_m3s", entities(system.hydros), unit="m³/s")
        self.negative_inflow = self.pinned("negative_inflow_m3s", entities(system.hydros), unit="m³/s")
        self.load = self.pinned("load_mw", entities(system.buses), unit="MW")
        self.availability = self.pinned("availability", entities(system.sources))

    def columns(
        self,
        name: str,
        who: Entities,
        lower: Numbers = 0.0,
        upper: Numbers = math.inf,
        where: Bools | None = None,
        per_block: bool = True,
        block: Ints | None = None,
        *,
        unit: Unit = "",
        role: Role = "",
    ) -> Expr:
        """New columns; outside `where` there is none and the expression is zero."""
        shape = ((len(who), self.blocks) if per_block else (len(who),)) + np.shape(upper)[1 + per_block :]
        low, high, kept = (_spread(part, shape) for part in (lower, upper, 1.0 if where is None else where))
        index = self._columns.add(_Family(name, who, unit, role), low, high, kept > 0, block)
        return Expr(np.maximum(index, ONE)[..., None], (index >= 0)[..., None].astype(np.float64))

    def pinned(self, name: str, who: Entities, *, unit: Unit = "") -> Expr:
        """Columns for a state or a random value of the stage."""
        return self.columns(name, who, upper=0.0, per_block=False, unit=unit)

    def rows(
        self,
        name: str,
        who: Entities,
        expr: Expr,
        lower: Numbers = -math.inf,
        upper: Numbers = math.inf,
        where: Bools | None = None,
        block: Ints | None = None,
        *,
        unit: Unit = "",
        role: Role = "",
    ) -> Ints:
        """Add lower ≤ expr ≤ upper, leaving out rows that limit nothing."""
        low, high, kept = (_spread(part, expr.shape) for part in (lower, upper, 1.0 if where is None else where))
        limiting = (kept > 0) & (np.isfinite(low) | np.isfinite(high))
        index = self._rows.add(_Family(name, who, unit, role), low, high, limiting, block)
        entry, column, weight = expr.entries()
        row = index.ravel()[entry]
        self._entries.append((row[row >= 0], column[row >= 0], weight[row >= 0]))
        return index

    def slack(
        self,
        name: str,
        who: Entities,
        cost: str,
        price_per_hour: Floats,
        where: Bools | None = None,
        upper: Numbers = math.inf,
        per_block: bool = True,
        *,
        unit: Unit = "",
        role: Role = "",
    ) -> Expr:
        """Priced columns that relax a limit. There are none where the price is infinite."""
        soft = np.isfinite(price_per_hour)
        kept = soft if where is None else where & (by_entity(soft, where.ndim) > 0)
        slack = self.columns(name, who, upper=upper, where=kept, per_block=per_block, unit=unit, role=role)
        self.charge(cost, slack * np.where(soft, price_per_hour, 0.0) * (self.hours if per_block else self.time.hours))
        return slack

    def charge(self, cost: str, amount: Expr) -> Expr:
        """Add dollars to the objective, under a column of the costs table."""
        self._costs[cost].append(amount)
        return amount

    def report(self, table: str, **outputs: Expr) -> None:
        self._outputs.update({f"{table}.{name}": expr.compacted() for name, expr in outputs.items()})

    def finish(self) -> tuple[Program, Labels, Labels, Outputs]:
        lower, upper, column_labels = self._columns.finish()
        row_lower, row_upper, row_labels = self._rows.finish()
        totals = {f"costs.{name}": _total(amounts) for name, amounts in self._costs.items()}
        _, column, weight = _total(list(totals.values())).entries()
        cost = np.bincount(column, weight, minlength=len(lower)).astype(np.float64)
        matrix = _assemble(self._entries, (len(row_lower), len(lower)))
        program = Program(cost, lower, upper, matrix, row_lower, row_upper)
        return program, column_labels, row_labels, _stack_outputs(self._outputs | totals, len(lower))


def _spread(numbers: Numbers, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(by_entity(numbers, len(shape)), shape)


def _total(amounts: list[Expr]) -> Expr:
    return Expr(
        np.concatenate([[ONE], *(amount.columns.ravel() for amount in amounts)]),
        np.concatenate([[0.0], *(amount.weights.ravel() for amount in amounts)]),
    )


def _assemble(entries: list[tuple[Ints, Ints, Floats]], shape: tuple[int, int]) -> Matrix:
    row, column, weight = (np.concatenate(part) for part in zip(*entries, strict=True))
    return Matrix.of(sparse.coo_array((weight, (row, column)), shape=shape))


def _stack_outputs(outputs: dict[str, Expr], width: int) -> Outputs:
    places, entries, start = {}, [], 0
    for name, expr in outputs.items():
        places[name] = (start, expr.shape)
        entry, column, weight = expr.entries()
        entries.append((entry + start, column, weight))
        start += math.prod(expr.shape)
    return Outputs(_assemble(entries, (start, width)), places)
