"""A stage LP with its load blocks summed.

Each family of rows becomes its mean over the hours, which every true solution meets. Columns that then enter every
row and the cost only through their own mean are replaced by it, and the others stay apart. So whatever the LP holds,
a true solution gives a solution of this one at the same cost.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.time.calendar import StageTime
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.build.template import StageTemplate
from cobre_pipeline.lp.program import Labels, Matrix
from cobre_pipeline.lp.relaxations.merging import proportional, sums, with_columns_merged


def summed_blocks(problem: StageProblem, template: StageTemplate, time: StageTime) -> StageProblem:
    """Chronological blocks stay apart: their storages follow one another, and a mean of them says little."""
    if time.chronological or len(time.block_ids) == 1:
        return problem
    reduced = problem.reduced
    program, scaling = reduced.program, reduced.scaling

    first_row, row_share = _across_blocks(template.row_labels, reduced.rows, time)
    rows, row_sums = sums(first_row, row_share * scaling.row[first_row] / scaling.row)
    matrix = row_sums @ program.matrix.csr()
    limits = {"row_lower": row_sums @ program.row_lower, "row_upper": row_sums @ program.row_upper}
    program = replace(program, matrix=Matrix.of(matrix), **limits)
    reduced = replace(
        reduced, program=program, scaling=replace(scaling, row=scaling.row[rows]), rows=reduced.rows[rows]
    )

    first_column, share = _across_blocks(template.column_labels, reduced.columns, time)
    weight = share * scaling.column / scaling.column[first_column]
    apart = ~proportional(sparse.csc_array(sparse.vstack([matrix, program.cost[None]])), first_column, weight)
    apart[[*problem.incoming, *problem.outgoing, *(rule.column for rule in problem.load_rules)]] = True
    apart = np.isin(first_column, first_column[apart])
    first_column, weight = np.where(apart, np.arange(len(apart)), first_column), np.where(apart, 1.0, weight)
    return with_columns_merged(replace(problem, reduced=reduced), first_column, weight)


def _across_blocks(labels: Labels, present: Ints, time: StageTime) -> tuple[Ints, Floats]:
    """For each row or column, the first of those that are the same thing in other blocks, and its share of the hours.

    An entity may have several in a block, such as its planes; the n-th goes with the n-th.
    """
    block = labels.block_id[present]
    owner = labels.family[present].astype(np.int64) << 32 | labels.entity_id[present].astype(np.int64) & 0xFFFFFFFF
    owner = np.unique(owner, return_inverse=True)[1]
    order = np.lexsort((block, owner))
    place = owner[order] * (int(block.max(initial=0)) + 2) + block[order] + 1
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(place, place)
    each = np.arange(len(block))
    group = np.where(block < 0, -1 - each, owner * len(block) + rank)
    _, first, member = np.unique(group, return_index=True, return_inverse=True)
    share = np.ones(len(block))
    for block_id, hours in zip(time.block_ids, time.block_hours, strict=True):
        share[block == block_id] = hours / time.hours
    return first[member], share
