"""Running tasks on this process, on local processes or on a Ray cluster, with the same results.

A task is a module-level function of a shared context and its own arguments. Each worker gets the context once and
then only the updates to it. A task must not depend on which worker runs it, so a lost one is simply run again.
"""

import itertools
import queue
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from cobre_pipeline.workers import shared
from cobre_pipeline.workers.host import Call, Host, Link, WorkerLost, set_context
from cobre_pipeline.workers.machine import available_cores
from cobre_pipeline.workers.process_link import ProcessLink
from cobre_pipeline.workers.shared import Array, SharedArrays

__all__ = ["Workers", "available_cores"]

Result = TypeVar("Result")

_ATTEMPTS = 4
_TASKS_AHEAD_PER_WORKER = 4


@dataclass
class _Seat:
    link: Link
    applied: int = -1  # the number of the last change that it has seen


class Workers:
    """Use as a context manager. `count` None means every core, of the machine or of the `cluster`.

    No more are started than `most`. The files of shared arrays go under `scratch`, or where the system keeps such.
    """

    def __init__(
        self, count: int | None = 1, cluster: str | None = None, most: int | None = None, scratch: Path | None = None
    ) -> None:
        self._wanted, self._cluster, self._most, self._scratch = count, cluster, most, scratch
        self._numbers = itertools.count()
        self._changes: dict[Hashable, tuple[int, Call]] = {}  # in order
        self._arrays: SharedArrays | None = None
        self.share(None)
        self._here = _Seat(Host())
        self._idle: queue.LifoQueue[_Seat] = queue.LifoQueue()
        self._threads: ThreadPoolExecutor | None = None
        self._exit = ExitStack()
        self.count = 1
        self.tasks_redone = 0

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            # Threaded BLAS would fight the workers for cores, and may sum in another order.
            stack.enter_context(threadpool_limits(limits=1))
            links: list[Link] = []
            if self._cluster:
                from cobre_pipeline.workers.ray_link import ray_links

                links = stack.enter_context(ray_links(self._cluster, self._wanted, self._most))
            elif (count := min(self._wanted or available_cores(), self._most or sys.maxsize)) > 1:
                links = [ProcessLink() for _ in range(count)]
            if links:
                self.count, self._threads = len(links), ThreadPoolExecutor(len(links))
                stack.callback(self._threads.shutdown, cancel_futures=True)
            for link in links:
                stack.callback(link.close)
                self._idle.put(_Seat(link))
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def share(self, context: object) -> None:
        """Replace the context. Updates change each worker's copy, and with one worker that is `context` itself."""
        self._changes = {}
        self.update(set_context, context)

    def update(self, change: Callable[..., object], *arguments: Any, replaces: Hashable = None) -> None:
        """An earlier change with the same `replaces` is forgotten, so a new worker need not go through them all."""
        number = next(self._numbers)
        key = (change, number if replaces is None else (replaces,))
        self._changes.pop(key, None)
        self._changes[key] = number, (change, arguments)

    def shared(self, name: str, array: Array) -> Array:
        """An equal array, of which each machine holds one copy. Under one name, an array may only grow by rows."""
        if self._arrays is None:
            if array.nbytes < shared.SHARED_FROM_BYTES:
                return array
            if self._scratch:
                self._scratch.mkdir(parents=True, exist_ok=True)
            folder = tempfile.TemporaryDirectory(prefix="shared-", dir=self._scratch, ignore_cleanup_errors=True)
            self._arrays = SharedArrays(Path(self._exit.enter_context(folder)))
        return self._arrays.keep(name, array)

    def map(self, task: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """Results in the order of `arguments`. Only a few run ahead of the reader, so memory stays bounded."""
        if self._threads is None:
            yield from (self._call(self._here, (task, given)) for given in arguments)
            return
        pending: deque[Future[Result]] = deque()
        for given in arguments:
            pending.append(self._threads.submit(self._on_idle_worker, (task, given)))
            if len(pending) >= _TASKS_AHEAD_PER_WORKER * self.count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def _on_idle_worker(self, call: Call) -> Any:
        seat = self._idle.get()
        try:
            for _ in range(_ATTEMPTS - 1):
                try:
                    return self._call(seat, call)
                except WorkerLost:
                    seat.applied = -1
                    self.tasks_redone += 1
            return self._call(seat, call)
        finally:
            self._idle.put(seat)

    def _call(self, seat: _Seat, call: Call) -> Any:
        unseen = list(itertools.takewhile(lambda entry: entry[0] > seat.applied, reversed(self._changes.values())))
        seat.applied = unseen[0][0] if unseen else seat.applied
        return seat.link.call([*(change for _, change in reversed(unseen)), call])
