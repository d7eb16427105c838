"""Workers as Ray actors."""

import hashlib
import pickle
import secrets
import shutil
import tempfile
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from cobre_pipeline.workers.host import Call, Host, Link, WorkerLost, set_context
from cobre_pipeline.workers.process_link import ONE_THREAD
from cobre_pipeline.workers.shared import Extent, dumps, write_at

# Long enough for an autoscaler to bring up a node; and, once there is one worker, for others to start beside it.
_FIRST_ACTOR_SECONDS, _NEXT_ACTOR_SECONDS = 600.0, 30.0
_PIECE_BYTES = 2**26


class ClusterError(RuntimeError):
    """The cluster cannot be used."""


class _Place(NamedTuple):
    node: str
    temporary_folder: str
    versions: dict[str, str]


class _Actor(Host):
    def run(self, payloads: list[Any]) -> Any:
        import ray

        return self.call([pickle.loads(item if isinstance(item, bytes) else ray.get(item)) for item in payloads])

    def place(self) -> _Place:
        import ray

        return _Place(ray.get_runtime_context().get_node_id(), tempfile.gettempdir(), _versions())


def _versions() -> dict[str, str]:
    """Of all that decides a task's result."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    ours = hashlib.sha256(b"".join(path.read_bytes() for path in sources if "assets" not in path.parts[-3:]))
    return {name: metadata.version(name) for name in ("highspy", "numpy", "scipy")} | {
        "cobre-pipeline": ours.hexdigest()[:8]
    }


@dataclass
class _Node:
    """What the actors of one machine share."""

    folder: str | None  # for its copies of the shared arrays; None on the machine that has the originals
    lock: threading.Lock = field(default_factory=threading.Lock)
    sizes: dict[str, int] = field(default_factory=dict)  # of the copies, by the path of the original


class _Cluster:
    def __init__(self, ray: Any) -> None:
        self.ray, self.name = ray, f"cobre-pipeline-{secrets.token_hex(8)}"
        self.here, self._versions = ray.get_runtime_context().get_node_id(), _versions()
        self._nodes: dict[str, _Node] = {}
        self._contexts: dict[str | None, tuple[Call, Any, list[Extent]]] = {}
        self._lock = threading.Lock()

    def start(self, cores: int) -> Any:
        options = {"num_cpus": cores, "scheduling_strategy": "SPREAD", "runtime_env": {"env_vars": ONE_THREAD}}
        return self.ray.remote(_Actor).options(**options).remote()

    def node(self, place: _Place) -> _Node:
        if differing := [name for name, version in self._versions.items() if place.versions[name] != version]:
            found = ", ".join(
                f"{name} {place.versions[name]} against {self._versions[name]} here" for name in differing
            )
            raise ClusterError(f"A node of the Ray cluster has other versions: {found}. Install the same everywhere.")
        folder = None if place.node == self.here else str(Path(place.temporary_folder, self.name))
        return self._nodes.setdefault(place.node, _Node(folder))

    def payload(self, call: Call, node: _Node) -> tuple[Any, list[Extent]]:
        """A context goes into Ray's store once, and every actor takes it from there."""
        if call[0] is not set_context:
            return dumps(call, node.folder)
        with self._lock:
            if node.folder not in self._contexts or self._contexts[node.folder][0] is not call:
                data, extents = dumps(call, node.folder)
                self._contexts[node.folder] = call, self.ray.put(data), extents
            return self._contexts[node.folder][1:]


def start_actors(ray: Any, count: int, stack: ExitStack) -> list[Link]:
    """Each asks for a core, which is what an autoscaler reacts to. Those that get none in time are done without."""
    cluster, links = _Cluster(ray), list[Link]()
    waiting = {actor.place.remote(): actor for actor in (cluster.start(cores=1) for _ in range(count))}
    try:
        while waiting and (
            ready := ray.wait(list(waiting), timeout=_NEXT_ACTOR_SECONDS if links else _FIRST_ACTOR_SECONDS)[0]
        ):
            links.append(_ActorLink(cluster, waiting[ready[0]], cluster.node(ray.get(ready[0]))))
            stack.callback(links[-1].close)
            del waiting[ready[0]]
    except ray.exceptions.RayError as error:
        raise ClusterError(
            f"A worker cannot start on the Ray cluster; is this package on every node? {error}"
        ) from error
    finally:
        for actor in waiting.values():
            ray.kill(actor)
    if not links:
        raise ClusterError(f"The Ray cluster gave no core in {_FIRST_ACTOR_SECONDS:g} s. Free one, or add a node.")
    return links


class _ActorLink:
    def __init__(self, cluster: _Cluster, actor: Any, node: _Node) -> None:
        self._cluster, self._ray = cluster, cluster.ray
        self._actor, self._node = actor, node
        self._closed = False

    def call(self, calls: Sequence[Call]) -> Any:
        if self._closed:
            raise WorkerLost("The workers have been closed.")
        try:
            if self._actor is None:
                # Its node may be gone, and waiting for a free core would then stall the run.
                self._actor = self._cluster.start(cores=0)
                self._node = self._cluster.node(self._ray.get(self._actor.place.remote(), timeout=_FIRST_ACTOR_SECONDS))
            payloads = [self._cluster.payload(call, self._node) for call in calls]
            for extent in (extent for _, extents in payloads for extent in extents):
                self._send(extent)
            return self._ray.get(self._actor.run.remote([payload for payload, _ in payloads]))
        except self._ray.exceptions.RayTaskError as error:
            raise error.cause from error
        except self._ray.exceptions.RayError as error:
            self._actor = None
            raise WorkerLost(f"A Ray actor was lost: {error}") from error

    def close(self) -> None:
        actor, self._actor, self._closed = self._actor, None, True
        if actor is not None:
            if self._node.folder and self._node.sizes:
                with suppress(self._ray.exceptions.RayError):
                    self._ray.get(actor.call.remote([(_remove, (self._node.folder,))]), timeout=_NEXT_ACTOR_SECONDS)
            self._ray.kill(actor)

    def _send(self, extent: Extent) -> None:
        node = self._node
        if node.folder is None:
            return
        with node.lock, Path(extent.path).open("rb") as file:
            while (offset := node.sizes.get(extent.path, 0)) < extent.size:
                file.seek(offset)
                piece, copy = (
                    file.read(min(extent.size - offset, _PIECE_BYTES)),
                    Path(node.folder, Path(extent.path).name),
                )
                self._ray.get(self._actor.call.remote([(write_at, (str(copy), offset, piece))]))
                node.sizes[extent.path] = offset + len(piece)


def _remove(_: object, folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
