"""What a running step tells whoever watches it."""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from cobre_pipeline.results.figures import figure
from cobre_pipeline.sddp.stopping import Iteration

_UNITS = {"geometry": "plant", "fpha": "plant", "templates": "stage", "simulation": "scenario"}
# Iterations slow down as cuts gather, so only the latest tell the pace. Other steps keep theirs.
_PACE_FROM_ITERATIONS = 3
_SHORTEST_TOLD_SECONDS = 5.0


@dataclass(frozen=True)
class Progress:
    """Counts partitions, training iterations or simulated scenarios. A step that runs starts with `done` 0."""

    step: str
    done: int
    total: int | None  # None for training without an iteration limit
    iteration: Iteration | None = None
    note: str | None = None  # something to tell, in place of a count
    seconds_left: float | None = None  # of this step, at its present pace; a step may give a limit here


def with_time_left(on_progress: Callable[[Progress], object]) -> Callable[[Progress], object]:
    """`on_progress`, with `seconds_left` filled in once the step has a pace."""
    marks: deque[tuple[str, int, float]] = deque()

    def report(progress: Progress) -> object:
        if progress.note:
            return on_progress(progress)
        if marks and (marks[-1][0] != progress.step or marks[-1][1] >= progress.done):
            marks.clear()
        marks.append((progress.step, progress.done, time.monotonic()))
        if progress.iteration and len(marks) > _PACE_FROM_ITERATIONS + 1:
            marks.popleft()
        if len(marks) > 1 and progress.total:
            (_, done_then, then), (_, done, now) = marks[0], marks[-1]
            left = (now - then) / (done - done_then) * (progress.total - done)
            limit = progress.seconds_left
            progress = replace(progress, seconds_left=left if limit is None else min(left, limit))
        return on_progress(progress)

    return report


def time_left(progress: Progress) -> str:
    """Such as ", about 2 h 05 min left"; empty if it is unknown or too short to matter."""
    seconds = progress.seconds_left
    if seconds is None or seconds < _SHORTEST_TOLD_SECONDS:
        return ""
    hours, minutes = divmod(round(seconds / 60), 60)
    told = f"{seconds:.0f} s" if seconds < 90 else f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
    return f", about {told} left"


def progress_line(progress: Progress) -> str | None:
    """One for each training iteration, and one when a step begins; None for the rest."""
    if progress.note:
        return f"{progress.step}: {progress.note}"
    if line := progress.iteration:
        of = f"/{progress.total}" if progress.total else ""
        return (
            f"training: iteration {line.iteration}{of}, lower bound {figure(line.lower_bound, 7)}, "
            f"forward cost {figure(line.upper_bound, 7)}, {line.lp_solves:,} LPs in {line.seconds:.2f} s"
            f"{f' ({line.relaxation})' if line.relaxation else ''}"
            f"{time_left(progress)}"
        )
    if progress.step == "training":
        return f"training: resuming after iteration {progress.done}" if progress.done else "training"
    if progress.done:
        return None
    unit = _UNITS.get(progress.step)
    return f"{progress.step}: {progress.total:,} {unit}{'s' * (progress.total != 1)}" if unit else progress.step


def log_progress(progress: Progress) -> None:
    if line := progress_line(progress):
        logging.getLogger("cobre_pipeline").info("%s", line)
