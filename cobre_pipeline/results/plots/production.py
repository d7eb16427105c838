"""One plant's exact production function and its planes, as contour maps."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cobre_pipeline.hydro.planes import envelope_mw, plane_values
from cobre_pipeline.results.charts.chart import COLOURS
from cobre_pipeline.results.figures import compact
from cobre_pipeline.results.plots.painting import GRID, INK, save
from cobre_pipeline.results.plots.plant_fit import PlantFit, read_plant_fit

_GRID_POINTS = 121
_FLOW, _STORAGE = "Turbined flow (m³/s)", "Storage (hm³)"


def plot_fpha(database: Path, hydro: str, destination: Path, stage_id: int | None = None) -> None:
    """`hydro` is an id or a name. By default, the planes are those of the first stage that has any."""
    fit = read_plant_fit(database, hydro, stage_id)
    figure = Figure(figsize=(13, 9), layout="constrained")
    figure.suptitle(fit.title, parse_math=False, fontsize=13)
    (exact, planes), (error, section) = figure.subplots(2, 2)
    _draw_maps(figure, fit, exact, planes, error)
    _draw_section(fit, section)
    save(figure, destination)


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
        planes.contour(flow, drawn, above_the_others, [0.0], colors=INK, linewidths=0.6)

    miss = planes_mw - exact_mw
    worst = max(float(np.abs(miss).max()), 1e-6)
    shades = error.contourf(flow, drawn, miss, MaxNLocator(16).tick_values(-worst, worst), cmap="RdBu_r")
    figure.colorbar(shades, label="MW")
    error.set(title="Planes minus exact", xlabel=_FLOW, ylabel=_STORAGE)
    if len(fit.points):
        for axes in (exact, error):
            where = fit.points["turbined_m3s"], fit.points["storage_hm3"]
            axes.scatter(*where, s=7, color=INK, alpha=0.45, linewidths=0, label="simulated operation", clip_on=False)
        exact.legend(loc="upper left")


def _draw_section(fit: PlantFit, axes: Axes) -> None:
    flow = np.linspace(0, fit.max_turbined_m3s, _GRID_POINTS)
    low, high = fit.storage_range_hm3
    cuts = [(high, 0.0, COLOURS["blue"])] + [(low, 0.0, COLOURS["orange"])] * (low < high)
    cuts += [(high, fit.max_lateral_m3s, COLOURS["green"])] * (fit.max_lateral_m3s > 0)
    for storage, spill, colour in cuts:
        label = f"{compact(storage)} hm³" + (f", spilling {compact(spill)} m³/s" if spill else "")
        exact_mw, planes_mw = (
            fit.surface.generation_mw(storage, flow, spill),
            envelope_mw(fit.planes, storage, flow, spill),
        )
        axes.plot(flow, np.minimum(exact_mw, fit.capacity_mw), color=colour, label=label)
        axes.plot(flow, np.minimum(planes_mw, fit.capacity_mw), "--", color=colour)
    axes.scatter(fit.points["turbined_m3s"], fit.points["generation_mw"], s=7, color=INK, alpha=0.45, linewidths=0)
    axes.set(title="Exact (solid) and planes (dashed)", xlabel=_FLOW, ylabel="Generation (MW)")
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(color=GRID)
