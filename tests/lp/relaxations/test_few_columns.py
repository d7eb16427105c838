"""Merged columns, against the LP that has them all."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from cobre_pipeline.lp.program import Matrix, Program
from cobre_pipeline.lp.relaxations.few_columns import few_columns
from cobre_pipeline.lp.solve.solve_inputs import SolveInputs, whole_problem


def problem_of(columns, demand):
    """Each column is its entries, its cost, and its lower and upper bound."""
    entries, *rest = zip(*columns, strict=True)
    matrix, demand = Matrix.of(sparse.csr_array(np.array(entries, dtype=float).T)), np.array(demand, dtype=float)
    return whole_problem(Program(*(np.array(part, dtype=float) for part in rest), matrix, demand, demand))


def optimum(problem):
    return SolveInputs.alone().solve(problem, None).objective


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_that_with_all_columns(seed):
    random = np.random.default_rng(seed)
    effects = np.vstack([random.integers(-2, 3, (4, 3)), np.zeros(3)])
    columns = [(sign * row, 50.0, 0.0, np.inf) for row in np.eye(3) for sign in (1, -1)]
    for effect in effects[random.integers(5, size=30)]:
        size, unit_cost = random.choice([-1.0, 1.0, 3.0]), random.choice([-1.0, 0.0, 2.0, 7.0])
        lower, upper = (
            random.choice([0.0, 0.0, 0.0, -1.0, 0.5]),
            random.choice([1.0, 4.0, np.inf][: 2 + (unit_cost > 0)]),
        )
        columns.append((size * effect, abs(size) * unit_cost, lower, upper))
    problem = problem_of(columns, random.uniform(-40, 40, 3))
    merged = few_columns(problem)
    assert len(merged.reduced.columns) < len(problem.reduced.columns)
    assert optimum(merged) == pytest.approx(optimum(problem), rel=1e-9)


def test_penalties_that_only_rank_one_another_are_merged_at_the_lower():
    problem = problem_of([([1], 1000.01, 0, np.inf), ([2], 2000.0, 0, 1), ([1], 1.0, 0, 3), ([1], 9e3, 0, 5)], [10])
    merged = few_columns(problem)
    assert merged.reduced.columns.tolist() == [1, 2]
    assert optimum(problem) == pytest.approx(3 + 2000 + 5 * 1000.01, rel=1e-12)
    assert optimum(merged) == pytest.approx(3 + 7 * 1000, rel=1e-12)


def test_columns_that_hold_a_state_stay_apart():
    problem = problem_of([([1], 0.0, 0, 5)] * 4 + [([0], 1.0, 0, 5)], [10])
    merged = few_columns(replace(problem, outgoing=np.array([2, 4])))
    assert merged.reduced.columns.tolist() == [0, 2, 4]
    assert merged.outgoing.tolist() == [1, 2]


def test_nodes_of_one_stage_keep_the_same_columns_whatever_their_prices():
    nodes = [problem_of([([1], 5.0, 0, 4), ([1], 5.0, 0, 4), ([1], price, 0, 4)], [10]) for price in (5.0, 6.0)]
    assert [few_columns(node, nodes).reduced.columns.tolist() for node in nodes] == [[0, 2], [0, 2]]
