"""Runs whose process was killed. Left as they are, they would show as running, and fill Dagster's queue for good.

A process keeps a note in its own home while it works on a run, and holds a lock on it that ends with the process. So
only a run that was started from this home is ever cancelled, whoever else shares the storage.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import dagster as dg
from filelock import FileLock, Timeout

from cobre_pipeline.study.catalog.home import HOME_ID, dagster_home

from .internals import cancel_run

REASON = "The process of this run was stopped."

_FOLDER = "cobre-pipeline-running"


@contextmanager
def running(run_id: str) -> Iterator[None]:
    """In a home that `cobre-pipeline` has never used, it does nothing: such a deployment watches its own runs."""
    if not os.access(dagster_home() / HOME_ID, os.W_OK):
        yield
        return
    note = dagster_home() / _FOLDER / f"{run_id}.{uuid4().hex}.run"
    note.parent.mkdir(exist_ok=True)
    with _holding(note):
        note.touch()
        try:
            yield
        finally:
            note.unlink(missing_ok=True)


def end_abandoned_runs(instance: dg.DagsterInstance) -> None:
    for note in (dagster_home() / _FOLDER).glob("*.run"):
        with suppress(Timeout), _holding(note):
            if note.exists():  # its process may have ended well just now
                cancel_run(instance, note.name.partition(".")[0], REASON)
                note.unlink()


@contextmanager
def _holding(note: Path) -> Iterator[None]:
    lock = FileLock(note.with_suffix(".lock"))
    with lock.acquire(timeout=0 if note.exists() else -1):
        yield
    with suppress(OSError):
        note.with_suffix(".lock").unlink()
