"""What Dagster costs: a first run with it and without it, and a run with nothing changed.

    python benchmarks/orchestration.py CASE [--against PYTHON] [--iterations 1] [--simulations 2] [--repeats 1]

The time that Dagster adds is the difference between two runs, each less its own training time, which Dagster does not
touch and which varies the most. Each first run starts from an empty output and an empty Dagster home. `--against`
names the interpreter of another checkout, which is measured in turn with this one.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
from pathlib import Path

from measure import hardware, measure, run_ours


def summary_of(output: Path) -> dict:
    return json.loads((output / "summary.json").read_text(encoding="utf-8"))


def one_round(python: str, case: Path, options: dict[str, int]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        plain, recorded = Path(scratch, "plain"), Path(scratch, "recorded")
        os.environ["DAGSTER_HOME"] = str(Path(scratch, "home"))
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        command = [python, "-P", "-m", "cobre_pipeline.cli", "run", case, "--output", recorded, *flags]
        without, first = run_ours(case, plain, python, **options), measure(command)
        training = summary_of(recorded)["training_seconds"] - summary_of(plain)["training_seconds"]
        again_without, again = run_ours(case, plain, python, **options), measure(command)
        if recomputed := summary_of(recorded)["recomputed"]:
            sys.exit(f"Nothing changed, yet these ran again: {recomputed}.")
        return {
            "First run, without Dagster (s)": without.seconds,
            "First run, through Dagster (s)": first.seconds,
            "First run, added by Dagster (s)": first.seconds - without.seconds - training,
            "First run, added by Dagster (peak MB)": first.peak_mb - without.peak_mb,
            "Nothing changed, without Dagster (s)": again_without.seconds,
            "Nothing changed, through Dagster (s)": again.seconds,
            "Nothing changed, added by Dagster (s)": again.seconds - again_without.seconds,
        }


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
