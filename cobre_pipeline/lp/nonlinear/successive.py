"""Successive linear programs with a trust region: a local optimum of an LP with nonlinear equations.

Each LP replaces the equations by their tangents at the last solution. A solution is judged by its objective plus
what its residuals would cost to remove at the LP's prices.
"""

from dataclasses import dataclass, replace

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.nonlinear.tangents import Tangents
from cobre_pipeline.lp.nonlinear.trust_region import TrustRegion
from cobre_pipeline.lp.solve.basis import Basis
from cobre_pipeline.lp.solve.solve_inputs import Solved, SolveInputs, with_bounds

_MISS_COST_RISE, _MOST_MISS_COST_RISE = 4.0, 4.0**6


@dataclass(frozen=True)
class Accuracy:
    """When to stop. Both conditions must hold."""

    residual: float  # the most that any equation may be off, as a share of its value, or of 1 if that is more
    cost: float  # the most that the last LP may have promised, or the residuals be worth, as a share of the objective
    max_iterations: int


def solve_successively(
    inputs: SolveInputs, tangents: Tangents, bounds: tuple[Floats, Floats], basis: Basis | None, accuracy: Accuracy
) -> Solved | None:
    """None if the linear limits alone cannot be met. `bounds` are those of the scaled columns."""
    equations, slopes, miss_cost = tangents.equations, tangents.equations.first_slopes, tangents.equations.miss_cost
    first = inputs.solve(tangents.at(np.zeros(len(equations)), slopes, miss_cost, *bounds), basis)
    if first is None:
        return None
    region = TrustRegion(tangents.moving, bounds, tangents.point(first.solution))
    solved, merit, iterations = first, np.inf, 1
    while True:
        results, arguments, missed = tangents.read(solved.solution)
        values, next_slopes = equations.function(arguments)
        residuals, prices = results - values, solved.row_duals[-len(equations) :]
        before, merit = merit, solved.objective - float(prices @ residuals)
        promised, allowed = before - solved.objective, accuracy.residual * np.maximum(np.abs(values), 1.0)
        at_stake = max(abs(promised), float(np.abs(prices) @ np.abs(residuals)))
        settled = at_stake <= accuracy.cost * max(abs(solved.objective), 1.0)
        converged = settled and bool((np.abs(residuals) <= allowed).all())
        if converged or iterations == accuracy.max_iterations:
            break
        # An equation that is missed lacked room or was too cheap to miss, or else it cannot be met.
        retried = (missed > allowed) & (miss_cost < equations.miss_cost * _MOST_MISS_COST_RISE)
        miss_cost = np.where(retried, miss_cost * _MISS_COST_RISE, miss_cost)
        if solved is not first:
            region.move_to(tangents.point(solved.solution))
            region.resize(promised, gained=before - merit, settled=settled, cramped=bool(retried.any()))
        intercepts = values - (next_slopes * arguments).sum(axis=0)
        stepped = inputs.solve(tangents.at(intercepts, next_slopes, miss_cost, *region.bounds()), solved.basis)
        if stepped is None:  # only by rounding, since the last solution lies in the region
            break
        solved, slopes, iterations = stepped, next_slopes, iterations + 1
    return replace(
        solved,
        problem=with_bounds(solved.problem, *bounds),
        first_basis=first.basis,
        iterations=iterations,
        converged=converged,
        residuals=residuals,
        missed=missed,
        equation_costs=equations.costs(prices, slopes),
    )
