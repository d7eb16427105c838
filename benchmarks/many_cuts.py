"""The time of an LP, and the memory of the workers, in a real iteration over many cuts a stage.

    python benchmarks/many_cuts.py CASE FOLDER

CASE is a national one of format v0.23. A short training of it values the end of its first four stages, which are then
trained to 10,000 cuts each. They have one opening while the cuts gather, since twenty would take hours. Three stages,
with the case's own openings, then go through one iteration over the first so many of those cuts. FOLDER keeps them.
No relaxation steps aside: so few stages would soon go on to the true LP, which the whole study does not.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from measure import copy_case, hardware

import cobre_pipeline
from cobre_pipeline.case.settings.model import IterationLimit, TrainingSettings
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.sddp.acceleration import Acceleration
from cobre_pipeline.sddp.problem import Multistage
from cobre_pipeline.sddp.state import TrainingState, WarmStart
from cobre_pipeline.sddp.training import train
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.study import Study
from cobre_pipeline.study.training.assemble import assemble
from cobre_pipeline.workers.pool import Workers

STAGES, PASSES, ITERATIONS = 3, 200, 50
COUNTS = (10, 100, 1_000, 3_000, 10_000)
TIMED_PASSES = 48


def first_stages(case: Path, target: Path, count: int, boundary: Path, **changed: int) -> Path:
    copy_case(case, target)
    stages, config = (json.loads((case / name).read_text(encoding="utf-8")) for name in ("stages.json", "config.json"))
    stages["stages"] = [stage | changed for stage in stages["stages"][:count]]
    stages["policy_graph"].pop("transitions", None)
    config["policy"] = {"boundary": {"path": str(boundary)}}
    # Paths drawn afresh visit new states, so that every pass adds a cut of its own.
    config["training"]["scenario_source"] = {"seed": 42, "inflow": {"scheme": "out_of_sample"}}
    (target / "stages.json").write_text(json.dumps(stages))
    (target / "config.json").write_text(json.dumps(config))
    return target


def gather_cuts(case: Path, folder: Path) -> Path:
    options = {"simulations": 0, "workers": 1, "history": 0}
    cobre_pipeline.run(case, folder / "whole", iterations=2, forward_passes=2, **options)
    short = first_stages(case, folder / "four-stages", STAGES + 1, folder / "whole", num_openings=1)
    cobre_pipeline.run(short, folder / "gathered", iterations=ITERATIONS, forward_passes=PASSES, **options)
    return folder / "gathered"


def iterate(
    problem: Multistage, settings: TrainingSettings, policy: Path, count: int, workers: Workers
) -> TrainingState:
    """Over the first `count` cuts. The last iteration of the state is the one to time: the first has no basis."""
    first, opening = np.arange(count), replace(settings, forward_passes=4, stopping_rules=(IterationLimit(1),))
    # In the whole study these would be the cuts of an inner stage, which are in single precision.
    last = problem.terminal_cuts[first].kept(lambda _, slopes: slopes.astype(np.float32), "")
    problem = replace(problem, terminal_cuts=last)
    cuts = []
    for node, lp in zip(read_policy(policy), problem.stages, strict=False):
        # Over fewer stages, fewer commitments of thermals are state.
        pool, shared = node.cuts[first], [node.keys.index(key) for key in lp.outgoing_keys]
        cuts.append(replace(pool, slopes=pool.slopes[:, shared], basins=None))
    # Cuts from one opening lack the price of risk. Left so low they would never bind, and cost an LP nothing.
    with Workers(1) as here:
        visits = train(problem, opening, here, start=WarmStart(tuple(cuts), ())).visited
    for node, (pool, visited) in enumerate(zip(cuts[:-1], visits, strict=False)):
        lift = np.median(visited.values - pool.heights(visited.states, visited.lags).max(axis=1))
        cuts[node] = replace(pool, intercepts=pool.intercepts + lift)
    state = train(problem, opening, workers, start=WarmStart(tuple(cuts), ()))
    return train(problem, replace(settings, stopping_rules=(IterationLimit(2),)), workers, state)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("folder", type=Path)
    given = parser.parse_args()
    folder = given.folder.resolve()
    policy = gather_cuts(given.case, folder)
    case = first_stages(given.case, folder / "three-stages", STAGES, policy)
    study = Study(case, folder / "timed", options_of(forward_passes=TIMED_PASSES, workers=1))
    study.run("templates")
    context, settings = study.context, study.case.settings.training
    problem, _ = assemble(study.case, context.templates(), context.scenarios(), context.terminal)
    print(hardware())
    for count in COUNTS:
        with Workers(1) as workers:
            line = iterate(problem, settings, policy, count, workers).log[-1]
        figures = f"{1e3 * line.seconds / line.lp_solves:.2f} ms and {line.pivots / line.lp_solves:.0f} pivots an LP"
        print(f"{count:6} cuts: {figures} ({line.relaxation})", flush=True)
    for count in (COUNTS[0], COUNTS[-1]):
        with Workers(2, scratch=folder / "scratch") as workers:
            cuts = iterate(problem, replace(settings, forward_passes=8), policy, count, workers).cuts
            own_mb = max(child.memory_full_info().uss for child in psutil.Process().children()) / 1e6
            cuts_mb = sum(pool.slopes.nbytes + pool.lag_slopes.nbytes for pool in cuts) / 1e6
        print(f"{count:6} cuts take {cuts_mb:.0f} MB; each of two workers holds {own_mb:.0f} MB of its own")


if __name__ == "__main__":
    with mock.patch.object(Acceleration, "reviewed", lambda self, *_: self):
        main()
