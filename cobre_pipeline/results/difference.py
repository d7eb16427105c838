"""How the results moved between two runs."""

from pathlib import Path

import polars as pl

from cobre_pipeline.results.connection import reading, relations
from cobre_pipeline.results.headlines import read_headlines

_HEADLINES = {
    "mean_cost": ("simulated cost", "$", 1),
    "cost_ci95": ("its 95% interval (±)", "$", 1),
    "mean_spot_price": ("mean spot price", "$/MWh", 1),
    "deficit_probability": ("risk of any deficit", "%", 100),
    "mean_deficit_mwh": ("mean deficit", "MWh", 1),
    "hydro_generation_mw": ("mean hydro generation", "MW", 1),
}
_WEIGHTS = "JOIN scenario_summary USING (scenario_id) JOIN stages USING (stage_id)"
_BY_BUS = {
    ("mean spot price", "$/MWh"): (
        f"SELECT bus_id, bus, weighted_avg(spot_price, probability * hours) FROM bus_prices {_WEIGHTS} GROUP BY ALL"
    ),
    ("mean stored energy", "MWh"): (
        "SELECT bus_id, bus, weighted_avg(stored_energy_mwh, probability * hours) "
        f"FROM bus_energy {_WEIGHTS} GROUP BY ALL"
    ),
    ("final stored energy", "MWh"): (
        f"SELECT bus_id, bus, weighted_avg(stored_energy_mwh, probability) FROM bus_energy {_WEIGHTS} "
        "WHERE stage_id NOT IN (SELECT previous_stage_id FROM stages WHERE previous_stage_id IS NOT NULL) GROUP BY ALL"
    ),
    ("risk of any deficit", "%"): (
        "SELECT bus_id, name, 100 * weighted_avg(short::INTEGER, probability) "
        "FROM (SELECT scenario_id, bus_id, max(deficit_mw) > 1e-6 AS short FROM buses GROUP BY ALL) "
        "JOIN scenario_summary USING (scenario_id) JOIN bus_info USING (bus_id) GROUP BY ALL"
    ),
}

# By measure, unit and bus id, which is None for the whole system: the bus's name and the value.
Measures = dict[tuple[str, str, int | None], tuple[str | None, float | None]]


def difference(before: Path, after: Path) -> pl.DataFrame:
    """Each run is measured over its own horizon, and buses are matched by id. What one run lacks is null."""
    old, new = _measures(before), _measures(after)
    missing = (None, None)
    rows = [
        (measure, bus, unit, old.get((measure, unit, bus_id), missing)[1], new.get((measure, unit, bus_id), missing)[1])
        for (measure, unit, bus_id), (bus, _) in (old | new).items()
    ]
    schema = {"measure": pl.String, "bus": pl.String, "unit": pl.String, "before": pl.Float64, "after": pl.Float64}
    change = pl.col("after") - pl.col("before")
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        change=change, change_percent=pl.when(pl.col("before") != 0).then(100 * change / pl.col("before").abs())
    )


def _measures(database: Path) -> Measures:
    found: Measures = {}
    with reading(database) as connection:
        tables, figures = relations(connection), read_headlines(connection)
        if "convergence" in tables:
            [(bound,)] = connection.execute("SELECT arg_max(lower_bound, iteration) FROM convergence").fetchall()
            found["lower bound", "$", None] = None, bound
        for key, (measure, unit, scale) in _HEADLINES.items():
            if key in figures:
                found[measure, unit, None] = None, scale * figures[key]
        for (measure, unit), sql in _BY_BUS.items() if "costs" in tables else ():
            for bus_id, bus, value in sorted(connection.execute(sql).fetchall()):
                found[measure, unit, bus_id] = bus, value
    return found
