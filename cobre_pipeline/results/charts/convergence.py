"""The lower bound and the forward passes, by iteration."""

from math import isfinite

import numpy as np
import polars as pl

from cobre_pipeline.results.charts.chart import Chart
from cobre_pipeline.results.figures import figure

_MOST_TIPS = 200


def convergence_chart(log: pl.DataFrame, unit: str, width: int, simulated: tuple[float, float] | None = None) -> Chart:
    """`simulated` is the simulation's mean cost and half its interval."""
    bounds, costs = log["lower_bound"].to_numpy(), log["upper_bound"].to_numpy()
    mean, ci95 = simulated or (np.nan, 0.0)
    low, high = _scale(log, mean - ci95, mean + ci95)
    chart = Chart("Cost by iteration", unit, [str(each) for each in log["iteration"]], low, high, width, 260)
    chart.legend += [("line blue", "lower bound"), ("dot grey", "cost of the forward passes")]
    if simulated:
        chart.band("orange faint", mean - ci95, mean + ci95)
        chart.line("orange", mean)
        chart.legend.append(("line orange", "simulated mean cost" + (", with its 95% interval" if ci95 else "")))
    chart.dots("grey", costs)
    chart.line("blue thick", np.where(bounds >= chart.low, bounds, np.nan))
    if (bounds >= chart.low).sum() == 1:  # which makes no line
        chart.dots("blue", bounds)
    if len(log) <= _MOST_TIPS:
        chart.tips(f"bound {figure(bound)}, forward {figure(cost)}" for bound, cost in zip(bounds, costs, strict=True))
    return chart


def _scale(log: pl.DataFrame, *also: float) -> tuple[float, float]:
    """A range of cost that shows the later iterations well; the first ones can be orders of magnitude off."""
    later = log.tail(max(3, 4 * len(log) // 5))
    values = [*later["lower_bound"], *later["upper_bound"].tail(max(1, 2 * len(later) // 3)), *also]
    known = [value for value in values if value is not None and isfinite(value)] or [0.0]
    margin = 0.1 * (max(known) - min(known))
    low = min(known) - margin
    return low if min(known) < 0 else max(0.0, low), max(known) + margin
