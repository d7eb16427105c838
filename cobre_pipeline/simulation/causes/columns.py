"""What the columns of a stage LP stand for, read from the outputs that they are reported in."""

import math

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.program import Matrix

# The columns of the costs table that are paid for breaking a limit, without their "_cost".
PENALTIES = (
    "storage_violation",
    "filling_target",
    "outflow_violation_below",
    "outflow_violation_above",
    "turbined_violation",
    "generation_violation",
    "evaporation_violation",
    "withdrawal_violation",
    "fpha_violation",
    "inflow_penalty",
    "generic_violation",
)


def row_entries(matrix: Matrix, first: int, count: int) -> tuple[Ints, Ints, Floats]:
    """The row, counted from `first`, the column and the value of each entry of these rows."""
    starts = matrix.starts[first : first + count + 1]
    entries = slice(starts[0], starts[-1])
    return (
        np.repeat(np.arange(count), np.diff(starts)),
        matrix.columns[entries].astype(np.int64),
        matrix.values[entries],
    )


def output_columns(template: StageTemplate, name: str) -> tuple[Ints, Ints]:
    """Each column that enters the output, after the flat position in the output that it enters."""
    first, shape = template.outputs.places.get(name, (0, (0,)))
    return row_entries(template.outputs.matrix, first, math.prod(shape))[:2]


def penalty_of_columns(template: StageTemplate) -> Ints:
    """Positions in `PENALTIES`, or -1."""
    penalty = np.full(len(template.program.cost), -1)
    for at, name in enumerate(PENALTIES):
        penalty[output_columns(template, f"costs.{name}_cost")[1]] = at
    return penalty
