from dataclasses import replace

import pytest

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.case.time.graph import Branches, Node, PolicyGraph
from cobre_pipeline.policy.given import read_given
from cobre_pipeline.policy.matching.nodes import counterparts, fit_policy
from tests.support.policies import saved, two_plants
from tests.support.simulate import Simulation
from tests.support.solve import Model


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    directory = tmp_path_factory.mktemp("trained")
    return saved(two_plants(4), directory), read_given(directory)


def fitted(given, builder, directory):
    model = Model(builder.write(directory))
    policy, warnings = fit_policy(given, model.case, model.templates, model.scenarios)
    return Simulation(model, policy, directory / "tables", selection="enumerated").summary.mean_cost, warnings


def test_on_its_own_case_a_policy_is_unchanged(trained):
    model, given = trained
    policy, warnings = fit_policy(given, model.case, model.templates, model.scenarios)
    assert all(ours.cuts is theirs.policy.cuts for ours, theirs in zip(policy, given, strict=True))
    assert warnings == ()


def test_on_renumbered_plants_it_still_operates_at_the_optimum(trained, tmp_path):
    cost, (warning,) = fitted(trained[1], two_plants(4, ("Baixa", "Alta")), tmp_path)
    assert cost == pytest.approx(trained[0].optimum())
    assert "hydro 1 (Alta) here, hydro 0 (Alta) there" in warning.message


def test_a_shorter_study_counts_what_follows_it(trained, tmp_path):
    cost, (warning,) = fitted(trained[1], two_plants(2), tmp_path)
    assert cost == pytest.approx(trained[0].optimum())
    assert "goes on after 2025-03-01" in warning.message


def test_a_longer_study_is_refused_with_the_stages_that_lack_cuts(trained, tmp_path):
    with pytest.raises(CaseError, match=r"no cuts for the end of stages 3, 4 \(2025-05-01, 2025-06-01\)"):
        fitted(trained[1], two_plants(5), tmp_path)


def test_a_new_plant_is_named_in_a_warning(trained, tmp_path):
    case = two_plants(4)
    case.hydro(name="Nova", storage_hm3=(0, 0.1))
    (warning,) = fitted(trained[1], case, tmp_path)[1]
    assert "no value on storage_hm3 of hydro 2 (Nova)" in warning.message


def test_nodes_of_one_day_pair_by_id_and_histories_are_pooled(trained):
    model, (first, second, *_) = trained
    wet, dry = first.numbered(8), replace(first, policy=replace(first.policy, cuts=second.policy.cuts, node_id=9))

    def found(given, *ids):
        return counterparts(given, model.case, PolicyGraph(tuple(Node(id_, 0, Branches()) for id_ in ids), Branches()))

    assert [node and node.node_id for node in found([wet, dry], 9, 5, 8)] == [9, None, 8]
    assert [node.node_id for node in found([wet], 1, 2)] == [8, 8]
    histories = [wet, dry.numbered(8)]
    assert found(histories, 8, 8)[1] is histories[1]
    assert len(found(histories, 8)[0].policy.cuts) == len(first.policy.cuts) + len(second.policy.cuts)
