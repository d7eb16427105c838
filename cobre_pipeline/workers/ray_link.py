"""Workers as Ray actors. They get everything through Ray, so the nodes need the package but no shared disk."""

import logging
import os
import secrets
import site
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from cobre_pipeline.workers.host import Call, Host, Link, WorkerLost
from cobre_pipeline.workers.process_link import ONE_THREAD

# Ray keeps the first token that a process sees, so all the clusters that we start share one.
_TOKEN = secrets.token_hex(32)


class ClusterError(RuntimeError):
    """The cluster cannot be used."""


def private_environment(home: Path) -> dict[str, str]:
    """For Ray processes that stay on 127.0.0.1 and report to nobody.

    Even with usage statistics off, Ray asks the clouds' metadata services where it runs, unless a file in the
    home folder tells it.
    """
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n", encoding="utf-8")
    return {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN", _TOKEN),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, this means loopback only on every system
    }


@contextmanager
def ray_links(address: str, count: int | None) -> Iterator[list[Link]]:
    """`address` is that of a running cluster, or "local" to start one for this run."""
    with ExitStack() as stack:
        settings = {"RAY_USAGE_STATS_ENABLED": "0"}
        if address == "local":
            settings = private_environment(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        with _environment(settings):
            ray = _import_ray()
            if not ray.is_initialized():
                own = {"num_cpus": count, "include_dashboard": False, "_node_ip_address": "127.0.0.1"}
                try:
                    ray.init(address, logging_level=logging.ERROR, **(own if address == "local" else {}))
                except (ConnectionError, ValueError, ray.exceptions.RayError) as error:
                    raise ClusterError(f"Cannot use the Ray cluster at {address}: {error}") from error
                stack.callback(ray.shutdown)
        free = int(ray.available_resources().get("CPU", 0))
        yield [_ActorLink(ray, reserve_core=seat < free) for seat in range(count or max(free, 1))]


def _import_ray() -> Any:
    try:
        import ray
    except ImportError as error:
        raise ClusterError("A cluster needs Ray. Install this package with its extra: pip install '.[ray]'") from error
    return ray


@contextmanager
def _environment(settings: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            os.environ.pop(name, None)
        os.environ.update(before)


class _ActorLink:
    def __init__(self, ray: Any, reserve_core: bool) -> None:
        self._ray = ray
        self.actor = self._start(reserve_core)
        self._closed = False

    def call(self, calls: Sequence[Call]) -> Any:
        try:
            return self._ray.get(self.actor.call.remote(calls))
        except self._ray.exceptions.RayTaskError as error:
            raise error.cause from error
        except self._ray.exceptions.RayError as error:
            if not self._closed:
                # Its node may be gone, and waiting for a free core would then stall the run.
                self.actor = self._start(reserve_core=False)
            raise WorkerLost(f"A Ray actor was lost: {error}") from error

    def close(self) -> None:
        self._closed = True
        self._ray.kill(self.actor)

    def _start(self, reserve_core: bool) -> Any:
        options = {"num_cpus": int(reserve_core), "scheduling_strategy": "SPREAD"}
        return self._ray.remote(Host).options(runtime_env={"env_vars": ONE_THREAD}, **options).remote()
