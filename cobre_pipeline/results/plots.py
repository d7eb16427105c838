"""Pictures for the command line and for Dagster's metadata."""

import io
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cobre_pipeline.hydro.planes import envelope_mw, plane_values
from cobre_pipeline.results.charts.convergence import _scale as convergence_scale
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.figures import compact
from cobre_pipeline.results.plant_fit import PlantFit, read_plant_fit

_BLUE, _ORANGE, _GREY, _INK = "#2a72b5", "#dd7f33", "#8b98a5", "#1c2733"
_GRID_POINTS = 121
_FORMATS = ("png", "svg", "pdf")
_FLOW, _STORAGE = "Turbined flow (m³/s)", "Storage (hm³)"


def convergence_png(convergence: pl.DataFrame) -> bytes:
    figure = Figure(figsize=(6.4, 3), dpi=90)
    axes = figure.add_axes((0.13, 0.16, 0.85, 0.8))
    axes.plot(convergence["iteration"], convergence["upper_bound"], ".", color=_GREY, label="forward passes")
    axes.plot(convergence["iteration"], convergence["lower_bound"], ".-", color=_BLUE, label="lower bound")
    low, high = convergence_scale(convergence)
    if high - low > 1e-6 * max(1.0, abs(high)):
        axes.set_ylim(low, high)
    axes.set(xlabel="Iteration", ylabel="Cost")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: compact(value, 5)))
    axes.legend(frameon=False)
    _tidy(axes)
    figure.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()


def plot_comparison(table: pl.DataFrame, destination: Path) -> None:
    """One row of `table` for each production model."""
    panels = {
        "mean_cost": "Mean cost, with its 95% interval",
        "hydro_generation_mw": "Mean hydro generation (MW)",
        "exact_gap_percent": "Dispatched minus exact (%)",
        "exact_error_percent": "Absolute error (%)",
    }
    figure = Figure(figsize=(13, 1.4 + 0.5 * len(table)), layout="constrained")
    rows = np.arange(len(table))
    for axes, (column, title) in zip(figure.subplots(1, 4, sharey=True), panels.items(), strict=True):
        values = table[column].cast(pl.Float64).to_numpy()
        if column.endswith("_percent"):
            axes.barh(rows, np.nan_to_num(values), height=0.4, color=_ORANGE)
        else:
            spread = table["cost_ci95"].cast(pl.Float64).fill_null(0).to_numpy() if column == "mean_cost" else None
            axes.errorbar(values, rows, xerr=spread, fmt="o", color=_BLUE, ecolor=_GREY, capsize=3)
        for row in np.flatnonzero(np.isfinite(values)):
            text = f"{round(values[row], 3) + 0.0:.3f}" if column.endswith("_percent") else compact(values[row], 5)
            axes.annotate(text, (values[row], row), (0, 10), textcoords="offset points", ha="center", fontsize=9)
        axes.set_yticks(rows, [name.replace("_", " ") for name in table["model"]])
        axes.set_ylim(len(table) - 0.5, -0.7)
        axes.set_title(title, fontsize=11)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: compact(round(value, 9), 5)))
        axes.use_sticky_edges = False
        axes.margins(x=0.2)
        _tidy(axes)
    _save(figure, destination)


def plot_fpha(database: Path, hydro: str, destination: Path, stage_id: int | None = None) -> None:
    """`hydro` is an id or a name. By default, the planes are those of the first stage that has any."""
    fit = read_plant_fit(database, hydro, stage_id)
    figure = Figure(figsize=(13, 9), layout="constrained")
    figure.suptitle(fit.title, parse_math=False, fontsize=13)
    (exact, planes), (error, section) = figure.subplots(2, 2)
    _draw_maps(figure, fit, exact, planes, error)
    _draw_section(fit, section)
    _save(figure, destination)


