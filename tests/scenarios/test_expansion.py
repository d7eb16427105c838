"""Inflows that are not linear in their lags."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cobre_pipeline.case.settings.model import Sampling
from cobre_pipeline.lp.build.extensive import solve_extensive_form
from cobre_pipeline.policy.model import policy_of
from cobre_pipeline.scenarios.build import build_scenarios
from cobre_pipeline.scenarios.sampling.paths import sample_path
from tests.support.graphs import random_nonlinear_case
from tests.support.inflows import expected_inflows, given_case, model_of
from tests.support.properties import EFFORT
from tests.support.simulate import Simulation
from tests.support.solve import Model

TRUNCATED = {"inflow_non_negativity": {"method": "truncation"}}


def unexpanded(model):
    return replace(model, graph=model.declared_graph, histories=None)


def nested_cost(model, run):
    """The risk measures applied from the leaves up, to the costs of the enumerated paths."""
    costs = np.reshape(run["scenario_summary.total_cost"], [stage.opening_count for stage in model.scenarios.stages])
    for stage in reversed(range(costs.ndim)):
        risk, count = model.case.stages[max(stage - 1, 0)].risk, costs.shape[-1]
        tail = np.clip(risk.alpha - np.arange(count) / count, 0, 1 / count) / risk.alpha
        costs = (1 - risk.weight) * costs.mean(axis=-1) + risk.weight * (-np.sort(-costs) @ tail)
    return float(costs)


# Seed 7 has a stage with two optima under the cuts, of which only one is as cheap in truth.
@pytest.mark.parametrize("seed", sorted({7, *range(3 * EFFORT)}))
def test_the_bound_and_the_policy_s_cost_are_the_optimum_of_the_whole_tree(seed, tmp_path):
    model = Model(random_nonlinear_case(seed).write(tmp_path))
    optimum = solve_extensive_form(model.case, model.templates, unexpanded(model.scenarios))
    assert model.scenarios.linear_in_lags
    state = model.train(12)
    bounds, policy = [row.lower_bound for row in state.log], policy_of(model.problem, state, model.case.calendar)
    assert max(bounds) <= optimum * (1 + 1e-7)
    assert bounds[-1] == pytest.approx(optimum, rel=1e-6)
    run = Simulation(model, policy, tmp_path / "tables", selection="enumerated")
    assert nested_cost(model, run) == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize(
    ("std_m3s", "stages", "is_expanded", "is_linear"),
    [(5, 3, False, True), (90, 3, True, True), (90, 12, False, False)],
)
def test_only_a_small_tree_that_needs_it_is_expanded(std_m3s, stages, is_expanded, is_linear, tmp_path):
    case = given_case(stages=stages, openings=2)
    case.config["modeling"] = TRUNCATED
    for row in case.tables["scenarios/inflow_seasonal_stats.parquet"]:
        row["std_m3s"] = std_m3s
    model = model_of(case, tmp_path)
    assert (model.expanded, model.linear_in_lags) == (is_expanded, is_linear)
    assert len(model.graph.nodes) == (2 + 4 + 8 if is_expanded else stages)


@pytest.mark.parametrize("scheme", ["in_sample", "out_of_sample"])
def test_a_path_keeps_its_values_and_takes_the_nodes_of_the_nearest_lags(scheme, tmp_path):
    model = model_of(random_nonlinear_case(0), tmp_path)
    for number in range(10):
        path = sample_path(model, Sampling(inflow=scheme), (number,))
        assert_allclose(path.values, sample_path(unexpanded(model), Sampling(inflow=scheme), (number,)).values)
        for stage, node in enumerate(path.nodes[:-1]):
            lags = {
                at: model.histories.lags[at][0] for at, other in enumerate(model.graph.nodes) if other.stage == stage
            }
            assert node == min(lags, key=lambda at: abs(lags[at] - path.lags[stage + 1][0]))


def convex(case):
    scenarios = replace(case.settings.scenarios, inflow_model="convex")
    return build_scenarios(replace(case, settings=replace(case.settings, scenarios=scenarios)))


def wild_case(tmp_path, **modeling):
    case = given_case(coefficients=(0.9, -0.3), recent_m3s=(40, 150), stages=12, openings=5)
    case.config["modeling"] = TRUNCATED | modeling
    for row in case.tables["scenarios/inflow_seasonal_stats.parquet"]:
        row["std_m3s"] = 80
    return case.load(tmp_path)


def test_the_convex_model_keeps_the_mean_and_is_never_negative(tmp_path):
    case = wild_case(tmp_path)
    model, original = convex(case), build_scenarios(case)
    assert model.is_stand_in
    assert model.linear_in_lags
    assert_allclose(expected_inflows(model), expected_inflows(original))
    streams = [(number,) for number in range(50)]
    assert min(sample_path(original, Sampling(), stream).values[:, 0].min() for stream in streams) == 0
    assert min(sample_path(model, Sampling(), stream).values[:, 0].min() for stream in streams) > 0
    simulated = sample_path(model.as_simulated(), Sampling(), (0,))
    assert_allclose(simulated.values, sample_path(original, Sampling(), (0,)).values)


@pytest.mark.parametrize(("is_convex", "step"), [(True, 50.0), (False, 1e-4)])
def test_slopes_in_the_lags_are_the_derivatives(is_convex, step, tmp_path):
    """The convex model is linear, so its slopes hold over a long step as well."""
    case = wild_case(tmp_path, inflow_residual={"distribution": "lognormal_3p"})
    stage, lags = (convex(case) if is_convex else build_scenarios(case)).stages[3], np.array([70.0, 90.0])

    def cost(lags):
        outcomes = stage.openings(lags)
        return 3 * outcomes.values[:, 0] + outcomes.lags @ [2, 5]

    slopes = stage.pull_back(np.tile([3.0, 0, 0], (5, 1)), np.tile([2.0, 5], (5, 1)), lags)
    differences = [(cost(lags + step * unit) - cost(lags)) / step for unit in np.eye(2)]
    assert_allclose(slopes, np.transpose(differences), rtol=1e-4)
