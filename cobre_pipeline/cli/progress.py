"""Progress on the standard error: bars on a terminal, lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars

from cobre_pipeline.cli.text import say
from cobre_pipeline.results.figures import figure
from cobre_pipeline.study.progress.lines import ProgressLines
from cobre_pipeline.study.progress.reports import Progress, progress_line, time_left


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    console = Console(stderr=True)
    if not console.is_interactive:
        yield ProgressLines(lambda line: say(f"{time.strftime('%H:%M:%S')} {line}", err=True))
        return
    columns = TextColumn("{task.description:<10}"), BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn()
    bars = Bars(*columns, TextColumn("{task.fields[note]}"), console=console, refresh_per_second=4)
    tasks: dict[str, TaskID] = {}

    def show(progress: Progress) -> None:
        if progress.note:
            console.print(progress_line(progress), markup=False, highlight=False)
            return
        if progress.step not in tasks:
            bars.start()
            finish_all()
            tasks[progress.step] = bars.add_task(progress.step, total=progress.total, note="")
        bound = f"lower bound {figure(progress.iteration.lower_bound, 7)}" if progress.iteration else ""
        note = (bound + time_left(progress)).removeprefix(", ")
        bars.update(tasks[progress.step], completed=progress.done, total=progress.total, note=note)

    def finish_all() -> None:
        """A stopping rule may end training before its limit."""
        for task in bars.tasks:
            bars.update(task.id, total=task.completed)

    try:
        yield show
        finish_all()
    finally:
        if tasks:
            bars.stop()
