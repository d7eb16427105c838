"""Replacing groups of proportional columns by their weighted sums."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.program import Matrix

_ROUNDING = 1e-12


def sums(first: Ints, weight: Floats) -> tuple[Ints, sparse.csr_array]:
    """The first member of each group, and the matrix that takes the groups' weighted sums."""
    kept, group = np.unique(first, return_inverse=True)
    return kept, sparse.csr_array((weight, (group, np.arange(len(first)))), shape=(len(kept), len(first)))


def proportional(matrix: sparse.csc_array, first: Ints, weight: Floats) -> Bools:
    """Whether each column is its group's first, but for their weights."""
    per_weight = sparse.csc_array(matrix @ sparse.diags_array(1.0 / weight))
    excess = sparse.coo_array(abs(per_weight - per_weight[:, first]) - _ROUNDING * abs(per_weight))
    return ~np.isin(np.arange(len(first)), excess.col[excess.data > 0])


def with_columns_merged(problem: StageProblem, first: Ints, weight: Floats) -> StageProblem:
    """Each group takes the place, the entries and the cost of its `first`."""
    reduced, program = problem.reduced, problem.reduced.program
    columns, column_sums = sums(first, weight)
    merged = replace(
        program,
        cost=(program.cost / weight)[columns],
        lower=column_sums @ program.lower,
        upper=column_sums @ program.upper,
        matrix=Matrix.of(program.matrix.csr()[:, columns] @ sparse.diags_array(1.0 / weight[columns])),
    )
    scaling = replace(reduced.scaling, column=reduced.scaling.column[columns])
    position = np.searchsorted(columns, first)
    return replace(
        problem,
        reduced=replace(reduced, program=merged, scaling=scaling, columns=reduced.columns[columns]),
        incoming=position[problem.incoming],
        outgoing=position[problem.outgoing],
        random_columns=position[problem.random_columns],
        load_rules=tuple(replace(rule, column=int(position[rule.column])) for rule in problem.load_rules),
        free_waste=np.unique(position[problem.free_waste]),
    )