def _draw_maps(figure: Figure, fit: PlantFit, exact: Axes, planes: Axes, error: Axes) -> None:
    """Over flow and storage, at no spill. A plant of fixed storage is drawn as a strip."""
    low, high = fit.storage_range_hm3
    pad = 0.0 if high > low else max(0.5, 0.001 * high)
    flow, drawn = np.meshgrid(
        np.linspace(0, fit.max_turbined_m3s, _GRID_POINTS), np.linspace(low - pad, high + pad, _GRID_POINTS)
    )
    storage = np.clip(drawn, low, high)
    exact_mw = np.minimum(fit.surface.generation_mw(storage, flow), fit.capacity_mw)
    planes_mw = np.minimum(envelope_mw(fit.planes, storage, flow), fit.capacity_mw)
    levels = MaxNLocator(12).tick_values(0, max(exact_mw.max(), planes_mw.max(), 1e-6))
    for axes, mw, title in ((exact, exact_mw, "Exact function"), (planes, planes_mw, "Planes, and where they meet")):
        figure.colorbar(axes.contourf(flow, drawn, mw, levels, cmap="Blues", extend="min"), label="MW")
        axes.set(title=title, xlabel=_FLOW, ylabel=_STORAGE)
    values = plane_values(fit.planes, storage, flow, 0.0)
    for plane in np.unique(values.argmin(axis=0))[1:]:
        above_the_others = values[plane] - np.delete(values, plane, axis=0).min(axis=0)
        planes.contour(flow, drawn, above_the_others, [0.0], colors=_INK, linewidths=0.6)

    miss = planes_mw - exact_mw
    worst = max(float(np.abs(miss).max()), 1e-6)
    shades = error.contourf(flow, drawn, miss, MaxNLocator(16).tick_values(-worst, worst), cmap="RdBu_r")
    figure.colorbar(shades, label="MW")
    error.set(title="Planes minus exact", xlabel=_FLOW, ylabel=_STORAGE)
    if len(fit.points):
        for axes in (exact, error):
            where = fit.points["turbined_m3s"], fit.points["storage_hm3"]
            axes.scatter(*where, s=7, color=_INK, alpha=0.45, linewidths=0, label="simulated operation", clip_on=False)
        exact.legend(loc="upper left")


def _draw_section(fit: PlantFit, axes: Axes) -> None:
    flow = np.linspace(0, fit.max_turbined_m3s, _GRID_POINTS)
    low, high = fit.storage_range_hm3
    cuts = [(high, 0.0, _BLUE)] + [(low, 0.0, _ORANGE)] * (low < high)
    cuts += [(high, fit.max_lateral_m3s, "#55a868")] * (fit.max_lateral_m3s > 0)
    for storage, spill, colour in cuts:
        label = f"{compact(storage)} hm³" + (f", spilling {compact(spill)} m³/s" if spill else "")
        exact_mw, planes_mw = (
            fit.surface.generation_mw(storage, flow, spill),
            envelope_mw(fit.planes, storage, flow, spill),
        )
        axes.plot(flow, np.minimum(exact_mw, fit.capacity_mw), color=colour, label=label)
        axes.plot(flow, np.minimum(planes_mw, fit.capacity_mw), "--", color=colour)
    axes.scatter(fit.points["turbined_m3s"], fit.points["generation_mw"], s=7, color=_INK, alpha=0.45, linewidths=0)
    axes.set(title="Exact (solid) and planes (dashed)", xlabel=_FLOW, ylabel="Generation (MW)")
    axes.legend(frameon=False)
    _tidy(axes)


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(color="#e2e7ec")


def _save(figure: Figure, destination: Path) -> None:
    if destination.suffix.lower().lstrip(".") not in _FORMATS:
        raise ResultsError(f"{destination}: cannot tell the format.\nEnd the name with .png, .svg or .pdf.")
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(destination, dpi=110)
    except OSError as error:
        raise ResultsError(f"{destination}: {error.strerror or error}.\nChoose another place.") from None
