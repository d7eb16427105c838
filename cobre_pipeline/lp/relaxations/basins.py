"""Stage LPs without the rows that join their parts.

Without the power balances, and the constraints that span rivers, a national LP falls into some forty independent
parts. Much of the cost is penalties on water, each of which belongs to one of them, and a future cost for each part
learns these far sooner than one for the whole system. The parts are found from the matrices, so pumps, diversions
and tailraces join rivers by themselves. They are the same in every stage.
"""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.state import StateKey
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.program import Labels, Matrix
from cobre_pipeline.lp.relaxations.few_planes import idle_planes, with_rows_kept


@dataclass(frozen=True)
class Basins:
    """Basin 0 gathers all that has no memory, such as thermals and lines."""

    count: int
    of_column: tuple[Ints, ...]  # by LP
    of_value: Ints  # by position among a stage's values


def find_basins(problems: Sequence[StageProblem], rows: Sequence[Labels], value_count: int, lagged: Ints) -> Basins:
    """`rows` has the labels of each LP's template, and `lagged` the values that later ones depend on."""
    vertex_of_state: dict[StateKey, int] = {}
    for problem in problems:
        for key in (*problem.incoming_keys, *problem.outgoing_keys):
            vertex_of_state.setdefault(key, value_count + len(vertex_of_state))
    starts = value_count + len(vertex_of_state) + np.cumsum([0, *(len(lp.reduced.columns) for lp in problems)])
    edges = []
    for problem, labels, start in zip(problems, rows, starts, strict=False):
        matrix = problem.reduced.program.matrix
        row, leader = _entries(matrix)
        inner = ~labels.with_role("power_balance", "generic_constraint")[problem.reduced.rows][row]
        states = [vertex_of_state[key] for key in (*problem.incoming_keys, *problem.outgoing_keys)]
        named = np.concatenate([problem.incoming, problem.outgoing, problem.random_columns])
        edges.append(np.stack([matrix.columns[inner], leader[inner]]) + start)
        edges.append(np.stack([named + start, np.append(states, problem.random_values).astype(np.int64)]))
    pairs = np.hstack(edges)
    graph = sparse.coo_array((np.ones(pairs.shape[1], dtype=np.bool_), tuple(pairs)), shape=(starts[-1], starts[-1]))
    parts, part = connected_components(graph, directed=False)
    remembering = np.unique(np.append(part[lagged], part[value_count : starts[0]]))
    basin = np.zeros(parts, dtype=np.int64)
    basin[remembering] = 1 + np.arange(len(remembering))
    return Basins(1 + len(remembering), tuple(np.split(basin[part], starts)[1:-1]), basin[part[:value_count]])


def split_into_basins(problem: StageProblem, labels: Labels, basin_of_column: Ints) -> StageProblem:
    reduced = problem.reduced
    program = reduced.program
    row, leader = _entries(program.matrix)
    kept: Bools = ~labels.with_role("power_balance")[reduced.rows]
    kept[row[basin_of_column[program.matrix.columns] != basin_of_column[leader]]] = False
    return with_rows_kept(problem, kept & ~idle_planes(problem, labels, kept))


def least_costs(problem: StageProblem, basin_of_column: Ints, count: int) -> Floats:
    """By basin, what the bounds of the columns alone allow."""
    program, reduced = problem.reduced.program, problem.reduced
    priced = program.cost != 0
    cost = program.cost[priced] * reduced.scaling.cost
    by_column = np.minimum(cost * program.lower[priced], cost * program.upper[priced])
    basin, costs = np.append(basin_of_column[priced], 0), np.append(by_column, reduced.cost_offset)
    return np.bincount(basin, costs, count).astype(np.float64)


def checksums(split: StageProblem, labels: Labels, basin_of_column: Ints, count: int) -> tuple[str, ...]:
    """By basin, of its columns and rows without their scaling. `labels` are those of the template's columns."""
    reduced, program, scaling = split.reduced, split.reduced.program, split.reduced.scaling
    names = np.array([zlib.crc32(name.encode()) for name in labels.names])[labels.family[reduced.columns]]
    limits = program.lower * scaling.column, program.upper * scaling.column
    cost, matrix = program.cost * scaling.cost / scaling.column, program.matrix
    by_column = np.column_stack([names, labels.entity_id[reduced.columns], *limits, cost])
    row, _ = _entries(matrix)
    entries = matrix.values / scaling.row[row] / scaling.column[matrix.columns]
    row_limits = (program.row_lower / scaling.row)[row], (program.row_upper / scaling.row)[row]
    starts_row = np.arange(len(row)) == matrix.starts[row]
    by_entry = np.column_stack([starts_row, *row_limits, entries])
    found = []
    for basin in range(count):
        columns = basin_of_column == basin
        own_entries = columns[matrix.columns]
        places = np.cumsum(columns)[matrix.columns[own_entries]]
        parts = by_column[columns], by_entry[own_entries], places, [reduced.cost_offset * (basin == 0)]
        found.append(hashlib.sha256(b"|".join((np.asarray(part) + 0.0).tobytes() for part in parts)).hexdigest()[:16])
    return tuple(found)


def _entries(matrix: Matrix) -> tuple[Ints, Ints]:
    """For each entry, its row and the first column of that row."""
    row = np.repeat(np.arange(len(matrix.starts) - 1), np.diff(matrix.starts))
    return row, matrix.columns[matrix.starts[row]].astype(np.int64)
