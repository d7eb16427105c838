"""A short run of a study on this machine, with its time, memory and disk measured step by step."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import psutil

from cobre_pipeline.case.case import Case
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.stopping import Iteration, iteration_limit
from cobre_pipeline.study.options.checking import Options
from cobre_pipeline.study.planning.size import ITERATIONS_WITHOUT_LIMIT
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.storage.output import DATABASE
from cobre_pipeline.study.storage.store import folder_bytes
from cobre_pipeline.study.study import Study
from cobre_pipeline.study.training.assemble import assemble

_PASSES = 4  # one of each kind of narrowed path
_TRAINING_SECONDS = 15.0  # or two iterations, since the first starts from no basis
_FEWER_SCENARIOS, _STAGES_SIMULATED = 3, 900  # two simulations tell the cost of a scenario from that of starting
_MOST_SCENARIOS = 200
_WATCH_SECONDS = 0.25


@dataclass
class Usage:
    seconds: float = 0.0
    core_seconds: float = 0.0
    parent_bytes: int = 0  # at the peak, as is the next
    worker_bytes: int = 0


@dataclass(frozen=True)
class Simulated:
    scenarios: int
    simulation: Usage
    results: Usage
    disk_bytes: int


@dataclass(frozen=True)
class Sample:
    case: Case  # as it is to be run
    problem: Multistage
    sampled_case: Case
    preparation: Usage
    training: Usage
    log: tuple[Iteration, ...]
    iteration_core_seconds: tuple[float, ...]
    simulated: tuple[Simulated, ...]  # the smaller first
    other_disk_bytes: int


def take_sample(source: Path, options: Options, folder: Path, workers: int) -> Sample:
    """Runs in `folder`, which is left with the sample's output."""
    options = replace(options, cluster=None, workers=workers, history=0)
    whole = Study(source, folder, options)
    with _watched() as preparation:
        whole.run("templates")
    case, context = whole.case, whole.context
    other_disk_bytes = folder_bytes(folder)
    settings = case.settings.training
    if settings.enabled:
        passes = None if settings.enumerated else min(settings.forward_passes, _PASSES)
        options = replace(
            options, forward_passes=passes, iterations=iteration_limit(settings) or ITERATIONS_WITHOUT_LIMIT
        )
    log, clock = list[Iteration](), list[float]()

    def watch(progress: Progress) -> bool:
        if progress.step == "training" and not progress.note:
            clock.append(_core_seconds())
            log.extend([progress.iteration] if progress.iteration else [])
        return len(log) > 1 and sum(line.seconds for line in log) > _TRAINING_SECONDS

    study = Study(context.reading.case, folder, options, watch)
    with _watched() as training:
        study.run("training")
    options = replace(options, iterations=len(log) or None)
    Study(context.reading.case, folder, options).run("training")
    simulated = []
    if case.settings.simulation.enabled:
        more = min(max(_STAGES_SIMULATED // len(case.stages), 2 * _FEWER_SCENARIOS), _MOST_SCENARIOS)
        simulated = [_simulate(context.reading.case, folder, options, count) for count in (_FEWER_SCENARIOS, more)]
    problem, _ = assemble(case, context.templates(), context.scenarios(), context.terminal)
    spent = tuple(after - before for before, after in pairwise(clock))
    return Sample(
        case, problem, study.case, preparation, training, tuple(log), spent, tuple(simulated), other_disk_bytes
    )


def _simulate(case: Case, folder: Path, options: Options, scenarios: int) -> Simulated:
    study = Study(case, folder, replace(options, simulations=scenarios))
    with _watched() as simulation:
        study.run("simulation")
    with _watched() as results:
        study.run("results")
    disk_bytes = folder_bytes(folder / "simulation") + (folder / DATABASE).stat().st_size
    return Simulated(scenarios, simulation, results, disk_bytes)


@contextmanager
def _watched() -> Iterator[Usage]:
    usage, done, process = Usage(), threading.Event(), psutil.Process()

    def watch() -> None:
        while True:
            usage.parent_bytes = max(usage.parent_bytes, process.memory_info().rss)
            for child in process.children():
                with suppress(psutil.Error):  # libraries are shared with the parent, and count there
                    usage.worker_bytes = max(usage.worker_bytes, child.memory_full_info().uss)
            if done.wait(_WATCH_SECONDS):
                return

    thread, started, core_started = threading.Thread(target=watch, daemon=True), time.perf_counter(), _core_seconds()
    thread.start()
    try:
        yield usage
    finally:
        done.set()
        thread.join()
        usage.seconds, usage.core_seconds = time.perf_counter() - started, _core_seconds() - core_started


def _core_seconds() -> float:
    """Of this process, and of its workers, running or ended."""
    process = psutil.Process()
    times = process.cpu_times()
    total: float = time.process_time() + times.children_user + times.children_system
    for child in process.children():
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    return total
