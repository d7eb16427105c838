"""From a short sample to the whole study."""

import math
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.sddp.assessment.assess import AUDIT_SHARE
from cobre_pipeline.sddp.stopping import iteration_limit
from cobre_pipeline.study.options.checking import Options
from cobre_pipeline.study.planning.sample import Sample, Usage, take_sample
from cobre_pipeline.study.planning.size import COPIES_OF_THE_CUTS, GB, Size, size_of
from cobre_pipeline.workers.machine import available_cores

# These three are from the Brazilian system, with up to 1,000 cuts a stage and one or two workers.
_SLOWER_PER_DOUBLING = 0.04  # of the cuts: a finer future cost takes more pivots
_BASIN_SOLVE = 0.55  # of the time of an ordinary one
_BUSY_SHARE = 0.89  # of the workers' time; they wait for the slowest at the end of each stage
_RESULTS_GROWTH_BYTES = 0.5 * GB  # an allowance for the database, which limits its own memory


@dataclass(frozen=True)
class Plan:
    workers: int
    iterations: int
    forward_passes: int
    scenarios: int
    lp_solves: int
    core_hours: float
    wall_hours: float
    memory_gb: float  # at the peak, over all processes
    disk_gb: float  # at the peak
    notes: tuple[str, ...]


def plan(source: Path, options: Options) -> Plan:
    workers = options.workers or available_cores()
    with tempfile.TemporaryDirectory() as folder:
        return forecast(take_sample(source, options, Path(folder) / "output", min(workers, 2)), workers)


def forecast(sample: Sample, workers: int) -> Plan:
    size = size_of(sample.case, sample.problem)
    sampled = size_of(sample.sampled_case, sample.problem)
    training = _training(sample, size, sampled)
    simulation, results, results_bytes = _simulation(sample, size, sampled)
    starting = sample.training.core_seconds - sum(sample.iteration_core_seconds)
    serial = sample.preparation.seconds + max(starting, 0.0) + results
    return Plan(
        workers=workers,
        iterations=size.iterations,
        forward_passes=size.passes,
        scenarios=size.scenarios,
        lp_solves=size.training_solves + size.basin_solves + size.simulation_solves,
        core_hours=(serial + training + simulation) / 3600,
        wall_hours=(serial + _shared(training, size.passes, workers) + _shared(simulation, size.scenarios, workers))
        / 3600,
        memory_gb=_memory_bytes(sample, size, workers) / GB,
        disk_gb=(sample.other_disk_bytes + _disk_bytes(size, results_bytes)) / GB,
        notes=_notes(sample),
    )


def _training(sample: Sample, size: Size, sampled: Size) -> float:
    """Core-seconds."""
    if not sample.log:
        return 0.0
    warm, per_iteration = slice(len(sample.log) // 2, None), sampled.training_solves / sampled.iterations
    solves = [per_iteration + _BASIN_SOLVE * max(line.lp_solves - per_iteration, 0) for line in sample.log[warm]]
    seconds = sum(sample.iteration_core_seconds[warm]) / sum(solves)
    cuts = size.cuts_per_node * (np.arange(min(size.iterations, 1000)) + 0.5) / min(size.iterations, 1000)
    seconds *= float(np.mean(_slowdown(cuts, 0.75 * len(sample.log) * sampled.cuts_per_node / sampled.iterations)))
    searching = size.iterations * size.searched_bytes / 2 * _seconds_per_byte(size)
    audit_share = 0.0 if sample.problem.scenarios.linear_in_lags else AUDIT_SHARE
    return (seconds * (size.training_solves + _BASIN_SOLVE * size.basin_solves) + searching) * (1 + audit_share)


def _simulation(sample: Sample, size: Size, sampled: Size) -> tuple[float, float, float]:
    """Core-seconds of the simulation, seconds of the results, and the bytes of both."""
    if not sample.simulated:
        return 0.0, 0.0, 0.0
    fewer, more = sample.simulated

    def scaled(at_fewer: float, at_more: float, slowdown: float = 1.0) -> float:
        each = min(max((at_more - at_fewer) / (more.scenarios - fewer.scenarios), 0.0), at_more / more.scenarios)
        return at_more + each * (slowdown * size.scenarios - more.scenarios)

    slowdown = float(_slowdown(np.array(size.cuts_per_node), max(len(sample.log), 1) * sampled.passes))
    simulation = scaled(fewer.simulation.core_seconds, more.simulation.core_seconds, slowdown)
    simulation += size.scenarios * size.cut_bytes * _seconds_per_byte(size)
    disk = scaled(fewer.disk_bytes, more.disk_bytes)
    return simulation, scaled(fewer.results.seconds, more.results.seconds), disk


def _slowdown(cuts: Floats, sampled_cuts: float) -> Floats:
    return np.asarray(1.0 + _SLOWER_PER_DOUBLING * np.log2(np.maximum(cuts / max(sampled_cuts, 1.0), 1.0)))


def _seconds_per_byte(size: Size) -> float:
    """Of slopes that are multiplied by a state, from memory and not from the processor's cache."""
    if size.cut_bytes < 0.1 * GB:
        return 0.0
    slopes, lags, times = np.ones((16_000, 2_000), dtype=np.float32), np.ones(2_000, dtype=np.float32), []
    for _ in range(3):
        started = time.process_time()
        _ = slopes @ lags
        times.append(time.process_time() - started)
    return min(times) / slopes.nbytes


def _shared(core_seconds: float, tasks: int, workers: int) -> float:
    if workers == 1 or tasks <= 1:
        return core_seconds
    return core_seconds * math.ceil(tasks / workers) / tasks / _BUSY_SHARE


def _memory_bytes(sample: Sample, size: Size, workers: int) -> float:
    def with_workers(usage: Usage, tasks: int) -> float:
        return usage.parent_bytes + min(workers, tasks) * usage.worker_bytes + size.cut_bytes

    peaks = [sample.preparation.parent_bytes, with_workers(sample.training, size.passes) + size.pass_bytes]
    for run in sample.simulated:
        growth = _RESULTS_GROWTH_BYTES * (size.simulation_solves * len(sample.case.plants) > 1e6)
        peaks += [with_workers(run.simulation, size.scenarios), run.results.parent_bytes + growth]
    return max(peaks)


def _disk_bytes(size: Size, results_bytes: float) -> float:
    """The mapped copy of the cuts is gone by the time that the database is built."""
    tables = database = results_bytes / 2
    return (COPIES_OF_THE_CUTS - 1) * size.cut_bytes + tables + max(size.cut_bytes, database)


def _notes(sample: Sample) -> tuple[str, ...]:
    settings, notes = sample.case.settings.training, []
    if settings.enabled and iteration_limit(settings) is None:
        notes.append("No rule limits the iterations; the figures are for the number shown.")
    elif settings.enabled and len(settings.stopping_rules) > 1:
        notes.append("Another stopping rule may end training before its iteration limit.")
    if sample.log and sample.log[-1].relaxation:
        notes.append(
            "Training is taken to stay on the relaxed LPs, as a national study does. "
            "If it nears its optimum it goes on to the true LPs, which take 5 to 10 times as long."
        )
    return tuple(notes)
