"""A real Ray cluster of two nodes, on loopback."""

import os

import polars as pl
import pytest

import cobre_pipeline
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.sddp.training import train
from cobre_pipeline.workers import ray_actors, shared
from cobre_pipeline.workers.pool import Workers
from cobre_pipeline.workers.ray_link import ClusterError, private_environment
from tests.support import tasks
from tests.support.random_cases import random_case, same_cuts
from tests.support.solve import Model

pytestmark = pytest.mark.cluster


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    for name, value in private_environment(tmp_path).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tasks.ROOT), os.environ.get("PYTHONPATH", "")]))
    from ray.cluster_utils import Cluster

    node = {"num_cpus": 1, "object_store_memory": 100 * 2**20, "node_ip_address": "127.0.0.1"}
    nodes = Cluster(initialize_head=True, head_node_args=node | {"include_dashboard": False})
    try:
        nodes.add_node(**node)
        nodes.wait_for_nodes()
        yield nodes
    finally:
        nodes.shutdown()


def test_a_lost_node_and_then_a_lost_actor_change_no_cut(tmp_path, cluster, monkeypatch):
    monkeypatch.setattr(shared, "SHARED_FROM_BYTES", 1)
    case = random_case(5)
    case.config["training"]["selection"]["forward_passes"] = 4
    model = Model(case.write(tmp_path))
    with Workers(None, cluster.address) as workers:

        def break_things(state):
            if len(state.log) == 5:
                cluster.remove_node(next(iter(cluster.worker_nodes)), allow_graceful=False)
            if len(state.log) == 9:
                list(workers.map(tasks.die_once_anywhere, [(tmp_path / "died",)]))

        assert len(set(workers.map(tasks.ray_node, [()] * 8))) == workers.count == 2
        state = train(model.problem, model.case.settings.training, workers, on_iteration=break_things)
        assert workers.tasks_redone >= 2
    assert same_cuts(state, model.train())


def test_no_more_cores_are_taken_than_can_be_used_and_none_is_waited_for_for_ever(cluster, monkeypatch):
    import ray

    monkeypatch.setattr(ray_actors, "_NEXT_ACTOR_SECONDS", 15.0)
    with Workers(None, cluster.address, most=1) as first:
        assert first.count == 1
        with Workers(3, cluster.address) as second:
            assert second.count == 1
            monkeypatch.setattr(ray_actors, "_FIRST_ACTOR_SECONDS", 2.0)
            with pytest.raises(ClusterError, match="gave no core"), Workers(None, cluster.address):
                pass
    assert not ray.is_initialized()


def test_a_node_with_other_versions_is_refused(cluster, monkeypatch):
    ours = ray_actors._versions()
    monkeypatch.setattr(ray_actors, "_versions", lambda: ours | {"highspy": "0.1"})
    with pytest.raises(ClusterError, match=r"highspy \S+ against 0\.1 here"), Workers(1, cluster.address):
        pass


def test_a_study_on_a_local_cluster_equals_one_without(tmp_path):
    case, options = random_case(1).write(tmp_path), {"iterations": 5, "forward_passes": 3, "simulations": 6}
    cobre_pipeline.run(case, tmp_path / "ray", cluster="local", workers=2, **options)
    cobre_pipeline.run(case, tmp_path / "here", workers=1, **options)
    for name in ("policy/cuts.parquet", "simulation/hydros.parquet"):
        assert pl.read_parquet(tmp_path / "ray" / name).equals(pl.read_parquet(tmp_path / "here" / name))
    assert len(read_policy(tmp_path / "ray")[0].cuts) >= 5
