"""What a materialization shows in the UI: sizes, bounds, plots and the first rows of tables."""

import base64
import math
import re
from collections.abc import Sequence
from typing import Any

import dagster as dg
import polars as pl

from cobre_pipeline.case.problems import some
from cobre_pipeline.hydro.tables import fit_report_table
from cobre_pipeline.results.figures import figure
from cobre_pipeline.results.query import query
from cobre_pipeline.study.catalog.entries import AnyStudy
from cobre_pipeline.study.staleness.records import Facts
from cobre_pipeline.study.storage.output import DATABASE, REPORT
from cobre_pipeline.study.study import Study

from .graph import AssetNode

Metadata = dict[str, Any]

_PREVIEW_ROWS = 12
_FIT_COLUMNS = ("plane_set", "method", "planes", "kappa", "error_percent", "mean_error_mw", "signed_error_mw")
_WORST_COLUMNS = ("worst_over_mw", "worst_under_mw")
_RESULT_PREVIEWS = {
    "cost_breakdown": "WHERE mean_cost != 0 ORDER BY abs(mean_cost) DESC",
    "price_quantiles": "ORDER BY stage_id, bus_id",
    "violated_limits": "",
}
_DIGITS = 5
_MOST_NAMED = 10
_FOLDERS = {
    "geometry": "hydro_models",
    "fpha": "hydro_models",
    "scenarios": "stochastic",
    "training": "policy",
    "simulation": "simulation",
    "results": DATABASE,
}


def figures(study: AnyStudy, node: AssetNode, key: str, facts: Facts) -> Metadata:
    """Every number and word among the facts of a partition, so that a new one shows without being listed here."""
    found: Metadata = {"plant": named_plants(study, [key])} if node.partitioned_by == "hydro" else {}
    for name, value in facts.items():
        if isinstance(value, int | str):
            found[name] = value
        elif isinstance(value, float) and math.isfinite(value):
            found[name] = float(figure(value, _DIGITS).replace(",", ""))  # still a number, so that the UI can plot it
    if isinstance(warnings := facts.get("warnings"), list) and warnings:
        found["warnings"] = code_block("\n\n".join(warnings))
    if node.name == "fpha" and isinstance(study, Study) and facts.get("plane_sets"):
        report = fit_report_table([study.load("fpha", key)])
        found["fit_report"] = _preview(report.select(*_FIT_COLUMNS, *_WORST_COLUMNS))
    return found


def roll_up_figures(study: AnyStudy, node: AssetNode, ran: Sequence[str]) -> Metadata:
    if node.step == "templates":
        return {"stages": len(study.case.stages), "stages_recomputed": some(ran, _MOST_NAMED) or "none"}
    return {"plants": len(study.case.plants), "plants_recomputed": named_plants(study, ran) or "none"}


def named_plants(study: AnyStudy, keys: Sequence[str]) -> str:
    hydros = study.case.system.hydros
    return some((hydros.names[hydros.position[int(key)]] for key in keys), _MOST_NAMED)


def previews(study: AnyStudy, step: str) -> Metadata:
    """Where the step's files are, and plots and tables from them."""
    output = study.output.directory
    found: Metadata = {"path": dg.MetadataValue.path(output / _FOLDERS[step])} if step in _FOLDERS else {}
    if step == "training" and isinstance(study, Study) and study.load("training").log:
        found |= _convergence(pl.read_parquet(output / "training" / "convergence.parquet", glob=False))
    if step == "results":
        tables = query(output / DATABASE, "SHOW TABLES")["name"].to_list()
        found["database_mb"] = round((output / DATABASE).stat().st_size / 2**20, 1)
        if (output / REPORT).exists():
            found["report"] = dg.MetadataValue.path(output / REPORT)
        for name, clauses in _RESULT_PREVIEWS.items():
            if name in tables and len(rows := query(output / DATABASE, f"FROM {name} {clauses} LIMIT {_PREVIEW_ROWS}")):
                found[name] = _preview(rows)
        found["tables"] = ", ".join(tables)
    return found


def markdown_table(table: pl.DataFrame) -> dg.MetadataValue[str]:
    rows = [table.columns, ["---"] * table.width, *(map(_cell, row) for row in table.rows())]
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(row)} |" for row in rows))


def code_block(text: str) -> dg.MetadataValue[str]:
    """Indented, since no text can break out of that as it can out of a fence."""
    return dg.MetadataValue.md("\n".join(f"    {line}" for line in text.splitlines()))


def _convergence(log: pl.DataFrame) -> Metadata:
    from cobre_pipeline.results.plots import convergence_png  # matplotlib is slow to import

    image = base64.b64encode(convergence_png(log)).decode()
    last = log.select("iteration", "lower_bound", "upper_bound", "gap_percent", "lp_solves").tail(_PREVIEW_ROWS)
    return {
        "convergence_plot": dg.MetadataValue.md(f"![Convergence](data:image/png;base64,{image})"),
        "last_iterations": _preview(last),
    }


def _preview(table: pl.DataFrame) -> dg.MetadataValue[str]:
    return markdown_table(table.head(_PREVIEW_ROWS))


def _cell(value: object) -> str:
    """Names come from the case, and must not be read as Markdown."""
    if value is None or isinstance(value, float):
        return figure(value)
    return re.sub(r"([^\w ])", r"\\\1", " ".join(str(value).split()))
