"""Building results.duckdb."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cobre_pipeline.case.case import Case
from cobre_pipeline.case.problems import Problem
from cobre_pipeline.case.time.unrolled_case import unrolled_case
from cobre_pipeline.results.case_tables import case_tables
from cobre_pipeline.results.checks import checks_table, run_checks
from cobre_pipeline.results.connection import Connection, create_table, relations, writing
from cobre_pipeline.results.convergence.gap import Gap, read_gap
from cobre_pipeline.results.database.future_cost import future_cost_curves
from cobre_pipeline.results.database.loading import load_table, parts_of
from cobre_pipeline.results.database.reference_tables import reference_tables
from cobre_pipeline.results.database.views import create_views
from cobre_pipeline.results.figures import DEFAULT_CURRENCY
from cobre_pipeline.results.novomodelo.resolved import resolved_tables

_SMALL_STUDY_BYTES = 20_000_000  # of Parquet; on the national case, large blocks save more than they waste above this
_SOLVER_TOLERANCE_MW = 1e-7


def build_database(
    case: Case,
    files: Iterable[Path],
    destination: Path,
    *,
    training: Mapping[str, Any] | None = None,
    policy: Path | None = None,
    warnings: Iterable[Problem] = (),
    notes: Iterable[tuple[str, str]] = (),
    currency: str | None = None,
) -> None:
    """Each Parquet file, or folder of parts, becomes the table of its stem, beside the case's tables and the views.

    `training` holds the figures of the training step, and each note is a kind and a sentence.
    """
    case, paths, training = unrolled_case(case), sorted(files), training or {}
    tables = case_tables(case, training.get("stop_reason"), warnings) | reference_tables(case) | resolved_tables(case)
    tables["notes"] = pl.DataFrame(list(notes), {"kind": pl.String, "text": pl.String}, orient="row")
    if policy:
        tables["future_cost_curves"] = future_cost_curves(case, policy)
    small = sum(part.stat().st_size for path in paths for part in parts_of(path)) < _SMALL_STUDY_BYTES
    with writing(destination, small) as connection:
        for path in paths:
            load_table(connection, path)
        tables = _as_far_as_simulated(connection, tables)
        study = tables.pop("study").with_columns(
            currency=pl.lit(currency or DEFAULT_CURRENCY), cyclic=pl.lit(case.calendar.graph.cycle_start is not None)
        )
        gap = read_gap(connection, study.row(0, named=True), training, _cost_resolution(case))
        for name, frame in {"study": study.hstack(_gap_columns(gap, training)), **tables}.items():
            create_table(connection, name, frame)
        create_views(connection)
        create_table(connection, "checks", checks_table(run_checks(connection, gap)))


def _as_far_as_simulated(connection: Connection, tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """A cycle may be simulated for less time than its stages span."""
    if "costs" not in relations(connection):
        return dict(tables)
    [(last,)] = connection.execute("SELECT max(stage_id) FROM costs").fetchall()
    simulated = pl.col("stage_id").is_null() | (pl.col("stage_id") <= last)
    return {name: frame.filter(simulated) if "stage_id" in frame.columns else frame for name, frame in tables.items()}


def _gap_columns(gap: Gap | None, training: Mapping[str, Any]) -> pl.DataFrame:
    row = {
        "bound_kind": training.get("bound_kind"),
        "cut_overshoot_percent": training.get("cut_overshoot_percent"),
        "gap_kind": gap and gap.kind,
        "gap_percent": gap and gap.percent,
        "gap_ci95_percent": gap and gap.ci95_percent,
    }
    return pl.DataFrame([row], {name: pl.String if name.endswith("_kind") else pl.Float64 for name in row})


def _cost_resolution(case: Case) -> float:
    """What the solver's tolerance is worth at the price of deficit. Costs that differ by less are the same."""
    prices = ((stage.time.hours, stage.buses.deficit_cost_per_mwh) for stage in case.stages)
    return float(_SOLVER_TOLERANCE_MW * sum(hours * each[np.isfinite(each)].max(initial=0) for hours, each in prices))
