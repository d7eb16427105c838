"""The tables and views that compare runs."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from cobre_pipeline.results.checks import read_checks
from cobre_pipeline.results.connection import FORMAT_VERSION, create_table, reading, relations, writing
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.figures import DEFAULT_CURRENCY
from cobre_pipeline.results.sql import sql_file
from cobre_pipeline.results.variants.differences import differences

_RUNS: dict[str, pl.DataType | type[pl.DataType]] = {
    "run": pl.String,
    "is_base": pl.Boolean,
    "changes": pl.List(pl.String),
    "start_date": pl.Date,
    "end_date": pl.Date,
    "currency": pl.String,
    "simulations": pl.Int32,
    "whole_tree": pl.Boolean,
    "lower_bound": pl.Float64,
    "converged": pl.Boolean,
    "gap_kind": pl.String,
    "gap_percent": pl.Float64,
    "gap_ci95_percent": pl.Float64,
}
_FIGURES = "unit, base, value, change, change_ci95, change_percent, paired"
_VIEWS = {
    "differences": f"""SELECT run, measure, bus_id, bus, {_FIGURES} FROM compared WHERE start_date IS NULL
        ORDER BY bus_id NULLS FIRST, position, run_position""",
    "stage_differences": f"""SELECT run, measure, start_date, bus_id, bus, {_FIGURES} FROM compared
        WHERE start_date IS NOT NULL ORDER BY position, bus_id NULLS FIRST, run_position, start_date""",
}


def paired_differences(results: Mapping[str, Path]) -> pl.DataFrame:
    """For the whole system and study: a row for each measure and each run but the first, which is the base."""
    runs = _runs(results, {})
    compared = pl.concat(each for _, each in _compared(results, runs)).filter(pl.col("run_position") > 0)
    whole = compared.filter(pl.col("start_date").is_null(), pl.col("bus_id").is_null()).sort("position", "run_position")
    return whole.select("measure", "unit", "run", "base", "value", "change", "change_ci95", "change_percent")


def build_variants(results: Mapping[str, Path], destination: Path, changes: Mapping[str, Sequence[str]]) -> None:
    runs = _runs(results, changes)
    study = {
        "format_version": FORMAT_VERSION,
        "software_version": version("cobre-pipeline"),
        "computed_at_utc": datetime.now(UTC).replace(microsecond=0, tzinfo=None),
        "name": runs["run"][0],
        "currency": runs["currency"][0],
    }
    by_scenario, compared = (pl.concat(parts) for parts in zip(*_compared(results, runs), strict=True))
    tables = {"study": pl.DataFrame([study]), "runs": runs, "scenario_measures": by_scenario, "compared": compared}
    with writing(destination) as connection:
        for name, frame in tables.items():
            create_table(connection, name, frame)
        for name, sql in _VIEWS.items():
            connection.execute(f"CREATE VIEW {name} AS {sql}")


def _runs(results: Mapping[str, Path], changes: Mapping[str, Sequence[str]]) -> pl.DataFrame:
    rows = [
        _described(path) | {"run": run, "is_base": at == 0, "changes": list(changes.get(run, ()))}
        for at, (run, path) in enumerate(results.items())
    ]
    return pl.DataFrame([[row.get(name) for name in _RUNS] for row in rows], _RUNS, orient="row")


def _described(database: Path) -> dict[str, Any]:
    with reading(database) as connection:
        if "costs" not in relations(connection):
            raise ResultsError(
                f"{database}: it was not simulated, so it cannot be compared.\nRun it with --simulations N."
            )
        found: pl.DataFrame = connection.sql(
            """SELECT *, simulation_selection = 'enumerated' AS whole_tree
            FROM study, (SELECT min(start_date) AS start_date, max(end_date) AS end_date FROM stages),
                (SELECT count(*) AS simulations FROM scenario_summary)"""
        ).pl()
        training = read_checks(connection).get("convergence")
    verdict = {"converged": training.passed, "lower_bound": training.figures.get("lower_bound")} if training else {}
    return {"currency": DEFAULT_CURRENCY} | found.row(0, named=True) | verdict


def _compared(results: Mapping[str, Path], runs: pl.DataFrame) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Each run's measures by scenario, and its differences. Only the base and one other are in memory at a time."""
    base = None
    for at, (run, path) in enumerate(results.items()):
        with reading(path) as connection:
            values = {"run": run, "currency": runs["currency"][at]}
            measures = connection.sql(sql_file("scenario_measures"), params=values).pl()
        base = measures if base is None else base
        compared = differences(base, measures, (runs["whole_tree"][0], runs["whole_tree"][at]))
        whole_study = measures.filter(pl.col("start_date").is_null()).sort("scenario_id", "bus_id", "position")
        yield whole_study.drop("position", "start_date"), compared.with_columns(run_position=at)
