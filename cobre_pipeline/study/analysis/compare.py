"""What each approximation of the production function costs."""

import os
from collections.abc import Callable
from typing import Any

import polars as pl

from cobre_pipeline.case.problems import CaseError, Problem
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.progress.reports import Progress
from cobre_pipeline.study.staleness.status import step_status
from cobre_pipeline.study.steps.comparison import TABLE, Comparison
from cobre_pipeline.study.steps.execution import execute
from cobre_pipeline.study.study import Study

DEFAULT_SCENARIOS = 100  # for a case that does not simulate


def compare(
    case: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    on_progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Run the study, and simulate its policy on the same scenarios under each production model: one row for each.

    The options are those of `cobre_pipeline.run`. What is up to date in `output` is not computed again.
    """
    study = Study(case, output, options_of(**options), on_progress)
    if study.options.simulations == 0:
        raise CaseError([Problem("options", "", "simulations", "a comparison needs scenarios.", "Give 1 or more.")])
    if not study.case.settings.simulation.enabled:
        study = Study(case, output, options_of(**options | {"simulations": DEFAULT_SCENARIOS}), on_progress)
    with study.lock():
        study.run(until="simulation")
        step = Comparison()
        if stale := step_status(step, study.context, {}).stale:
            execute(step, study.context, tuple(stale), completes=True)
        study.run_and_finish()
        with (study.output.directory / TABLE).open("rb") as table:
            return pl.read_parquet(table)
