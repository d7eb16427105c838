"""How the cost of a study grows with workers and simulated scenarios."""

import argparse
import statistics
import tempfile
from pathlib import Path

import polars as pl
from measure import Training, hardware, run_ours


def workers(case: Path, folder: Path) -> None:
    """One worker against two, in turn, three times."""
    ratios = []
    for turn in range(3):
        outputs = [folder / f"{turn}-{count}" for count in (1, 2)]
        for count, output in enumerate(outputs, 1):
            run_ours(case, output, workers=count, simulations=0)
        one, two = (sum(Training.read(output).seconds) for output in outputs)
        cuts, others = (pl.read_parquet(output / "policy" / "cuts.parquet") for output in outputs)
        print(f"1 worker {one:.1f} s, 2 workers {two:.1f} s: {one / two:.2f} times; same cuts: {cuts.equals(others)}")
        ratios.append(one / two)
    print(f"median: {statistics.median(ratios):.2f} times")


def simulations(case: Path, folder: Path) -> None:
    """Runs that find their policy trained, so that they only simulate and build the results."""
    options = {"workers": 1, "iterations": 3, "history": 0}
    run_ours(case, folder, simulations=0, **options)
    few, many = (run_ours(case, folder, simulations=count, **options) for count in (20, 200))
    print(f"20 scenarios: {few.seconds:.1f} s, {few.peak_mb:.0f} MB; 200: {many.seconds:.1f} s, {many.peak_mb:.0f} MB")
    print(f"{many.seconds / few.seconds:.2f} times the time, {many.peak_mb / few.peak_mb:.2f} times the memory")


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (workers, simulations)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=benchmarks)
    parser.add_argument("case", type=Path)
    options = parser.parse_args()
    print(f"{options.case.name}; {hardware()}")
    with tempfile.TemporaryDirectory() as scratch:
        benchmarks[options.what](options.case, Path(scratch))


if __name__ == "__main__":
    main()
