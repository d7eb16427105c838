"""Running tasks on this process, on local processes or on a Ray cluster, with the same results.

A task is a module-level function of a shared context and its own arguments. Each worker gets the context once and
then only the updates to it. A task must not depend on which worker runs it, so a lost one is simply run again.
"""

import os
import queue
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from cobre_pipeline.workers.host import Call, Host, Link, WorkerLost, set_context
from cobre_pipeline.workers.process_link import ProcessLink

Result = TypeVar("Result")

_ATTEMPTS = 4
_TASKS_AHEAD_PER_WORKER = 4


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class _Seat:
    link: Link
    share: int = -1  # which context it holds, and how much of that context's log
    applied: int = 0


class Workers:
    """Use as a context manager. `count` None means every core, of the machine or of the `cluster`."""

    def __init__(self, count: int | None = 1, cluster: str | None = None) -> None:
        self._wanted, self._cluster = count, cluster
        self._log: list[Call] = [(set_context, (None,))]
        self._share = 0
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

                links = stack.enter_context(ray_links(self._cluster, self._wanted))
            elif (count := self._wanted or available_cores()) > 1:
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
        self._log, self._share = [(set_context, (context,))], self._share + 1

    def update(self, change: Callable[..., None], *arguments: Any) -> None:
        self._log.append((change, arguments))

    def map(self, task: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
        """Results in the order of `arguments`. Only a few run ahead of the reader, so memory stays bounded."""
        if self._threads is None:
            yield from (self._call(self._here, (task, own)) for own in arguments)
            return
        pending: deque[Future[Result]] = deque()
        for own in arguments:
            pending.append(self._threads.submit(self._on_idle_worker, (task, own)))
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
                    seat.share = -1
                    self.tasks_redone += 1
            return self._call(seat, call)
        finally:
            self._idle.put(seat)

    def _call(self, seat: _Seat, call: Call) -> Any:
        updates = self._log[seat.applied if seat.share == self._share else 0 :]
        seat.share, seat.applied = self._share, len(self._log)
        return seat.link.call([*updates, call])
