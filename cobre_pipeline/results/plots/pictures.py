"""Charts that are wanted as pictures."""

import io
from pathlib import Path

import polars as pl

from cobre_pipeline.results.charts.chart import Chart, extent
from cobre_pipeline.results.charts.convergence import convergence_chart
from cobre_pipeline.results.plots.painting import painted, save

_WIDTH = 600


def convergence_png(convergence: pl.DataFrame) -> bytes:
    painted([convergence_chart(convergence, "", _WIDTH)]).savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()


def plot_comparison(table: pl.DataFrame, destination: Path) -> None:
    """One row of `table` for each production model."""
    models = [name.replace("_", " ") for name in table["model"]]
    columns = {name: table[name].to_numpy() for name in table.select(pl.selectors.float()).columns}
    cost, spread = columns["mean_cost"], table["cost_ci95"].fill_null(0).to_numpy()
    costs = Chart("Mean cost", "with its 95% interval", models, *extent(cost - spread, cost + spread), _WIDTH)
    costs.bars("blue faint", cost - spread, cost + spread)
    costs.dots("blue", cost)
    generation = Chart("Mean hydro generation", "MW", models, *extent(columns["hydro_generation_mw"]), _WIDTH)
    generation.dots("blue", columns["hydro_generation_mw"])
    charts = [costs, generation]
    for title, name in (("Dispatched minus exact", "exact_gap_percent"), ("Absolute error", "exact_error_percent")):
        charts.append(Chart(title, "%", models, *extent(0, columns[name]), _WIDTH))
        charts[-1].bars("orange", 0.0, columns[name])
    save(painted(charts, columns=2), destination)
