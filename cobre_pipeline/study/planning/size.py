"""How many LPs and cuts a study has, counted without solving any."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.case import Case
from cobre_pipeline.sddp.cuts import slope_type
from cobre_pipeline.sddp.passes.basin_pass import TRIALS_PER_STEP
from cobre_pipeline.sddp.passes.basin_rounds import ROUNDS, iteration_of_rounds
from cobre_pipeline.sddp.passes.forward import enumerates, steps_of_pass
from cobre_pipeline.sddp.passes.narrowing import KINDS_OF_PATH
from cobre_pipeline.sddp.problem import START, Multistage
from cobre_pipeline.sddp.stopping import iteration_limit
from cobre_pipeline.sddp.training import VISITS_KEPT
from cobre_pipeline.simulation.selection import Selection
from cobre_pipeline.workers.machine import available_memory_bytes

ITERATIONS_WITHOUT_LIMIT = 100
GB = 1e9
# The cuts are in the checkpoints, in the policy, and in the files that the workers map.
COPIES_OF_THE_CUTS = 3
# Of the Parquet tables and the database together, for each plant, block, stage and scenario of the Brazilian system.
_RESULT_BYTES_PER_ROW = 100
_BYTES_OF_A_TRIAL = 2000  # beside its arrays; measured on a small case with many passes
_BYTES_OF_A_SPARSE_SLOPE = 12


@dataclass(frozen=True)
class Size:
    iterations: int
    passes: int  # in each iteration, or paths if they are enumerated
    training_solves: int  # without those on the basins
    basin_solves: int
    cuts_per_node: float
    cut_bytes: float  # with the basins' cuts, and the visited states that are kept
    pass_bytes: float  # that an iteration holds of its trials
    searched_bytes: float  # of slopes that the last iteration reads
    scenarios: int
    simulation_solves: int


def size_of(case: Case, problem: Multistage) -> Size:
    settings = case.settings.training
    iterations = (iteration_limit(settings) or ITERATIONS_WITHOUT_LIMIT) * settings.enabled
    passes, trials, solves = _one_iteration(case, problem, iterations)
    lags = np.array([len(model.step.outgoing.lag) for model in problem.models])
    itemsize = np.array([np.dtype(slope_type(count)).itemsize for count in lags])
    decided = np.array([len(lp.outgoing) for lp in problem.stages])
    width = lags + decided
    width_bytes = width * itemsize
    # The cuts that all basins get from one trial have at most one slope for each state between them.
    basin_bytes = bool(problem.split) * np.minimum(trials, TRIALS_PER_STEP) @ width * _BYTES_OF_A_SPARSE_SLOPE
    rounds = ROUNDS * (iteration_of_rounds(problem, settings) <= iterations)
    basin_paths = iterations * min(passes, TRIALS_PER_STEP) + rounds * min(passes, KINDS_OF_PATH)
    # Each pass reads a node's lag slopes twice, and each solve the others.
    read_bytes = 2 * width_bytes + [1 + model.opening_count for model in problem.models] * decided * itemsize
    # A trial has its state and the slopes there, and a basis with a byte for each column and row.
    basis_bytes = [len(lp.reduced.columns) + len(lp.reduced.rows) for lp in problem.stages]
    selection = Selection.of(case, problem.scenarios)
    scenarios = selection.count if case.settings.simulation.enabled else 0
    return Size(
        iterations=iterations,
        passes=passes,
        training_solves=round(iterations * solves),
        basin_solves=round(bool(problem.split) * basin_paths * solves / passes),
        cuts_per_node=float(iterations * trials.max(initial=0)),
        cut_bytes=float(iterations * ((trials + np.minimum(trials, VISITS_KEPT)) @ width_bytes + basin_bytes)),
        pass_bytes=float(settings.enabled * trials @ (2 * 8 * width + basis_bytes + _BYTES_OF_A_TRIAL)),
        searched_bytes=float(iterations * trials**2 @ read_bytes),
        scenarios=scenarios,
        simulation_solves=scenarios * len(selection.stages),
    )


def size_warnings(case: Case, problem: Multistage, output: Path) -> Iterator[str]:
    """From the counts alone, so only a study that surely cannot fit is warned of."""
    if iteration_limit(case.settings.training) is None:
        return
    size, advice = size_of(case, problem), "`cobre-pipeline plan` tells what other settings would take."
    if (needed := size.cut_bytes + size.pass_bytes) > (memory := available_memory_bytes()):
        need = f"the cuts and passes will need {needed / GB:.1f} GB of memory, and {memory / GB:.1f} GB are free"
        yield f"{need}: training will slow down greatly once they no longer fit. {advice}"
    rows = len(case.plants) * len(case.stages[0].time.block_ids) * size.simulation_solves
    disk = COPIES_OF_THE_CUTS * size.cut_bytes + _RESULT_BYTES_PER_ROW * rows
    if disk > (free := shutil.disk_usage(output).free):
        yield f"the study will need about {disk / GB:.1f} GB of disk, and {free / GB:.1f} GB are free. {advice}"


def _one_iteration(case: Case, problem: Multistage, iterations: int) -> tuple[int, Floats, float]:
    """Its passes, the trials at each node, and its solves. On a cycle these are means over the iterations."""
    settings, nodes, stages = case.settings.training, range(len(problem.stages)), len(case.stages)
    enumerated = enumerates(problem, settings)
    passes = problem.graph.path_count([model.opening_count for model in problem.models]) if enumerated else 0
    passes = passes or settings.forward_passes
    reach = np.zeros(len(nodes) + 1)  # the start is last
    reach[START] = 1 if enumerated else passes
    for node in (START, *nodes):
        if node == START or problem.graph.nodes[node].stage < stages - 1:
            outcomes = problem.outcomes_after(node)
            np.add.at(reach, outcomes.node, reach[node] * (1.0 if enumerated else outcomes.probability))
    reach = reach[:-1]
    if (start := problem.graph.cycle_start) is not None:
        steps = np.mean([steps_of_pass(problem, iteration + 1) for iteration in range(min(iterations, 1024) or 1)])
        reach *= [1 + (steps - stages) / (stages - start) * (node.stage >= start) for node in problem.graph.nodes]
    outcomes_after = np.array([len(problem.outcomes_after(node).node) for node in nodes])
    backward = reach @ outcomes_after + len(problem.outcomes_after(START).node)
    return passes, reach * (outcomes_after > 0), float(reach.sum() + backward)
