"""Turn declared values and their overrides into arrays over the whole horizon.

Stages differ in their blocks, so the blocks of all stages lie side by side along one axis, as "slots".
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.equipment.entries import EquipmentEntry
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.hydro.model import NOWHERE
from cobre_pipeline.case.hydro.schema import HydroEntry
from cobre_pipeline.case.problems import Subject, numbered, some
from cobre_pipeline.case.resolving.inventory import Inventory
from cobre_pipeline.case.resolving.overrides import Sparse
from cobre_pipeline.case.resolving.penalties_schema import PenaltiesFile
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.system import Registry

# Converters write limits in single precision, so limits that should be equal differ in their last digits.
RELATIVE_TOLERANCE = 1e-6


def exceeds(value: ArrayLike, limit: ArrayLike) -> Bools:
    return np.asarray(np.asarray(value) > np.asarray(limit) + RELATIVE_TOLERANCE * np.abs(limit) + 1e-12)


def positions(registry: Registry, ids: Iterable[int | None]) -> Ints:
    """NOWHERE for no id, or for an unknown one, which has been reported."""
    return np.array([NOWHERE if i is None else registry.position.get(i, NOWHERE) for i in ids], dtype=np.int64)


def floats(values: Iterable[float | None], default: float = 0.0) -> Floats:
    return np.array([default if value is None else value for value in values], dtype=float)


def padded(rows: Sequence[Sequence[float]]) -> Floats:
    """Rows of unequal length as one array, filled up with zeros."""
    array = np.zeros((len(rows), max(map(len, rows), default=1)))
    for index, row in enumerate(rows):
        array[index, : len(row)] = row
    return array


@dataclass(frozen=True)
class Resolver(Reading):
    inventory: Inventory
    penalties: PenaltiesFile
    tables: Mapping[Sparse, pl.DataFrame]

    @cached_property
    def stage_ids(self) -> Ints:
        return np.array([stage.id for stage in self.calendar.stages], dtype=np.int64)

    @cached_property
    def stage_hours(self) -> Floats:
        return floats(stage.hours for stage in self.calendar.stages)

    @cached_property
    def stage_of_slot(self) -> Ints:
        return np.repeat(np.arange(len(self.stage_ids)), [len(stage.block_ids) for stage in self.calendar.stages])

    @cached_property
    def spans(self) -> list[tuple[int, slice]]:
        """Each stage's position and slots."""
        edges = np.searchsorted(self.stage_of_slot, np.arange(len(self.stage_ids) + 1)).tolist()
        return [(stage, slice(*ends)) for stage, ends in enumerate(pairwise(edges))]

    @cached_property
    def _slots(self) -> pl.DataFrame:
        block_ids = [block for stage in self.calendar.stages for block in stage.block_ids]
        return pl.DataFrame({"stage": self.stage_of_slot, "block_id": block_ids}).with_row_index("slot")

    def in_service(self, entries: Sequence[EquipmentEntry | HydroEntry]) -> Bools:
        """[entity, stage]"""
        first = floats((entry.entry_stage_id for entry in entries), -np.inf)
        end = floats((entry.exit_stage_id for entry in entries), np.inf)
        return (first[:, None] <= self.stage_ids) & (self.stage_ids < end[:, None])

    def only_where(self, active: Bools, by_slot: Floats) -> Floats:
        """Zero outside the `active` [entity, stage]."""
        return np.where(active[:, self.stage_of_slot], by_slot, 0.0)

    def stage_means(self, by_slot: Floats) -> Floats:
        hours = np.concatenate([stage.block_hours for stage in self.calendar.stages])
        return np.add.reduceat(by_slot * hours, [span.start for _, span in self.spans], axis=1) / self.stage_hours

    def find(self, file: str, registry: Registry, entity_id: int) -> int | None:
        """The position of an id that `file` names; None, and a problem, if it is unknown."""
        if entity_id not in registry.position:
            missing, fix = Subject(registry.kind, entity_id), "Correct the id or remove the entry."
            self.problems.unknown_id(file, missing, f"{registry.kind}_id", missing, fix)
        return registry.position.get(entity_id)

    def overrides(self, sparse: Sparse, registry: Registry) -> "Overrides":
        """The rows of an input whose entity, stage and block exist; the others are reported."""
        file, rows = self.files.shown(sparse.file), self.tables.get(sparse)
        if rows is not None:
            rows = rows.filter(~pl.col("stage_id").is_in(list(self.dropped_stage_ids)))
            entities = pl.DataFrame({sparse.id_column: pl.Series(registry.ids, dtype=pl.Int64)}).with_row_index(
                "entity"
            )
            stages = pl.DataFrame({"stage_id": self.stage_ids, "stage": np.arange(len(self.stage_ids))})
            message = f"there is no {registry.kind} with id {{{sparse.id_column}}}."
            rows = self.matched(file, rows, entities, message, noun=registry.kind)
            rows = self.matched(file, rows, stages, "there is no study stage with id {stage_id}.")
            rows = self.matched(file, rows, self._slots, "stage {stage_id} has no block with id {block_id}.")
        return Overrides(self, file, rows, sparse.part_column)

    def matched(self, file: str, rows: pl.DataFrame, known: pl.DataFrame, message: str, noun: str = "") -> pl.DataFrame:
        """`rows` with the one column that `known` adds. Those with no match are reported and dropped."""
        keys = [column for column in known.columns if column in rows.columns]
        (added,) = set(known.columns) - set(keys)
        rows = rows.join(known, on=keys, how="left", maintain_order="left")
        unknown = pl.col(added).is_null() & pl.col(keys[-1]).is_not_null()
        faulty = rows.filter(unknown).unique(keys, maintain_order=True)
        fix = "Correct the id or remove the rows that use it."
        report_rows(self.problems, file, faulty, keys[-1], message, fix, unknown=noun)
        return rows.filter(~unknown)

    def warn_about(self, file: str, registry: Registry, which: ArrayLike, field: str, message: str, fix: str) -> None:
        """One warning for all the entities in `which`."""
        if np.any(which):
            self.problems.warn(file, some(map(registry.label, np.flatnonzero(which))), field, message, fix)

    def stages_where(self, cells: Bools) -> str:
        """Name the stages of one entity's row, which runs over stages or over slots."""
        stages = np.flatnonzero(cells) if len(cells) == len(self.stage_ids) else np.unique(self.stage_of_slot[cells])
        return numbered("stage", self.stage_ids[stages].tolist())


