"""A simplex basis as small arrays that can travel between workers and be saved."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.solve.highs import Highs

LOWER, BASIC, UPPER = 0, 1, 2
_MEMBERS = np.array([highspy.HighsBasisStatus(code) for code in (LOWER, BASIC, UPPER)], dtype=object)


@dataclass(frozen=True)
class Basis:
    columns: NDArray[np.int8]  # with θ last
    rows: NDArray[np.int8]  # without the cuts
    binding_cuts: Ints
    outgoing: Floats  # the state it led to, which tells what other cuts are likely to matter
    basins: NDArray[np.int8] | None = None  # of the row that adds up their future costs, then of each of these


def read_statuses(
    highs: Highs, by_column: tuple[Floats, Floats, Floats], by_row: tuple[Floats, Floats, Floats]
) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    """From values, lower and upper bounds, which is far quicker than converting HiGHS's list of statuses."""
    columns, rows = _nearer_bound(*by_column), _nearer_bound(*by_row)
    basic = highs.getBasicVariables()[1]
    columns[basic[basic >= 0]] = BASIC
    rows[-1 - basic[basic < 0]] = BASIC
    return columns, rows


def write_statuses(highs: Highs, columns: NDArray[np.int8], rows: NDArray[np.int8]) -> None:
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = _MEMBERS[columns].tolist(), _MEMBERS[rows].tolist()
    basis.valid = True
    # HiGHS repairs an "alien" basis, at the price of one more factorization.
    basis.alien = bool((columns == BASIC).sum() + (rows == BASIC).sum() != len(rows))
    highs.setBasis(basis)


def _nearer_bound(values: Floats, lower: Floats, upper: Floats) -> NDArray[np.int8]:
    return np.where(upper - values < values - lower, UPPER, LOWER).astype(np.int8)
