"""Progress in words, for logs."""

import time
from collections.abc import Callable

from cobre_pipeline.study.progress.reports import Progress, progress_line, time_left

_QUIET_SECONDS = 30.0


class ProgressLines:
    """A line when a step begins, one for each training iteration, and a sign of life from other long steps."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write, self._written_at = write, time.monotonic()

    def __call__(self, progress: Progress) -> None:
        line = progress_line(progress)
        if line or time.monotonic() > self._written_at + _QUIET_SECONDS:
            self._write(line or f"{progress.step}: {progress.done:,} of {progress.total:,} done{time_left(progress)}")
            self._written_at = time.monotonic()


class Listeners:
    """Tells each of its members. They may come and go while a study runs."""

    def __init__(self, *members: Callable[[Progress], None]) -> None:
        self.members = list(members)

    def __call__(self, progress: Progress) -> None:
        for listener in self.members:
            listener(progress)
