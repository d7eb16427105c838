"""Training states on disk: one file for each iteration, with only what is new in it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cobre_pipeline.arrays import Floats, Ints
from cobre_pipeline.case.settings.model import TrainingSettings
from cobre_pipeline.sddp.cuts import Cuts, Keep
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import Bases, TrainingState, Visited
from cobre_pipeline.sddp.stopping import Iteration, stop_reason
from cobre_pipeline.sddp.training import stage_costs
from cobre_pipeline.study.errors import DamagedFile
from cobre_pipeline.study.storage.store import pack, read_value, write_atomically

# Bases are large and only serve to go on, so just the latest are kept, with one to fall back on.
_BASES_KEPT = 2
_BYTES_READ_AT_ONCE = 300_000_000  # of cuts, before they go where the workers map them


@dataclass(frozen=True)
class Increment:
    """The state after an iteration, with only that iteration's cuts, visits and line of the log, and no bases."""

    state: TrainingState
    lowered: tuple[tuple[int, Ints, Floats], ...]  # a node, those of its earlier cuts, and their new intercepts
    inherited: tuple[int, ...] = ()  # the nodes that started with cuts, each of which has a file for them


class Checkpoints:
    """Those of one problem: `folder` is named after all that training depends on but its stopping rules."""

    def __init__(self, folder: Path, problem: Multistage) -> None:
        self._folder, self._problem = folder, problem
        self._saved: TrainingState | None = None

    def save(self, state: TrainingState) -> None:
        iteration, before = len(state.log), self._saved
        cuts, visited, lowered, inherited = [], [], [], []
        for node, pool in enumerate(state.cuts):
            earlier = before.cuts[node].intercepts if before else np.zeros(0)
            if len(changed := np.flatnonzero(pool.intercepts[: len(earlier)] != earlier)):
                lowered.append((node, changed, pool.intercepts[changed]))
            # The problem itself has the terminal cuts. A warm start's are too many to be packed all at once.
            if not (before or self._problem.is_leaf(node)):
                first = pool.made_in(0, 0)
                if len(first) or (first.basins and len(first.basins.basin)):
                    write_atomically(self._path("start", node), pack(first))
                    inherited.append(node)
            cuts.append(pool.made_in(iteration, iteration))
            visited.append(state.visited[node][len(before.visited[node]) if before else 0 :])
        new = replace(state, cuts=tuple(cuts), visited=tuple(visited), bases={}, log=state.log[-1:])
        write_atomically(self._path("bases", iteration), pack(state.bases))
        write_atomically(self._path("cuts", iteration), pack(Increment(new, tuple(lowered), tuple(inherited))))
        self._path("bases", iteration - _BASES_KEPT).unlink(missing_ok=True)
        self._saved = state

    def restore(self, settings: TrainingSettings, keep: Keep) -> TrainingState | None:
        """The state at which an unbroken run would have stopped, or else the latest one that can be continued."""
        log = self._read_log()

        def costs_after(done: int) -> Callable[[int, int], Floats]:
            return lambda *asked: stage_costs(self._problem, settings, self._joined(log[:done]))(*asked)

        done = next((n for n in range(1, len(log) + 1) if stop_reason(settings, log[:n], costs_after(n))), 0)
        done = done or next((n for n in range(len(log), 0, -1) if self._read_bases(n)), 0)
        if done:
            self._saved = replace(self._joined(log[:done], keep), bases=self._read_bases(done))
        return self._saved

    def _read_log(self) -> tuple[Iteration, ...]:
        """As far as the files are whole. Their cuts are read again when wanted, since they may not fit in memory."""
        log: list[Iteration] = []
        with suppress(DamagedFile):
            while True:
                step = read_value(self._path("cuts", len(log) + 1), Increment)
                for node in step.inherited:
                    read_value(self._path("start", node), Cuts)
                log += step.state.log
        return tuple(log)

    def _joined(self, log: tuple[Iteration, ...], keep: Keep = lambda _, array: array) -> TrainingState:
        problem, nodes = self._problem, range(len(self._problem.stages))
        parts, visited = [list[Cuts]() for _ in nodes], [list[Visited]() for _ in nodes]
        lowered, held_bytes = list[tuple[int, Ints, Floats]](), 0
        for line in log:
            step: Increment = read_value(self._path("cuts", line.iteration), Increment)
            for node in step.inherited:
                parts[node].append(read_value(self._path("start", node), Cuts).kept(keep, str(node)))
            for node, pool in enumerate(step.state.cuts):
                parts[node].append(pool)
                visited[node].append(step.state.visited[node])
                held_bytes += pool.slopes.nbytes + pool.lag_slopes.nbytes
            lowered += step.lowered
            if held_bytes > _BYTES_READ_AT_ONCE or line is log[-1]:
                parts, held_bytes = [[Cuts.joined(parts[node]).kept(keep, str(node))] for node in nodes], 0
        cuts = tuple(problem.terminal_cuts if problem.is_leaf(node) else parts[node][0] for node in nodes)
        for node, changed, intercepts in lowered:
            cuts[node].intercepts[changed] = intercepts
        return replace(step.state, cuts=cuts, visited=tuple(map(Visited.joined, visited)), log=log)

    def _read_bases(self, iteration: int) -> Bases:
        try:
            bases: Bases = read_value(self._path("bases", iteration), Bases)
        except DamagedFile:
            return {}
        return bases

    def _path(self, kind: str, number: int) -> Path:
        return self._folder / f"{kind}-{number:06}.bin"
