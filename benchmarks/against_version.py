"""This version against another, on one worker each. PYTHON is the interpreter that has the other installed.

    python benchmarks/against_version.py bounds CASE PYTHON --iterations 5 20 --forward-passes 2
    python benchmarks/against_version.py costs CASE PYTHON --iterations 40

`bounds` times how soon we reach the bounds that the other has after those iterations. `costs` makes the case
risk-neutral, trains here for a quarter of the other's time, and simulates both policies on the same paths. We train on
the other's openings, so both solve one problem. Times are those of the iterations, and the whole runs' are beside them.
"""

import argparse
import json
import shutil
import tempfile
from itertools import accumulate
from pathlib import Path
from typing import Any

from measure import Training, copy_case, hardware, run_ours, run_until

from cobre_pipeline.results.query import query

SHARE_OF_TIME = 0.25
CATCH_UP = 3  # times the other's iterations that we may take to reach its bound


def edit(path: Path, change: Any) -> None:
    content = json.loads(path.read_text(encoding="utf-8-sig"))
    change(content)
    path.write_text(json.dumps(content))


def train_other(python: str, case: Path, folder: Path, **options: Any) -> Training:
    """A run that is already in `folder` is not repeated. The case then takes its openings."""
    if not (folder / "other" / "summary.json").exists():
        usage = run_ours(case, folder / "other", python=python, simulations=0, workers=1, **options)
        print(f"The other's whole run: {usage.seconds:.0f} s, {usage.peak_mb:.0f} MB")
    shutil.copyfile(folder / "other/stochastic/noise_openings.parquet", case / "scenarios/noise_openings.parquet")
    from_file = {"openings": {"source": "file"}}
    edit(case / "config.json", lambda config: config["training"].setdefault("scenario_source", {}).update(from_file))
    shutil.rmtree(folder / "ours", ignore_errors=True)
    return Training.read(folder / "other")


def bounds(case: Path, folder: Path, given: argparse.Namespace) -> None:
    last, passes = max(given.iterations), {"forward_passes": given.forward_passes}
    other = train_other(given.python, case, folder, iterations=last, **passes)
    whole = run_until(
        case, folder / "ours", other.bounds[last - 1], iterations=CATCH_UP * last, simulations=0, **passes
    )
    ours = Training.read(folder / "ours")
    print(f"Ours reached the last bound {whole:.0f} s after its process started.")
    for count in given.iterations:
        bound, seconds = other.bounds[count - 1], sum(other.seconds[:count])
        line = f"After {count} iterations: {bound:.6g} in {seconds:.0f} s; ours "
        reached = [pair for pair in zip(ours.bounds, accumulate(ours.seconds), strict=True) if pair[0] >= bound]
        if reached:
            print(f"{line}{reached[0][0]:.6g} in {reached[0][1]:.0f} s: {seconds / reached[0][1]:.1f} times as fast")
        else:
            print(f"{line}did not reach it")
    compare_costs(case, folder, given.simulations)


def costs(case: Path, folder: Path, given: argparse.Namespace) -> None:
    edit(case / "stages.json", lambda file: [stage.update(risk_measure="expectation") for stage in file["stages"]])
    other = train_other(given.python, case, folder, iterations=max(given.iterations))
    # The rule is looked at between iterations, so it must leave room for the one that passes it.
    limit = SHARE_OF_TIME * sum(other.seconds) - other.seconds[-1] * SHARE_OF_TIME * 2
    rules = [{"type": "time_limit", "seconds": limit}, {"type": "iteration_limit", "limit": 1000}]
    edit(case / "config.json", lambda config: config["training"].update(stopping_rules=rules))
    run_ours(case, folder / "ours", simulations=0, workers=1)
    for name, log in (("Other", other), ("Ours", Training.read(folder / "ours"))):
        print(f"{name}: bound {log.bounds[-1]:.6g} after {len(log.bounds)} iterations and {sum(log.seconds):.0f} s")
    compare_costs(case, folder, given.simulations)


def compare_costs(case: Path, folder: Path, scenarios: int) -> None:
    if not scenarios:
        return
    totals = []
    for name in ("other", "ours"):
        run_ours(case, folder / "simulated", policy=str(folder / name), simulations=scenarios, workers=1)
        sql = "SELECT total_cost FROM scenario_summary ORDER BY scenario_id"
        totals.append(query(folder / "simulated" / "results.duckdb", sql)["total_cost"])
    other, ours = totals
    more, spread = (100 * (ours - other) / other.mean()).mean(), (100 * (ours - other) / other.mean()).std()
    print(f"On the same {scenarios} paths the other's policy costs {other.mean():.6g}, and ours {ours.mean():.6g}: ")
    print(f"  {more:+.1f}% ± {1.96 * spread / scenarios**0.5:.1f}%")


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (bounds, costs)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=benchmarks)
    parser.add_argument("case", type=Path)
    parser.add_argument("python")
    parser.add_argument("--iterations", type=int, nargs="+", required=True)
    parser.add_argument("--forward-passes", type=int, default=2, help="for bounds")
    parser.add_argument("--simulations", type=int, default=200)
    parser.add_argument("--keep", type=Path, help="a folder for the runs, in which the other's is kept for next time")
    given = parser.parse_args()
    print(f"{given.case.name}; {hardware()}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.keep or Path(scratch)).resolve() / f"{given.case.name}-{given.what}"
        benchmarks[given.what](copy_case(given.case, folder / "case"), folder, given)


if __name__ == "__main__":
    main()
