"""The kinds of chart that several sections share."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from cobre_pipeline.arrays import Floats
from cobre_pipeline.results.charts.chart import Chart, extent
from cobre_pipeline.results.figures import figure

WIDE, HALF, THIRD = 1090, 535, 350
LINE_COLOURS = ("blue", "orange", "green", "purple", "teal", "pink")

_MOST_BUSES = 12
_SPARE_COLOURS = ("brown", "navy", "olive")


def width_of(charts: int) -> int:
    return {1: WIDE, 2: HALF, 4: HALF}.get(charts, THIRD)


def by_bus(frame: pl.DataFrame, size: str) -> tuple[list[pl.DataFrame], str]:
    """The buses where `size` is greatest, in order of id, and a remark on any that are left out."""
    buses = frame.partition_by("bus_id")
    kept = sorted(buses, key=lambda bus: -extent(bus[size].abs())[1])[:_MOST_BUSES]
    remark = f" Of {len(buses)} buses, the {len(kept)} with the highest values are drawn." * (len(kept) < len(buses))
    return sorted(kept, key=lambda bus: bus["bus_id"][0]), remark


def fans(buses: Sequence[pl.DataFrame], labels: Sequence[str], unit: str, colour: str, top: float = 0) -> list[Chart]:
    """From rows of a quantile view, all on one scale, which reaches at least to `top`."""
    limits = extent(0, top, *(bus.select("mean", "p05", "p95").to_numpy() for bus in buses))
    charts = [Chart(bus["bus"][0], unit, labels, *limits, width_of(len(buses))) for bus in buses]
    for chart, bus in zip(charts, buses, strict=True):
        chart.band(f"{colour} faint", bus["p05"], bus["p95"])
        chart.band(f"{colour} pale", bus["p25"], bus["p75"])
        chart.line(colour, bus["mean"])
        spreads = bus.select("mean", "p05", "p95").rows()
        chart.tips(f"mean {figure(mean)}, 5–95%: {figure(low)} to {figure(high)}" for mean, low, high in spreads)
    return charts


def fan_legend(colour: str) -> list[tuple[str, str]]:
    return [(f"line {colour}", "mean"), (f"{colour} pale", "25–75% of scenarios"), (f"{colour} faint", "5–95%")]


def lines(
    title: str,
    unit: str,
    labels: Sequence[str],
    series: Iterable[tuple[str, ArrayLike]],
    width: int = WIDE,
    top: float = 0,
) -> Chart:
    """The first few of the series, each a name and its values."""
    drawn = [
        (colour, name, np.array(each, dtype=float)) for colour, (name, each) in zip(LINE_COLOURS, series, strict=False)
    ]
    chart = Chart(title, unit, labels, *extent(0, top, *(values for *_, values in drawn)), width, 240)
    for colour, name, values in drawn:
        chart.line(colour, values)
        chart.legend.append((f"line {colour}", name))
    chart.tips(", ".join(f"{name} {figure(values[at])}" for _, name, values in drawn) for at in range(len(labels)))
    return chart


def stack(
    title: str,
    unit: str,
    labels: Sequence[str],
    series: Mapping[str, Floats],
    colours: Mapping[str, str],
    hours: Floats,
) -> Chart:
    """Bars in the order of `colours`, then any others. The legend gives each one's share of all that is positive."""
    names = [*(name for name in colours if name in series), *(name for name in series if name not in colours)]
    values, spare = np.array([series[name] for name in names]), cycle(_SPARE_COLOURS)
    above, below = np.maximum(values, 0).cumsum(axis=0), np.minimum(values, 0).cumsum(axis=0)
    chart, totals = Chart(title, unit, labels, *extent(0, above, below), WIDE, 260), values @ hours
    shares = 100 * totals / (np.maximum(totals, 0).sum() or 1)
    for name, heights, tops, share in zip(names, values, np.where(values >= 0, above, below), shares, strict=True):
        colour = colours.get(name) or next(spare)
        chart.bars(colour, tops - heights, tops)
        chart.legend.append((colour, f"{name} {figure(share, 2)}%"))
    chart.tips(", ".join(f"{name} {figure(each)}" for name, each in zip(names, step, strict=True)) for step in values.T)
    return chart


def by_stage(frame: pl.DataFrame, stage_ids: pl.Series) -> dict[str, Floats]:
    """Rows of stage_id, name and value as one series for each name. What is absent is 0."""
    positions, series = {stage_id: at for at, stage_id in enumerate(stage_ids)}, dict[str, Floats]()
    for stage_id, name, value in frame.rows():
        series.setdefault(name, np.zeros(len(positions)))[positions[stage_id]] = value
    return series
