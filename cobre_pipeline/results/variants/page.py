"""The page that compares runs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import polars as pl

from cobre_pipeline.case.problems import some
from cobre_pipeline.results.charts.chart import Chart, extent
from cobre_pipeline.results.connection import reading
from cobre_pipeline.results.export.files import replacing
from cobre_pipeline.results.figures import counted, figure, gap_text
from cobre_pipeline.results.report.drawing import LINE_COLOURS, lines, width_of
from cobre_pipeline.results.report.notices import Notice
from cobre_pipeline.results.report.parts import Section, Table, decimals
from cobre_pipeline.results.report.rendering import write_page
from cobre_pipeline.results.report.source import Source, stage_labels
from cobre_pipeline.results.variants.database import build_variants

VARIANTS_DATABASE, VARIANTS_PAGE = "variants.duckdb", "variants.html"

_CHANGES_SHOWN = 5
_DIFFERENCES = """
SELECT {bus} measure || ' (' || unit || ')' AS "Measure", run AS "Run", base AS "Base", value AS "Value",
    change AS "Change", change_ci95 AS "± at 95%", change_percent AS "Change (%)",
    CASE WHEN change IS NULL OR change_ci95 IS NULL OR abs(change) <= 1e-9 * abs(base) THEN ''
        WHEN abs(change) <= change_ci95 THEN 'within chance' WHEN change > 0 THEN 'higher' ELSE 'lower' END AS "Verdict"
FROM compared WHERE start_date IS NULL AND run_position > 0 AND {where}
    AND (base IS DISTINCT FROM 0 OR value <> 0)
ORDER BY bus_id, position, run_position
"""


def write_variants(
    results: Mapping[str, Path], folder: Path, changes: Mapping[str, Sequence[str]] | None = None
) -> None:
    """`results` gives each run's database by its name, the base first. `changes` says how each differs from it."""
    with replacing(folder / VARIANTS_DATABASE) as database:
        build_variants(results, database, changes or {})
    with reading(folder / VARIANTS_DATABASE) as connection, replacing(folder / VARIANTS_PAGE) as page:
        source = Source(connection)
        runs = source.frame("FROM runs")
        scope = [f"{counted(len(runs) - 1, 'run')} against the base"]
        sections = [_runs(runs), *_differences(source), *_by_stage(source)]
        write_page(page, f"Variants of {runs['run'][0]}", source.study, scope, _notices(source, runs), sections)


def _notices(source: Source, runs: pl.DataFrame) -> Iterator[Notice]:
    if len(unconverged := runs.filter(~pl.col("converged"))["run"]):
        text = f"Part of a difference may come from how far training got, which no interval shows: {some(unconverged)}."
        yield Notice("Not converged.", text, "bad")
    moved = runs.filter((pl.col("start_date") != pl.first("start_date")) | (pl.col("end_date") != pl.first("end_date")))
    if len(moved):
        yield Notice(
            "Other dates than the base's.", f"Each run is measured over its own horizon: {some(moved['run'])}."
        )
    unpaired = source.frame(
        "SELECT run FROM compared JOIN runs USING (run) WHERE NOT paired AND change_ci95 > 0 AND NOT is_base "
        "GROUP BY run ORDER BY min(run_position)"
    )["run"]
    if len(unpaired):
        text = f"Their intervals are those of independent samples, and so wider: {some(unpaired)}."
        yield Notice("Other scenarios than the base's.", text)


def _runs(runs: pl.DataFrame) -> Section:
    rows = [
        {
            "Run": run["run"],
            "Differs in": "the base" if run["is_base"] else some(run["changes"], _CHANGES_SHOWN, " · "),
            "Scenarios": run["simulations"],
            "Lower bound": run["lower_bound"],
            "Gap": run["gap_kind"] and gap_text(run["gap_kind"], run["gap_percent"], run["gap_ci95_percent"]),
        }
        for run in runs.to_dicts()
    ]
    return Section("Runs", "", table=Table.of(pl.DataFrame(rows), unfolded=True), view="runs")


def _differences(source: Source) -> Iterator[Section]:
    formats = dict.fromkeys(("Base", "Value", "Change", "± at 95%"), _rounded) | {"Change (%)": decimals(2)}
    text = (
        "Each run minus the base, scenario by scenario, over the whole study. "
        "The interval is that of the mean difference, so the luck that both runs share cancels. "
        "What is zero in both is left out."
    )
    frame = source.frame(_DIFFERENCES.format(bus="", where="bus_id IS NULL"))
    yield Section("Whole system", text, table=Table.of(frame, formats, unfolded=len(frame) <= 48), view="differences")
    frame = source.frame(_DIFFERENCES.format(bus='bus AS "Bus",', where="bus_id IS NOT NULL"))
    if frame["Bus"].n_unique() > 1:
        yield Section("By bus", "The same for each bus.", table=Table.of(frame, formats), view="differences")


def _rounded(value: float) -> str:
    return figure(float(f"{value:.10g}") if abs(value) > 1e-9 else 0.0)


def _by_stage(source: Source) -> Iterator[Section]:
    frame = source.frame(
        "FROM compared WHERE start_date IS NOT NULL AND bus_id IS NULL ORDER BY position, run_position"
    )
    dates = frame.select("start_date").unique().sort("start_date")
    labels = stage_labels(dates)
    for (measure,), rows in frame.group_by("measure", maintain_order=True):
        runs = {
            run: dates.join(each, on="start_date", how="left", maintain_order="left")
            for (run,), each in rows.group_by("run", maintain_order=True)
        }
        unit, others = rows["unit"][0], rows.filter(pl.col("run_position") > 0)["run"].unique(maintain_order=True)
        title = "Whole system" if len(runs) <= len(LINE_COLOURS) else f"The first {len(LINE_COLOURS)} runs"
        charts = [lines(title, unit, labels, ((run, each["value"]) for run, each in runs.items()))]
        bands = {run: _band(runs[run]) for run in others}
        limits = extent(0, *(edge for band in bands.values() for edge in band))
        for run, (low, change, high) in bands.items():
            charts.append(Chart(run, f"minus the base, {unit}", labels, *limits, width_of(len(others)), 180))
            charts[-1].band("grey pale", low, high)
            charts[-1].line("navy", change)
        text = "The mean of the scenarios; then each run's difference from the base, with its 95% interval."
        yield Section(f"{measure.capitalize()} by stage", text, charts, view="stage_differences")


def _band(run: pl.DataFrame) -> tuple[pl.Series, pl.Series, pl.Series]:
    change, spread = run["change"], run["change_ci95"].fill_null(0)
    return change - spread, change, change + spread
