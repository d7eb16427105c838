"""What Dagster costs: a first run with it and without it, and a run with nothing changed.

    python benchmarks/orchestration.py CASE [--against PYTHON] [--iterations 1] [--simulations 2] [--repeats 1]

What Dagster adds is the difference between two runs in the time spent outside the steps' own work, which it does not
touch and which varies by more than it adds. Each first run starts from an empty output and an empty Dagster home.
`--against`
names the interpreter of another checkout, which is measured in turn with this one.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from measure import Usage, hardware, measure

# Notes the time in `execute`, which runs a step, and then goes on as the Python call or as the command.
_TIMED = """
import atexit, json, runpy, sys, time, cobre_pipeline
from pathlib import Path
from cobre_pipeline.study import study
seconds, note, execute = [], Path(sys.argv.pop(1)), study.execute
def timed(*arguments, **named):
    started = time.perf_counter()
    ran = execute(*arguments, **named)
    seconds.append(time.perf_counter() - started)
    return ran
study.execute = timed
atexit.register(lambda: note.write_text(str(sum(seconds))))
if sys.argv[1] == "run":
    runpy.run_module("cobre_pipeline.cli", run_name="__main__")
else:
    cobre_pipeline.run(sys.argv[1], sys.argv[2], **json.loads(sys.argv[3]))
"""


def one_round(python: str, case: Path, options: dict[str, int]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["DAGSTER_HOME"], note = str(Path(scratch, "home")), Path(scratch, "seconds")

        def timed(*arguments: str | Path) -> tuple[Usage, float]:
            return measure([python, "-P", "-c", _TIMED, note, *arguments]), float(note.read_text())

        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        figures = {}
        for name in ("First run", "Nothing changed"):
            plain, in_steps = timed(case, Path(scratch, "plain"), json.dumps(options))
            recorded, in_its_steps = timed("run", case, "--output", Path(scratch, "recorded"), *flags)
            if bool(in_its_steps) != (name == "First run"):
                sys.exit(f"{name}: the steps took {in_its_steps:.1f} s.")
            figures |= {
                f"{name}, without Dagster (s)": plain.seconds,
                f"{name}, through Dagster (s)": recorded.seconds,
                f"{name}, added by Dagster (s)": (recorded.seconds - in_its_steps) - (plain.seconds - in_steps),
                f"{name}, added by Dagster (MB)": recorded.peak_mb - plain.peak_mb,
            }
        return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--against", metavar="PYTHON")
    for name, default in (("iterations", 1), ("forward-passes", 1), ("simulations", 2), ("workers", 1), ("repeats", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = vars(parser.parse_args())
    case, repeats, other = options.pop("case").resolve(), options.pop("repeats"), options.pop("against")
    pythons = {"this": sys.executable} | ({"other": other} if other else {})
    rounds = [{name: one_round(python, case, options) for name, python in pythons.items()} for _ in range(repeats)]
    print(f"{case.name}, {options}; wall time, median of {repeats}\n{hardware()}")
    print(" " * 42 + "".join(f"{name:>8}" for name in pythons))
    for label in rounds[0]["this"]:
        medians = [statistics.median(found[name][label] for found in rounds) for name in pythons]
        print(f"  {label:<40}" + "".join(f"{median:8.1f}" for median in medians))


if __name__ == "__main__":
    main()
