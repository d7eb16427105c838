"""constraints/generic_constraint_bounds.parquet: where each constraint holds, and between which limits."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from cobre_pipeline.case.constraints.expressions.rows import Constraint
from cobre_pipeline.case.constraints.schema import ConstraintEntry, ConstraintEntryWithSense
from cobre_pipeline.case.files.documents.entities import Entities
from cobre_pipeline.case.files.messages import report_rows
from cobre_pipeline.case.files.tables.columns import Column, with_positions
from cobre_pipeline.case.problems import some
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.system import Registry

FILE = "constraints/generic_constraint_bounds.parquet"
_PLACE = (Column("constraint_id", int), Column("stage_id", int), Column("block_id", int, required=False))
_SIDES = ("bound_lower", "bound_upper")


class Bound(NamedTuple):
    stage: int
    block: int | None
    lower: float | None
    upper: float | None


def read_bounds(
    reading: Reading, listed: Entities[ConstraintEntry], registry: Registry, constraints: Mapping[int, Constraint]
) -> dict[int, list[Bound]]:
    """The bounds of the usable `constraints` by position, in an order that the file's does not affect."""
    table = _read_sides(reading, listed)
    if not listed.complete or (table is None and reading.files.exists(FILE)):
        return {}
    bounds: dict[int, list[Bound]] = {}
    file = reading.files.shown(FILE)
    if table is not None:
        table = with_positions(table, "constraint_id", registry.ids, reading.problems, file, listed.broken_ids)
        placed = _with_stages_and_blocks(reading, table.filter(pl.col("constraint").is_in(list(constraints))))
        usable = _with_a_side(reading, placed, constraints).sort("constraint", "stage", "block", *_SIDES)
        for position, *bound in usable.select("constraint", "stage", "block", *_SIDES).iter_rows():
            bounds.setdefault(position, []).append(Bound(*bound))
    mentioned = set() if table is None else set(table["constraint"].unique())
    _report_unused(reading, registry, [constraints[position] for position in sorted(constraints.keys() - mentioned)])
    return bounds


def _read_sides(reading: Reading, listed: Entities[ConstraintEntry]) -> pl.DataFrame | None:
    if reading.rules.two_sided_constraints:
        return reading.files.table(FILE, [*_PLACE, *(Column(side, float, required=False) for side in _SIDES)])
    table = reading.files.table(FILE, [*_PLACE, Column("bound", float)])
    if table is None:
        return None
    senses = {entry.id: entry.sense for entry in listed.valid if isinstance(entry, ConstraintEntryWithSense)}
    return table.with_columns(
        pl.when(pl.col("constraint_id").is_in([id_ for id_ in senses if senses[id_] != other]))
        .then("bound")
        .alias(side)
        for side, other in zip(_SIDES, ("<=", ">="), strict=True)
    )


def _with_stages_and_blocks(reading: Reading, table: pl.DataFrame) -> pl.DataFrame:
    file, stages = reading.files.shown(FILE), reading.calendar.stages
    stage_ids = [stage.id for stage in stages]
    in_study = pl.col("stage_id").is_in(stage_ids)
    if (outside := table.filter(~in_study & ~pl.col("stage_id").is_in(list(reading.dropped_stage_ids)))).height:
        message = f"rows for stages outside the study are not used: {outside.height:,}, from row {outside['row'][0]}."
        reading.problems.warn(file, "", "stage_id", message, "Remove them, unless the study was shortened on purpose.")
    table = with_positions(table.filter(in_study), "stage_id", stage_ids, reading.problems, file)
    blocks = pl.DataFrame(
        [(stage.id, block_id, block) for stage in stages for block, block_id in enumerate(stage.block_ids)],
        schema={"stage_id": pl.Int64, "block_id": pl.Int64, "block": pl.Int64},
        orient="row",
    )
    table = table.join(blocks, on=["stage_id", "block_id"], how="left", maintain_order="left")
    unknown = pl.col("block_id").is_not_null() & pl.col("block").is_null()
    message, fix = "this stage has no block {block_id}.", "Correct it, or leave it empty for every block."
    report_rows(reading.problems, file, table.filter(unknown), "block_id", message, fix)
    return table.filter(~unknown)


def _with_a_side(reading: Reading, table: pl.DataFrame, constraints: Mapping[int, Constraint]) -> pl.DataFrame:
    """One row may give the lower side and another the upper, but no side may be given twice."""
    file = reading.files.shown(FILE)
    has_relation = pl.col("constraint").is_in([position for position in constraints if constraints[position].sense])
    is_blank = pl.all_horizontal(pl.col(_SIDES).is_null())
    message, fix = "it has no bound.", "Give bound_lower or bound_upper, or write <=, >= or == in the expression."
    report_rows(reading.problems, file, table.filter(is_blank & ~has_relation), "", message, fix)
    table = table.filter(~is_blank | has_relation)
    place = pl.struct("constraint", "stage", "block")
    repeats = pl.concat(
        table.filter(given).filter(~place.is_first_distinct())
        for given in (is_blank, *(pl.col(side).is_not_null() for side in _SIDES))
    )
    message = "an earlier row has the same constraint, stage, block and side."
    report_rows(reading.problems, file, repeats.unique("row").sort("row"), "", message, "Keep one of them.")
    return table


def _report_unused(reading: Reading, registry: Registry, unused: list[Constraint]) -> None:
    file = reading.files.shown(FILE)
    fix = "Add a row for each stage where it holds; its bounds may be empty if the expression has a relation."
    for report, has_relation in ((reading.problems.error, True), (reading.problems.warn, False)):
        if labels := [registry.label(one.position) for one in unused if bool(one.sense) == has_relation]:
            report(file, some(labels), "", "a constraint with no rows here never holds.", fix)
