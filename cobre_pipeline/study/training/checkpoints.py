"""Training states on disk: one file for each iteration, with only what is new in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.sddp.cuts import Cuts, Keep
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import Bases, TrainingState, Visited
from cobre_pipeline.sddp.stopping import stop_reason
from cobre_pipeline.sddp.training import stage_costs
from cobre_pipeline.study.errors import DamagedFile
from cobre_pipeline.study.storage.store import pack, read_value, write_atomically

# Bases are large and only serve to go on, so just the latest are kept, with one to fall back on.
_BASES_KEPT = 2


@dataclass(frozen=True)
class Increment:
    """The state after an iteration, with only that iteration's cuts, visits and line of the log, and no bases."""

    state: TrainingState
    lowered: tuple[tuple[int, Ints, Floats], ...]  # a node, those of its earlier cuts, and their new intercepts


class Checkpoints:
    """Those of one problem: `folder` is named after all that training depends on but its stopping rules."""

    def __init__(self, folder: Path, problem: Multistage) -> None:
        self._folder, self._problem = folder, problem
        self._saved: TrainingState | None = None

    def save(self, state: TrainingState) -> None:
        iteration, before = len(state.log), self._saved
        cuts, visited, lowered = [], [], []
        for node, pool in enumerate(state.cuts):
            earlier = before.cuts[node].intercepts if before else np.zeros(0)
            if len(changed := np.flatnonzero(pool.intercepts[: len(earlier)] != earlier)):
                lowered.append((node, changed, pool.intercepts[changed]))
            # The problem itself has the terminal cuts.
            since = iteration if before or self._problem.is_leaf(node) else 0
            cuts.append(pool.made_in(since, iteration))
            visited.append(state.visited[node][len(before.visited[node]) if before else 0 :])
        new = replace(state, cuts=tuple(cuts), visited=tuple(visited), bases={}, log=state.log[-1:])
        write_atomically(self._path("bases", iteration), pack(state.bases))
        write_atomically(self._path("cuts", iteration), pack(Increment(new, tuple(lowered))))
        self._path("bases", iteration - _BASES_KEPT).unlink(missing_ok=True)
        self._saved = state

    def restore(self, settings: TrainingSettings, keep: Keep) -> TrainingState | None:
        """The state at which an unbroken run would have stopped, or else the latest one that can be continued."""
        steps = self._read_increments()
        log = tuple(step.state.log[0] for step in steps)

        def costs_after(done: int) -> Callable[[int, int], Floats]:
            return lambda *asked: stage_costs(self._problem, settings, self._joined(steps[:done]))(*asked)

        done = next((n for n in range(1, len(log) + 1) if stop_reason(settings, log[:n], costs_after(n))), 0)
        done = done or next((n for n in range(len(log), 0, -1) if self._read_bases(n)), 0)
        if done:
            self._saved = replace(self._joined(steps[:done], keep), bases=self._read_bases(done))
        return self._saved

    def _joined(self, steps: Sequence[Increment], keep: Keep | None = None) -> TrainingState:
        problem, states, cuts = self._problem, [step.state for step in steps], []
        for node, parts in enumerate(zip(*(state.cuts for state in states), strict=True)):
            pool = problem.terminal_cuts if problem.is_leaf(node) else Cuts.joined(parts)
            cuts.append(pool.kept(keep, str(node)) if keep and not problem.is_leaf(node) else pool)
        for node, changed, intercepts in (entry for step in steps for entry in step.lowered):
            cuts[node].intercepts[changed] = intercepts
        visited = tuple(map(Visited.joined, zip(*(state.visited for state in states), strict=True)))
        return replace(states[-1], cuts=tuple(cuts), visited=visited, log=tuple(state.log[0] for state in states))

    def _read_increments(self) -> list[Increment]:
        steps = []
        for iteration in count(1):
            try:
                steps.append(read_value(self._path("cuts", iteration), Increment))
            except DamagedFile:
                break
        return steps

    def _read_bases(self, iteration: int) -> Bases:
        try:
            bases: Bases = read_value(self._path("bases", iteration), Bases)
        except DamagedFile:
            return {}
        return bases

    def _path(self, kind: str, iteration: int) -> Path:
        return self._folder / f"{kind}-{iteration:06}.bin"
