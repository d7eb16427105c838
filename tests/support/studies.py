"""A small study that passes through every step, and ways to compare what two runs of it leave."""

import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.study import Study
from tests.support.cases import CaseBuilder

EVERYTHING = {
    **{"validate": 1, "geometry": 3, "fpha": 3, "scenarios": 1},
    **{"templates": 3, "training": 1, "simulation": 1, "results": 1},
}
HOSTILE_NAMES = (
    "</td><script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=1+1",
    "x'); DROP TABLE costs; --",
    "../$\\frac{$ {{ 7*7 }}",
    "@SUM(A1)",
    'São "João",\tdo;Sul',
)


def cascade(stages=3):
    """Two plants with fitted planes and one of constant productivity, short enough of water for it to have a value."""
    case = CaseBuilder(stages=stages, hours=[100], openings=3)
    case.bus(load_mw=190, name="Sul")
    case.fpha_hydro(inflow_m3s=40, std_m3s=9, initial_hm3=20, downstream_id=1, name="Alto")
    case.fpha_hydro(inflow_m3s=10, std_m3s=2, initial_hm3=10, heights_m=(150, 160, 166), name="Baixo")
    case.hydro(inflow_m3s=20, std_m3s=4, initial_hm3=5, name="Isolada")
    case.thermal(max_mw=40, cost=10, name="Gás")
    case.thermal(max_mw=40, cost=80, name="Óleo")
    case.config["training"]["stopping_rules"] = [{"type": "iteration_limit", "limit": 4}]
    case.config["training"]["selection"]["forward_passes"] = 2
    case.simulate(4)
    return case


def study_of(case, output, on_progress=None, **options):
    return Study(case, output, options_of(**{"workers": 1} | options), on_progress)


def copy_of(folder, destination):
    return Path(shutil.copytree(folder, destination, dirs_exist_ok=True))


def assert_same_tables(output, expected):
    """The planes, scenarios, policy, training log and simulation, to the last bit; timings apart."""
    assert _tables(output) == _tables(expected) != []
    for name in _tables(expected):
        ours, theirs = (
            pl.read_parquet(each / name, glob=False).drop(pl.selectors.starts_with("time_"))
            for each in (output, expected)
        )
        assert_frame_equal(ours, theirs, check_exact=True)


def _tables(output):
    names = (path.relative_to(output) for path in output.rglob("*.parquet") if path.is_file())
    return sorted(name for name in names if name.parts[0] not in (".cobre-pipeline", "history"))


def contents(folder):
    """The bytes of every file that a user sees."""
    files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {name.as_posix(): (folder / name).read_bytes() for name in files if not name.parts[0].startswith(".")}


def python_process(code, *arguments):
    """Another program, to talk to by lines."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
