"""One policy on the same scenarios under each production model. Only `compare` runs this step."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.settings.model import SimulationModel
from cobre_pipeline.simulation.run import scenario_count, simulate
from cobre_pipeline.simulation.stages.building import plants_under
from cobre_pipeline.simulation.stages.ties import reads_visited
from cobre_pipeline.study.context import StepContext
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.staleness.code_version import CODE, code_version
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.steps.base import Product
from cobre_pipeline.study.steps.simulation import Simulation
from cobre_pipeline.study.steps.training_run import solve_seconds
from cobre_pipeline.study.storage.output import DATABASE

MODELS: tuple[SimulationModel, ...] = ("constant_productivity", "linearized_head", "fpha", "exact")
TABLE = "comparison/comparison.parquet"
PLOT = "comparison/comparison.png"

_HEADLINES = ("mean_cost", "cost_ci95", "hydro_generation_mw", "exact_gap_percent", "exact_error_percent")
_COSTS = "SELECT total_cost, probability FROM scenario_summary ORDER BY scenario_id"


class Comparison(Simulation):
    name = "comparison"
    needs = ()  # `compare` brings the study up to date first

    def own_inputs(self, context: StepContext, key: str) -> Inputs:
        return {CODE: code_version("simulation") + code_version("results")} | self.case_inputs(context, key)

    def compute(self, context: StepContext, keys: Sequence[str], staging: Path) -> Iterator[Product]:
        # Imported here, so that a run with nothing to do does not wait for DuckDB and matplotlib.
        from cobre_pipeline.results.convergence import CostEstimate
        from cobre_pipeline.results.database import build_database
        from cobre_pipeline.results.headlines import headlines
        from cobre_pipeline.results.plots import plot_comparison
        from cobre_pipeline.results.query import query

        rows, costs = [], []
        for model in MODELS:
            case, folder = _under(context.case, model), staging / "comparison" / model
            unconverged = self._simulate(context, case, folder / "tables")
            build_database(case, (folder / "tables").iterdir(), folder / DATABASE)
            figures = headlines(folder / DATABASE)
            row = {"model": model, "plants": plants_under(case)} | {name: figures.get(name) for name in _HEADLINES}
            rows.append(row | {"unconverged_stages": unconverged})
            cost, probability = query(folder / DATABASE, _COSTS).to_numpy().T
            costs.append(cost)
            shutil.rmtree(folder / "tables")
        # The scenarios are the same, so differences are far more certain than the costs themselves.
        sampled = context.case.settings.simulation.selection != "enumerated"
        differences = [cost - costs[MODELS.index("exact")] for cost in costs]
        estimates = [
            CostEstimate.of_sample(float(probability @ gap), gap.std(ddof=1) if len(gap) > 1 else None, len(gap), "")
            for gap in differences
        ]
        table = pl.DataFrame(rows, schema_overrides=dict.fromkeys(_HEADLINES, pl.Float64)).with_columns(
            cost_minus_exact=pl.Series([estimate.mean for estimate in estimates], dtype=pl.Float64),
            difference_ci95=pl.Series([gap.ci95 if sampled else 0.0 for gap in estimates], dtype=pl.Float64),
        )
        table.write_parquet(staging / TABLE)
        plot_comparison(table, staging / PLOT)
        yield Product(table.rows(), {"rows": table.to_dicts()})

    def _simulate(self, context: StepContext, case: Case, folder: Path) -> int:
        """Returns the number of stages that did not converge."""
        scenarios = context.scenarios()
        count = scenario_count(case, scenarios)
        before = count * MODELS.index(case.settings.simulation.production_model)

        def report(done: int, _: int) -> None:
            context.report(Progress(self.name, before + done, count * len(MODELS)))

        report(0, count)
        with context.workers(count * sum(solve_seconds(context)), count - 1, copies_of_lps=2) as workers:
            policy = context.policy(workers, reads_visited(scenarios))
            inputs = context.geometries(), context.planes(), context.templates(), scenarios, policy
            return simulate(case, *inputs, workers, folder, report).unconverged_stages


def _under(case: Case, model: SimulationModel) -> Case:
    simulation = replace(case.settings.simulation, production_model=model)
    return replace(case, settings=replace(case.settings, simulation=simulation))
