"""How soon a warm start reaches the bound of a cold run, after each of three nightly edits.

The case is trained once. Each edited case is then trained from nothing, and again from the first policy until it
reaches that bound. Times are those of the whole training step, so the warm one includes the proof and the reading of
the earlier policy. Every run uses one worker. Exits with 1 if a share of the time is above its target.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measure import hardware

import cobre_pipeline
from cobre_pipeline.case.case import Case
from cobre_pipeline.case.conditions.state import STORAGE, StateKey
from cobre_pipeline.case.rolling.roll import roll_case
from cobre_pipeline.study.analysis.rolling import simulated_state
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.study import Study

TARGETS = {"storages": 0.1, "fuel": 1 / 3, "roll": 1 / 3}  # shares of the cold run's time


def moved_storages(case: Case, seed: int) -> Iterator[dict[str, Any]]:
    """Each by up to 5%, within its limits."""
    rng = np.random.default_rng(seed)
    for plant in case.plants:
        before = case.initial_state.get(StateKey(STORAGE, plant.id))
        if before is not None and plant.min_storage_hm3 <= before and plant.min_storage_hm3 < plant.max_storage_hm3:
            moved = np.clip(before * rng.uniform(0.95, 1.05), plant.min_storage_hm3, plant.max_storage_hm3)
            yield {"set": "initial_storage", "to": float(moved), "ids": [plant.id]}


def train(case: Path, output: Path, target: float | None, **options: Any) -> tuple[float, dict[str, Any]]:
    """Seconds from the start of the step to the end of its last iteration, and its facts."""
    ended = []

    def watch(progress: Progress) -> bool:
        if progress.iteration:
            ended.append(time.perf_counter())
        return bool(progress.iteration and target is not None and progress.iteration.lower_bound >= target)

    study = Study(case, output, options_of(workers=1, **options), watch)
    study.run(until="templates")
    started = time.perf_counter()
    study.run(until="training")
    return (ended[-1] - started if ended else 0.0), study.facts("training")[""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--iterations", type=int, default=40)
    parser.add_argument("--edits", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--seed", type=int, default=0, help="of the moves of the storages")
    parser.add_argument("--keep", type=Path, help="a folder for the outputs; its first policy is not trained again")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        first, missed = (given.keep or Path(scratch)) / "first", False
        cobre_pipeline.run(given.case, first, iterations=given.iterations, simulations=4, workers=1)
        print(f"{given.case.name}, {given.iterations} iterations. {hardware()}")
        for edit in given.edits:
            case, changes, folder = given.case, None, Path(scratch) / edit
            if edit == "storages":
                changes = list(moved_storages(cobre_pipeline.load_case(case), given.seed))
            elif edit == "fuel":
                changes = [{"scale": "thermal_cost", "by": 0.8}]
            else:
                case = Path(scratch) / "rolled"
                roll_case(given.case, case, 1, True, lambda *asked: simulated_state(first, None, *asked), None)
            options = {"iterations": given.iterations, "changes": changes, "reuse": first}
            cold_seconds, cold = train(case, folder / "cold", None, **options)
            options |= {"reuse": folder / "cold", "warm_start": first}
            seconds, warm = train(case, folder / "warm", cold["lower_bound"], **options)
            reached, share = warm["lower_bound"] >= cold["lower_bound"], seconds / cold_seconds
            missed |= not reached or share > TARGETS[edit]
            print(
                f"{edit}: cold {cold['lower_bound']:,.0f} in {cold_seconds:.0f} s and {cold['lp_solves']:,} LPs; "
                f"warm {warm['lower_bound']:,.0f}{'' if reached else ' (not reached)'} in {seconds:.0f} s, "
                f"{warm['lp_solves']:,} LPs and {warm['iterations']} iterations: "
                f"{share:.2f} of the time, against a target of {TARGETS[edit]:.2f}\n  {warm['warm_start']}",
                flush=True,
            )
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
