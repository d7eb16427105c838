"""What the benchmarks share: running a program in its own process, and copies of a case with other settings."""

import json
import math
import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import psutil

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_RUN = "import json, sys, cobre_pipeline; cobre_pipeline.run(sys.argv[1], sys.argv[2], **json.loads(sys.argv[3]))"
_UNTIL = """
import json, sys, time, psutil, cobre_pipeline
from pathlib import Path
case, output, bound, options = sys.argv[1:]
def reached(line):
    if line.lower_bound >= float(bound):
        Path(output, "reached").write_text(str(time.time() - psutil.Process().create_time()))
        return True
cobre_pipeline.run(case, output, on_iteration=reached, workers=1, **json.loads(options))
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_mb: float  # resident, summed over the process and its children


@dataclass(frozen=True)
class Training:
    """By iteration."""

    bounds: list[float]
    seconds: list[float]
    lp_solves: list[int]

    @staticmethod
    def read(output: Path) -> "Training":
        log = pl.read_parquet(output / "training" / "convergence.parquet")
        return Training(
            log["lower_bound"].to_list(), (log["time_total_ms"] / 1e3).to_list(), log["lp_solves"].to_list()
        )

    @property
    def ms_per_lp(self) -> float:
        return 1e3 * sum(self.seconds) / sum(self.lp_solves)


def measure(command: Sequence[str | Path]) -> Usage:
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), env=os.environ | ONE_THREAD, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(member.memory_info().rss for member in [process, *process.children(recursive=True)]))
        time.sleep(0.2)
    if process.returncode:
        sys.exit(f"{command[0]} ended with code {process.returncode}.")
    return Usage(time.perf_counter() - started, peak / 2**20)


def run_ours(case: Path, output: Path, python: str = sys.executable, **options: Any) -> Usage:
    """With -P, no interpreter imports the checkout that happens to be the current directory."""
    return measure([python, "-P", "-c", _RUN, case, output, json.dumps(options)])


def run_until(case: Path, output: Path, bound: float, **options: Any) -> float:
    """Train on one worker until `bound`. Returns the seconds since the process started, or infinity."""
    measure([sys.executable, "-P", "-c", _UNTIL, case, output, str(bound), json.dumps(options)])
    return float((output / "reached").read_text()) if (output / "reached").exists() else math.inf


def copy_case(case: Path, target: Path) -> Path:
    """A copy that can be edited, even of a read-only case."""
    for file in case.rglob("*"):
        if file.is_file():
            (target / file.relative_to(case)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / file.relative_to(case))
    return target


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    processor = names[0].split(":")[1].strip() if names else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
