"""Joining or starting a Ray cluster. Its nodes need the package, but no shared disk."""

import logging
import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from cobre_pipeline.workers.host import Link
from cobre_pipeline.workers.machine import available_cores
from cobre_pipeline.workers.ray_actors import ClusterError, start_actors

__all__ = ["ClusterError", "private_environment", "ray_links"]

# Ray keeps the first token that a process sees, so all the clusters that we start share one.
_TOKEN = secrets.token_hex(32)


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
def ray_links(address: str, count: int | None, most: int | None = None) -> Iterator[list[Link]]:
    """`address` is that of a running cluster, or "local" to start one for this run. No more than `most` start."""
    with ExitStack() as stack:
        settings = {"RAY_USAGE_STATS_ENABLED": "0"}
        if address == "local":
            settings = private_environment(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        with _environment(settings):
            ray = _import_ray()
            if not ray.is_initialized():
                local = {
                    "num_cpus": count or available_cores(),
                    "include_dashboard": False,
                    "_node_ip_address": "127.0.0.1",
                }
                try:
                    ray.init(address, logging_level=logging.ERROR, **(local if address == "local" else {}))
                except (ConnectionError, ValueError, ray.exceptions.RayError) as error:
                    raise ClusterError(f"Cannot use the Ray cluster at {address}: {error}") from error
                stack.callback(ray.shutdown)
        free = int(ray.available_resources().get("CPU", 0))
        yield start_actors(ray, min(count or max(free, 1), most or sys.maxsize), stack)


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
