"""Training states on disk: one small file for each iteration, so that saving costs the same however many cuts exist."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from cobre_pipeline.sddp.cuts import Cuts
from cobre_pipeline.sddp.forward import Bases
from cobre_pipeline.sddp.stopping import Iteration
from cobre_pipeline.sddp.training import TrainingState
from cobre_pipeline.study.errors import DamagedFile
from cobre_pipeline.study.storage.store import pack, read_value, write_atomically

# Bases are large and only serve to go on, so just the latest are kept, with one to fall back on.
_BASES_KEPT = 2


class Checkpoints:
    """Those of one problem: `folder` is named after all that training depends on but its stopping rules."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, state: TrainingState) -> None:
        iteration = len(state.log)
        since = iteration if iteration > 1 else 0  # terminal cuts count as iteration 0
        cuts = tuple(own[np.flatnonzero(own.iterations >= since)] for own in state.cuts)
        write_atomically(self._path("bases", iteration), pack(state.bases))
        write_atomically(self._path("cuts", iteration), pack(replace(state, cuts=cuts, bases=(), log=state.log[-1:])))
        self._path("bases", iteration - _BASES_KEPT).unlink(missing_ok=True)

    def restore(self, stops: Callable[[TrainingState, tuple[Iteration, ...]], bool]) -> TrainingState | None:
        """The state at which an unbroken run would have stopped, or else the latest one that can be continued.

        `stops` gets the state after all saved iterations, and the log up to the iteration in question.
        """
        steps = self._read_steps()
        if not steps:
            return None
        whole = _joined(steps)
        for done in range(1, len(steps) + 1):
            if stops(whole, whole.log[:done]):
                return _joined(steps[:done])
        for done in range(len(steps), 0, -1):
            try:
                bases = read_value(self._path("bases", done), Bases)
            except DamagedFile:
                continue
            return replace(whole if done == len(steps) else _joined(steps[:done]), bases=bases)
        return None

    def discard_others(self) -> None:
        for folder in self._folder.parent.glob("*"):
            if folder != self._folder:
                shutil.rmtree(folder, ignore_errors=True)

    def _read_steps(self) -> list[TrainingState]:
        steps = []
        for iteration in count(1):
            try:
                steps.append(read_value(self._path("cuts", iteration), TrainingState))
            except DamagedFile:
                break
        return steps

    def _path(self, kind: str, iteration: int) -> Path:
        return self._folder / f"{kind}-{iteration:06}.bin"


def _joined(steps: list[TrainingState]) -> TrainingState:
    cuts = tuple(map(Cuts.joined, zip(*(step.cuts for step in steps), strict=True)))
    return replace(steps[-1], cuts=cuts, log=tuple(step.log[0] for step in steps))
