"""Painting the report's charts for a picture file. matplotlib is only the canvas: the charts lay themselves out."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cobre_pipeline.results.charts.chart import COLOURS, OPACITIES, Chart, Shape
from cobre_pipeline.results.errors import ResultsError

INK, GRID = "#1c2733", "#e2e7ec"

_SOFT = "#5d6b7a"
_FORMATS = ("png", "svg", "pdf")
_PIXELS_PER_INCH = 96
_MARGIN = 28  # pixels above a chart for its title, and below it for its legend


def painted(charts: Sequence[Chart], columns: int = 1) -> Figure:
    """The charts, which are all of one size, in rows."""
    width, height, rows = charts[0].width, charts[0].height + 2 * _MARGIN, -(-len(charts) // columns)
    figure = Figure(figsize=(columns * width / _PIXELS_PER_INCH, rows * height / _PIXELS_PER_INCH))
    for at, chart in enumerate(charts):
        row, column = divmod(at, columns)
        axes = figure.add_axes((column / columns, 1 - (row + 1) / rows, 1 / columns, 1 / rows))
        axes.set(xlim=(-8, width), ylim=(chart.height + _MARGIN, -_MARGIN))
        axes.set_axis_off()
        _paint_frame(axes, chart)
        for shape in chart.shapes:
            _paint_shape(axes, shape)
    return figure


def save(figure: Figure, destination: Path) -> None:
    if destination.suffix.lower().lstrip(".") not in _FORMATS:
        raise ResultsError(f"{destination}: cannot tell the format.\nEnd the name with .png, .svg or .pdf.")
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(destination, dpi=110)
    except OSError as error:
        raise ResultsError(f"{destination}: {error.strerror or error}.\nChoose another place.") from None


def _paint_frame(axes: Axes, chart: Chart) -> None:
    def write(x: float, y: float, text: str, align: str, colour: str = _SOFT, size: int = 8) -> None:
        axes.text(x, y, text, ha=align, va="center", color=colour, fontsize=size, parse_math=False)

    write(chart.left, -10, ", ".join(filter(None, (chart.title, chart.unit))), "left", INK, 10)
    for y, text in chart.y_ticks:
        axes.plot([chart.left, chart.right], [y, y], color=GRID, linewidth=0.8, zorder=0)
        write(chart.left - 7, y, text, "right")
    for x, text in chart.x_ticks:
        write(x, chart.bottom + 12, text, "center")
    if chart.legend:
        keys = [Line2D([], [], color=_colour(style), linewidth=4, label=text) for style, text in chart.legend]
        axes.legend(handles=keys, loc="lower center", ncols=len(keys), frameon=False, fontsize=8)


def _paint_shape(axes: Axes, shape: Shape) -> None:
    kind, *words = shape.style.split()
    opacity = next((OPACITIES[word] for word in words if word in OPACITIES), 1.0)
    for part in shape.parts:
        x, y = zip(*part, strict=True)
        if kind == "area":
            axes.fill(x, y, color=_colour(shape.style), alpha=opacity, linewidth=0)
        elif kind != "tip":
            axes.plot(x, y, "o" if kind == "dots" else "-", color=_colour(shape.style), markersize=4)


def _colour(style: str) -> str:
    return next(COLOURS[word] for word in style.split() if word in COLOURS)
