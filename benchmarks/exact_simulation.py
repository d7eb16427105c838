"""The time and the error of a simulation under each production model, with one policy and the same scenarios.

    python benchmarks/exact_simulation.py CASE OUTPUT

The policy is trained in OUTPUT, or taken from there if it is up to date. Times are CPU seconds of one process, and
include building the stages and writing the tables. The error is Σ hours × |generation − exact generation|, as a share
of generation.
"""

import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import polars as pl

from cobre_pipeline.case.settings.model import SimulationModel
from cobre_pipeline.simulation.run import simulate
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.study import Study
from cobre_pipeline.workers.pool import Workers

MODELS: tuple[SimulationModel, ...] = ("fpha", "exact", "linearized_head", "constant_productivity")


def error_share(tables: Path, hours: pl.DataFrame) -> float:
    hydros = pl.read_parquet(tables / "hydros.parquet").drop_nulls("exact_generation_mw")
    hydros = hydros.join(hours, on=["stage_id", "block_id"])
    error_mwh = (hydros["generation_mw"] - hydros["exact_generation_mw"]).abs() * hydros["hours"]
    return float(error_mwh.sum()) / float(hydros["generation_mwh"].sum())


@click.command(help=__doc__)
@click.argument("case", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(file_okay=False, path_type=Path))
@click.option("--iterations", default=8, show_default=True)
@click.option("--forward-passes", default=4, show_default=True)
@click.option("--simulations", default=50, show_default=True)
@click.option("--workers", type=int, help="For training only.")
def main(case: Path, output: Path, **options: int | None) -> None:
    study = Study(case, output, options_of(**options))
    with study.lock():
        study.run(until="training")
    work, settings = study.work, study.case.settings
    inputs = work.geometries(), work.planes(), list(work.templates()), work.scenarios(), work.policy()
    blocks = [
        (stage.id, block_id, float(hours))
        for stage in study.case.calendar.stages
        for block_id, hours in zip(stage.block_ids, stage.block_hours, strict=True)
    ]
    hours = pl.DataFrame(blocks, {"stage_id": pl.Int32, "block_id": pl.Int32, "hours": pl.Float64}, orient="row")
    seconds = {}
    print("model                  CPU s  × fpha  LPs per stage  unconverged      error         mean cost")
    for model in MODELS:
        chosen = replace(settings, simulation=replace(settings.simulation, production_model=model))
        with TemporaryDirectory() as folder, Workers(1) as workers:
            tables, started = Path(folder), time.process_time()
            summary = simulate(replace(study.case, settings=chosen), *inputs, workers, tables)
            seconds[model] = time.process_time() - started
            solves = pl.read_parquet(tables / "stage_solves.parquet")["iterations"]
            print(
                f"{model:21} {seconds[model]:6.1f} {seconds[model] / seconds['fpha']:7.2f} "
                f"{solves.sum() / len(solves):14.1f} {summary.unconverged_stages:12} "
                f"{error_share(tables, hours):10.6%} {summary.mean_cost:17,.0f}"
            )


if __name__ == "__main__":
    main()
