"""A stage LP without the columns that others can stand in for.

A warm solve of a national LP takes so few pivots that most of its time goes to passes over all the columns. Each water
balance has five slacks, of which two can be in use. A split LP also has hundreds of columns that are in no row.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.lp.build.linking import StageProblem
from cobre_pipeline.lp.relaxations.merging import proportional, with_columns_merged

_SAME_COST = 1e-4  # penalties that differ by less than this share only rank one another


def few_columns(problem: StageProblem, siblings: Iterable[StageProblem] = ()) -> StageProblem:
    """Columns with the same effect become one at the least of their costs, so the optimum can only fall.

    Those whose cost is another in the `siblings` stay, so that a basis of one node fits the other nodes of its stage.
    """
    program, each = problem.reduced.program, np.arange(len(problem.reduced.columns))
    matrix, ordinary = sparse.csc_array(program.matrix.csr()), np.ones(len(each), dtype=np.bool_)
    ordinary[[*problem.incoming, *problem.outgoing, *problem.random_columns]] = False
    ordinary[[rule.column for rule in problem.load_rules]] = False
    for sibling in siblings:
        if np.array_equal(sibling.reduced.columns, problem.reduced.columns):
            ordinary &= sibling.reduced.program.cost == program.cost
    best = np.where(program.cost < 0, program.upper, program.lower)
    idle = ordinary & (np.diff(matrix.indptr) == 0) & np.isfinite(best)
    problem = _settled(problem, idle, best)
    program = problem.reduced.program
    size = np.where(np.diff(matrix.indptr) > 0, abs(matrix).sum(axis=0), 1.0)
    effect = _same_effect(matrix, size, ordinary & (program.lower == 0))
    first = _cheapest_alike(effect, program.cost / size, np.isinf(program.upper))
    return with_columns_merged(problem, first, size / size[first])


def _settled(problem: StageProblem, idle: Bools, best: Floats) -> StageProblem:
    """The `idle` columns rest at their best values, whose cost becomes a constant."""
    reduced, program = problem.reduced, problem.reduced.program
    offset = reduced.cost_offset + float(program.cost[idle] @ best[idle]) * reduced.scaling.cost
    cost, lower, upper = (np.where(idle, 0.0, part) for part in (program.cost, program.lower, program.upper))
    program = replace(program, cost=cost, lower=lower, upper=upper)
    return replace(problem, reduced=replace(reduced, program=program, cost_offset=offset))


def _same_effect(matrix: sparse.csc_array, size: Floats, eligible: Bools) -> Ints:
    """For each column, the first eligible one of which it is a positive multiple, or else itself."""
    each, (chosen,) = np.arange(len(size)), eligible.nonzero()
    mark = (np.random.default_rng(0).random(matrix.shape[0]) @ matrix / size).round(10)
    _, leader, group = np.unique(mark[chosen], return_index=True, return_inverse=True)
    first = each.copy()
    first[chosen] = chosen[leader][group]
    return np.where(proportional(matrix, first, size), first, each)


def _cheapest_alike(effect: Ints, unit_cost: Floats, unlimited: Bools) -> Ints:
    """Of one effect, columns of one cost go together, and all that are no cheaper than an unlimited one go with it."""
    ceiling = np.full(len(effect), np.inf)
    np.minimum.at(ceiling, effect[unlimited], unit_cost[unlimited])
    price = np.where(unit_cost + _SAME_COST * np.abs(unit_cost) >= ceiling[effect], np.inf, unit_cost)
    order = np.lexsort((unit_cost, effect))
    leads = np.ones(len(order), dtype=np.bool_)
    leads[1:] = (effect[order][1:] != effect[order][:-1]) | (price[order][1:] != price[order][:-1])
    first = np.empty_like(order)
    first[order] = order[leads][np.cumsum(leads) - 1]
    return first
