"""Check spot prices, and the causes that `explain` gives for them, by finite differences.

    python benchmarks/explained_prices.py CASE OUTPUT

The case is run in OUTPUT, which must not hold its simulation yet. For each price drawn, the stage is solved again from
the same state with a little more load at that bus and block. The price must equal the rise in cost, and the terms of
each resource the rise in that kind of cost. Where several operations cost the same, the second check can fail although
both are right. The case must be a chain of stages, and its simulation linear.
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import click
import numpy as np
import polars as pl

import cobre_pipeline
from cobre_pipeline.lp.solve.highs import new_highs
from cobre_pipeline.lp.solve.solve_inputs import SolveInputs
from cobre_pipeline.results.query import query
from cobre_pipeline.simulation import operator
from cobre_pipeline.simulation.causes.columns import PENALTIES
from cobre_pipeline.simulation.causes.prices import DEFICIT, FOR_LATER, PENALTY, STORED_WATER
from cobre_pipeline.simulation.stages.model import StageModel

LATER = "later"  # stored water and commitments, which the future cost does not tell apart
STEP_MW = 0.05
TOLERANCE = 1e-3  # of the price, or of 1 per MWh if that is more
COSTS = {
    "thermal": ("thermal",),
    LATER: ("anticipated_thermal",),
    DEFICIT: ("deficit",),
    "contract": ("contract",),
    "excess": ("excess",),
    "curtailment": ("curtailment",),
    PENALTY: PENALTIES,
}


def costs_with(model: StageModel, inputs: SolveInputs, basis: Any, row: int, more_mw: float) -> dict[str, float]:
    """The objective, and its parts by resource, with more load on one row."""
    reduced, template = model.problem.reduced, model.template
    shift = more_mw * reduced.scaling.row * (reduced.rows == row)
    program = reduced.program
    program = replace(program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift)
    solved = inputs.solve(replace(model.problem, reduced=replace(reduced, program=program)), basis)
    if solved is None:
        raise click.ClickException(f"Stage {template.stage_id} cannot take {more_mw} MW more.")
    parts = {
        resource: sum((template.outputs.rows(f"costs.{name}_cost") @ solved.solution).item() for name in names)
        for resource, names in COSTS.items()
    }
    return parts | {LATER: parts[LATER] + template.discount * solved.future_cost, "all": solved.objective}


@click.command(help=__doc__)
@click.argument("case", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(file_okay=False, path_type=Path))
@click.option("--prices", default=50, show_default=True)
@click.option("--iterations", default=2, show_default=True)
@click.option("--forward-passes", default=2, show_default=True)
@click.option("--simulations", default=2, show_default=True)
def main(case: Path, output: Path, prices: int, **options: Any) -> None:
    solve_stage, solves = operator.solve_stage, defaultdict(list)

    def recording(highs: Any, model: StageModel, cuts: Any, lags: Any, state: Any, values: Any, basis: Any) -> Any:
        found = solve_stage(highs, model, cuts, lags, state, values, basis)
        if found:
            inputs = SolveInputs(new_highs(), cuts.rows, cuts.intercepts_at(lags), state, values)
            solves[model.template.stage_id].append((model, inputs, found[1]))
        return found

    with patch.object(operator, "solve_stage", recording):
        cobre_pipeline.run(case, output, workers=1, **options)
    if not solves:
        raise click.ClickException(f"{output} already held this simulation. Choose an empty folder.")
    buses, terms, costs, effort = (
        pl.read_parquet(output / "simulation" / f"{name}.parquet")
        for name in ("buses", "price_terms", "costs", "stage_solves")
    )
    later = (pl.col("resource") == STORED_WATER) | (pl.col("detail") == FOR_LATER)
    terms = terms.with_columns(resource=pl.when(later).then(pl.lit(LATER)).otherwise("resource"))
    hours = query(output / "results.duckdb", "SELECT stage_id, block_id, hours FROM blocks")
    drawn = buses.join(hours, on=["stage_id", "block_id"], maintain_order="left").sample(
        min(prices, len(buses)), seed=1
    )
    errors, split_errors = [], []
    for price in drawn.iter_rows(named=True):
        place = {name: price[name] for name in ("scenario_id", "stage_id", "block_id", "bus_id")}
        total = costs.filter(scenario_id=place["scenario_id"], stage_id=place["stage_id"])["total_cost"].item()
        model, inputs, solved = min(solves[place["stage_id"]], key=lambda solve: abs(solve[2].objective - total))
        labels = model.template.row_labels
        balance = labels.with_role("power_balance") & (labels.entity_id == place["bus_id"])
        row = int(np.flatnonzero(balance & (labels.block_id == place["block_id"]))[0])
        before, after = (costs_with(model, inputs, solved.basis, row, more_mw) for more_mw in (0.0, STEP_MW))
        rise = {name: (after[name] - before[name]) / (STEP_MW * price["hours"]) for name in after}
        told, size = terms.filter(**place), max(abs(price["spot_price"]), 1.0)
        errors.append(max(abs(rise["all"] - figure) for figure in (price["spot_price"], told["cost"].sum())) / size)
        by_resource = (abs(rise[name] - told.filter(resource=name)["cost"].sum()) for name in COSTS)
        split_errors.append(max(by_resource) / size)
        if max(errors[-1], split_errors[-1]) > TOLERANCE:
            print(f"{place}: {price['spot_price']:.6g}, set by {price['price_setter']}; by differences {rise}")

    print(f"Prices from {drawn['spot_price'].min():.4g} to {drawn['spot_price'].max():.4g}, set by", end=" ")
    print(", ".join(f"{name} ({count})" for name, count in Counter(drawn["price_setter"]).most_common()))
    for what, found in (("price", errors), ("split by resource", split_errors)):
        right = sum(error <= TOLERANCE for error in found)
        print(f"The {what} is right in {right} of {len(found)}; the worst error is {max(found):.1e} of the price.")
    print(f"{effort['degenerate_prices'].sum()} of all {len(buses)} prices differ from the solver's dual.")
    sys.exit(max(errors) > TOLERANCE)


if __name__ == "__main__":
    main()
