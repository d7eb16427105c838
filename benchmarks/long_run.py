"""A long study against its plan, killed once on the way.

    python benchmarks/long_run.py CASE OUTPUT --kill-after 20 --workers 2 --forward-passes 20 --simulations 200

Other options go to `plan` and to `run`. Memory is the peak over all processes, with what they share counted once, and
disk is the peak of OUTPUT, both read every 3 s.
Time includes the work that the kill loses. Exits with 1 if the plan is off by over 30%.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from measure import Training, hardware

from cobre_pipeline.study.storage.store import folder_bytes

PROGRAM = [sys.executable, "-P", "-m", "cobre_pipeline.cli"]
ALLOWED_ERROR = 0.3


@dataclass
class Measured:
    wall_hours: float = 0.0
    core_hours: float = 0.0
    memory_gb: float = 0.0
    disk_gb: float = 0.0


def watch(command: list[str], output: Path, measured: Measured, kill_if: Callable[[], bool]) -> int:
    """Runs `command`, adds what it takes to `measured`, and returns its exit code."""
    started, process, core_seconds = time.perf_counter(), psutil.Popen(command), dict[int, float]()
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            core_seconds |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            measured.memory_gb = max(measured.memory_gb, sum(member.memory_full_info().pss for member in family) / 1e9)
            for member in family if kill_if() else ():
                member.kill()
        measured.disk_gb = max(measured.disk_gb, folder_bytes(output) / 1e9)
        time.sleep(3.0)
    measured.wall_hours += (time.perf_counter() - started) / 3600
    measured.core_hours += sum(core_seconds.values()) / 3600
    return int(process.returncode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case")
    parser.add_argument("output", type=Path)
    parser.add_argument("--kill-after", type=int, required=True, help="iterations")
    given, options = parser.parse_known_args()
    print(hardware(), flush=True)
    planned = json.loads(subprocess.check_output([*PROGRAM, "plan", given.case, "--format", "json", *options]))
    print(planned, flush=True)
    run, measured = [*PROGRAM, "run", given.case, "--output", str(given.output), *options], Measured()
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"DAGSTER_HOME": home, "DAGSTER_DISABLE_TELEMETRY": "1"}
        checkpoint = f"*/*/*/cuts-{given.kill_after:06}.bin"
        watch(run, given.output, measured, lambda: any(given.output.glob(checkpoint)))
        if not any(given.output.glob(checkpoint)) or (given.output / "summary.json").exists():
            sys.exit("The study ended before it could be killed.")
        print(f"Killed, with {measured}", flush=True)
        if code := watch(run, given.output, measured, lambda: False):
            sys.exit(f"The resumed study ended with code {code}.")
    log = Training.read(given.output)
    print(f"{sum(log.lp_solves):,} LPs in training; bounds: {', '.join(f'{bound:.4g}' for bound in log.bounds)}")
    errors = {name: planned[name] / value - 1 for name, value in vars(measured).items()}
    for name, error in errors.items():
        print(f"{name}: planned {planned[name]:.2f}, measured {getattr(measured, name):.2f}: {error:+.0%}")
    sys.exit(int(max(map(abs, errors.values())) > ALLOWED_ERROR))


if __name__ == "__main__":
    main()
