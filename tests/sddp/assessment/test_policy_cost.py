"""The cost of a policy that was stopped early, against the whole tree."""

import numpy as np
import pytest

from cobre_pipeline.sddp.assessment.policy_cost import policy_cost
from cobre_pipeline.sddp.passes.pools import Pools
from cobre_pipeline.workers.pool import Workers
from tests.support.cases import CaseBuilder
from tests.support.solve import Model


def averse_case(seed, stages=5, openings=4):
    rng = np.random.default_rng(seed)
    risk = {"cvar": {"alpha": round(rng.uniform(0.15, 0.6), 2), "lambda": round(rng.uniform(0.2, 0.9), 2)}}
    case = CaseBuilder(stages=stages, hours=[100], risk_measure=risk)
    case.bus(120)
    for storage_hm3 in rng.uniform(10, 40, 2).round(1):
        case.hydro(rng.uniform(5, 70, (stages, openings)).round().tolist(), storage_hm3=(0, storage_hm3), initial_hm3=8)
    case.thermal(30, round(rng.uniform(20, 60)))
    case.thermal(30, round(rng.uniform(100, 300)))
    return case


def costs(model, iterations, solves, seed=0):
    """Exactly, and as estimated within `solves`."""
    with Workers(1) as workers:
        Pools(model.problem, model.train(iterations, forward_passes=1).cuts, workers)
        return policy_cost(model.problem, workers, np.inf, seed), policy_cost(model.problem, workers, solves, seed)


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_cost_is_never_below_the_optimum_and_the_estimate_reaches_it(tmp_path, seed):
    model = Model(averse_case(seed).write(tmp_path))
    exact, estimate = costs(model, 2, solves=500)
    assert (exact.kind, estimate.kind) == ("exact", "upper")
    assert exact.cost > model.optimum() * (1 + 1e-6)
    assert estimate.cost + estimate.ci95 >= exact.cost


def test_the_estimate_has_no_variance_once_the_cuts_are_right(tmp_path):
    model = Model(averse_case(0, stages=6, openings=3).write(tmp_path))
    with Workers(1) as workers:
        Pools(model.problem, model.train(8, enumerated=True).cuts, workers)
        estimate = policy_cost(model.problem, workers, 400, 0)
    assert estimate.kind == "upper"
    assert estimate.cost == pytest.approx(model.optimum(), rel=1e-6)
    assert estimate.ci95 <= 1e-6 * estimate.cost
