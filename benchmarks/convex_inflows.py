"""Which gives the cheaper policy: training on the case's inflow model, or on the convex stand-in for it?

    python benchmarks/convex_inflows.py CASE

Both policies are simulated on the same paths of the case's own model, for the case as it is and with every load 30%
higher. The difference is convex less case, with the 95% interval of its mean over the paired paths. Under CVaR
training does not aim at the least mean, so the mean of the dearest tenth of the paths is given too.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click
import numpy as np
import polars as pl

import cobre_pipeline
from cobre_pipeline.arrays import Floats

LOADS = {"as it is": [], "loads 30% higher": [{"scale": "load", "by": 1.3}]}


def simulated_costs(case: Path, **options: Any) -> tuple[float, Floats]:
    """The lower bound, and each path's cost."""
    with TemporaryDirectory() as output:
        bound = cobre_pipeline.run(case, output, **options).lower_bound
        summary = pl.read_parquet(Path(output) / "simulation" / "scenario_summary.parquet")
        return bound, summary.sort("scenario_id")["total_cost"].to_numpy()


@click.command(help=__doc__)
@click.argument("case", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--iterations", default=20, show_default=True)
@click.option("--forward-passes", default=4, show_default=True)
@click.option("--simulations", default=100, show_default=True, type=click.IntRange(min=2))
@click.option("--workers", type=int)
def main(case: Path, **options: int | None) -> None:
    print(f"{'case':18}{'trained on':12}{'bound':>18}{'mean cost':>18}{'dearest tenth':>18}")
    for name, changes in LOADS.items():
        costs = {}
        for model in ("case", "convex"):
            bound, costs[model] = simulated_costs(case, inflow_model=model, changes=changes, **options)
            dearest = np.sort(costs[model])[-max(len(costs[model]) // 10, 1) :].mean()
            print(f"{name:18}{model:12}{bound:18,.0f}{costs[model].mean():18,.0f}{dearest:18,.0f}", flush=True)
        difference = (costs["convex"] - costs["case"]) / costs["case"].mean()
        margin = 1.96 * difference.std(ddof=1) / np.sqrt(len(difference))
        print(f"{name:18}difference {difference.mean():+.2%} ± {margin:.2%}", flush=True)


if __name__ == "__main__":
    main()
