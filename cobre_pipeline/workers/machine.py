"""The cores and memory that this process may really use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_cores() -> int:
    """A container or a Slurm job may see every core of its host, and yet be given the time of only a few."""
    cores = float(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    for group in _groups("cpu"):
        quota = _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        if len(quota) == 2 and quota[0] > 0:
            cores = min(cores, quota[0] / quota[1])
    return max(math.floor(cores), 1)


def available_memory_bytes() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for group in _groups("memory"):
        limit = _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes")
        if limit:
            free = min(free, max(limit[0] - _held_bytes(group), 0))
    return free


def _held_bytes(group: Path) -> int:
    """Without cached files, which the system gives up when memory is wanted."""
    with suppress(OSError, ValueError):
        held = dict(map(str.split, (group / "memory.stat").read_text(encoding="ascii").splitlines()))
        return int(held.get("anon") or held.get("total_rss") or 0)
    return 0


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, in both versions of the layout."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(name.lstrip("/"))
                yield from (_CGROUPS / controllers / part for part in (group, *group.parents))


def _numbers(*files: Path) -> list[int]:
    """Empty if a file is missing, or says "max"."""
    try:
        return [int(word) for file in files for word in file.read_text(encoding="ascii").split()]
    except (OSError, ValueError):
        return []