@dataclass(frozen=True)
class Overrides:
    """The most specific value wins: the block's, then the stage's, then the declared one."""

    resolver: Resolver
    file: str
    rows: pl.DataFrame | None
    part_column: str | None = None

    def of_part(self, part: int) -> "Overrides":
        """The rows about one segment, or one unit group, of each entity."""
        if self.rows is None or self.part_column is None:
            return self
        return replace(self, rows=self.rows.filter(pl.col(self.part_column) == part))

    def by_stage(self, column: str, declared: Floats) -> Floats:
        """[entity, stage], from `declared` by entity or by entity and stage."""
        base = declared[:, None] if declared.ndim == 1 else declared
        values = np.broadcast_to(base, (len(declared), len(self.resolver.stage_ids))).copy()
        return self._put(values, column, "stage", pl.col("block_id").is_null())

    def by_slot(self, column: str, declared: Floats) -> Floats:
        values = self.by_stage(column, declared).take(self.resolver.stage_of_slot, axis=1)
        return self._put(values, column, "slot", pl.col("block_id").is_not_null())

    def given(self, column: str, entities: int) -> Bools:
        """[entity, slot]"""
        return ~np.isnan(self.by_slot(column, np.full(entities, np.nan)))

    def ordered(self, who: Sequence[Subject], quantity: str, low: Floats, high: Floats) -> Floats:
        """`low`, after reporting where this file puts it above `high`; rounding errors are taken away."""
        crossed = exceeds(low, high)
        if crossed.any():
            given = self.given(f"min_{quantity}", len(low)) | self.given(f"max_{quantity}", len(low))
            crossed &= given if given.shape == low.shape else given[:, [s.start for _, s in self.resolver.spans]]
        for entity in np.flatnonzero(crossed.any(axis=1)).tolist():
            first = np.argmax(crossed[entity])
            message = (
                f"the minimum, {low[entity, first]:g}, is above the maximum, {high[entity, first]:g}, "
                f"in {self.resolver.stages_where(crossed[entity])}."
            )
            fix = f"Correct min_{quantity} or max_{quantity}; an empty cell keeps the declared value."
            self.resolver.problems.error(self.file, who[entity], f"min_{quantity}", message, fix)
        return np.minimum(low, high)

    def range_by_slot(self, who: Sequence[Subject], quantity: str, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        low, high = self.by_slot(f"min_{quantity}", low), self.by_slot(f"max_{quantity}", high)
        return self.ordered(who, quantity, low, high), high

    def soft_range(self, who: Sequence[Subject], quantity: str, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """A minimum that may be missed at a price stays as it is where it cannot be met."""
        low, high = self.by_slot(f"min_{quantity}", low), self.by_slot(f"max_{quantity}", high)
        crossed = exceeds(low, high)
        if crossed.any():
            entities = some(who[entity] for entity in np.flatnonzero(crossed.any(axis=1)).tolist())
            stages = self.resolver.stages_where(np.asarray(crossed.any(axis=0)))
            message = f"the minimum is above the maximum in {stages}, so a violation is always charged there."
            fix = f"Lower min_{quantity} along with max_{quantity}."
            self.resolver.problems.warn(self.file, entities, f"min_{quantity}", message, fix)
        return np.where(crossed, low, np.minimum(low, high)), high

    def _put(self, values: Floats, column: str, axis: str, level: pl.Expr) -> Floats:
        if self.rows is not None and self.rows[column].null_count() < self.rows.height:
            rows = self.rows.select("entity", axis, column, "block_id").filter(level & pl.col(column).is_not_null())
            values[rows["entity"].to_numpy(), rows[axis].to_numpy()] = rows[column].to_numpy()
        return values


def subjects(registry: Registry) -> list[Subject]:
    return [registry.subject(position) for position in range(len(registry))]
