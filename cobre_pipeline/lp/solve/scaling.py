"""Scaling that makes the solver's absolute tolerances mean the same whatever the units of a case.

It is ours and not the solver's so that it is fixed: a solve then depends on nothing that was solved before.
"""

from dataclasses import dataclass

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.program import Matrix, Program

TYPICAL_VALUE = 128.0
TYPICAL_COST = 16.0
PASSES = 4
ALONE = -1
_LOG2_FAMILY_SPREAD = 10.0
_NOISE = 1e-13  # a number this small is what rounding left of a zero, and tells nothing about a unit


@dataclass(frozen=True)
class Families:
    """Columns, and rows, that share a unit; ALONE for one that has a unit of its own.

    A family gets one scale, so large plants stay large and the simplex settles them first, in fewer pivots.
    """

    columns: Ints
    rows: Ints


@dataclass(frozen=True)
class Scaling:
    """x = column × scaled x; scaled row = row × the row; objective = cost × scaled objective. All powers of two."""

    column: Floats
    row: Floats
    cost: float


def scale(program: Program, families: Families | None = None) -> tuple[Program, Scaling]:
    matrix = program.matrix
    row_of = np.repeat(np.arange(len(program.row_lower)), np.diff(matrix.starts))
    families = families or Families(np.full(matrix.width, ALONE), np.full(len(program.row_lower), ALONE))
    log_column, log_row = _balance(program, families, row_of)
    column, row = np.exp2(np.round(log_column)), np.exp2(np.round(log_row))
    cost = program.cost * column
    sizes = np.log2(np.abs(cost[np.abs(program.cost) > _NOISE]))
    cost_scale = float(np.exp2(np.round(sizes.mean()))) / TYPICAL_COST if len(sizes) else 1.0
    scaled = Program(
        cost / cost_scale,
        program.lower / column,
        program.upper / column,
        Matrix(matrix.starts, matrix.columns, matrix.values * row[row_of] * column[matrix.columns], matrix.width),
        program.row_lower * row,
        program.row_upper * row,
    )
    return scaled, Scaling(column, row, cost_scale)


def _balance(program: Program, families: Families, row_of: Ints) -> tuple[Floats, Floats]:
    """Start from the sizes that the bounds give the columns, then bring the entries of each row and column near 1."""
    rows, columns = len(program.row_lower), len(program.cost)
    entry = np.abs(program.matrix.values)
    real = entry > _NOISE
    row_of, column_of, log_entry = row_of[real], program.matrix.columns[real].astype(np.int64), np.log2(entry[real])
    size = np.maximum(*(np.where(np.isfinite(bound), np.abs(bound), 0.0) for bound in (program.lower, program.upper)))
    known = size > _NOISE
    log_column = np.log2(np.where(known, size, TYPICAL_VALUE) / TYPICAL_VALUE)
    for _ in range(PASSES):
        log_row, row_known = _mean(row_of, -log_entry - log_column[column_of], known[column_of], rows)
        balanced, reached = _mean(column_of, -log_entry - log_row[row_of], row_known[row_of], columns)
        log_column, known = np.where(reached, balanced, log_column), known | reached
    log_column = _shared(log_column, families.columns)
    log_row, _ = _mean(row_of, -log_entry - log_column[column_of], np.ones(len(row_of), dtype=np.bool_), rows)
    return log_column, _shared(log_row, families.rows)


def _shared(log_scale: Floats, family: Ints) -> Floats:
    """The family's mean, except for a member so far from it that the tolerances would lose their meaning."""
    member = family != ALONE
    mean, _ = _mean(family, log_scale, member, int(family.max(initial=0)) + 1)
    near = np.clip(mean[family], log_scale - _LOG2_FAMILY_SPREAD, log_scale + _LOG2_FAMILY_SPREAD)
    return np.where(member, near, log_scale)


def _mean(owner: Ints, values: Floats, used: Bools, count: int) -> tuple[Floats, Bools]:
    members = np.bincount(owner[used], minlength=count)
    return np.bincount(owner[used], values[used], minlength=count) / np.maximum(members, 1), members > 0
