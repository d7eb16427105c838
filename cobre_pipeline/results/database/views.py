"""The views that answer a planner's questions. Their SQL is in sql/views/."""

from cobre_pipeline.results.case_tables import injections_sql
from cobre_pipeline.results.connection import Connection, columns_of, relations
from cobre_pipeline.results.figures import HOURS_PER_MONTH
from cobre_pipeline.results.sql import sql_file

# In the order that they build on each other.
_OF_SIMULATION = (
    "scenarios",
    "hydro_energy",
    "bus_energy",
    "bus_prices",
    "block_prices",
    "block_generation",
    "generation_mix",
    "thermal_dispatch",
    "interchange",
    "duration_curves",
    "deficit_risk",
    "water_values",
    "violations",
    "violated_limits",
    "exact_gap",
    "cost_breakdown",
    "yearly",
)
_QUANTILES = {
    "stored_energy_quantiles": ("bus_energy", "stored_energy_mwh"),
    "stored_energy_percent_quantiles": ("bus_energy", "stored_energy_percent"),
    "inflow_energy_quantiles": ("bus_energy", "inflow_energy_mw"),
    "inflow_energy_percent_quantiles": ("bus_energy", "inflow_energy_percent"),
    "price_quantiles": ("bus_prices", "spot_price"),
}
_TOTALS = ("total_cost", "immediate_cost", "future_cost", "hydro_violation_cost")


def create_views(connection: Connection) -> None:
    """Only those whose tables the database has."""
    tables, views = relations(connection), {}
    if "fpha_fit_report" in tables:
        views["fit_error"] = sql_file("views/fit_error")
    if "costs" in tables:
        costs = [name for name in columns_of(connection, "costs") if name.endswith("_cost") and name not in _TOTALS]
        values = {
            "cost_kinds": [name.removesuffix("_cost") for name in costs],
            "replays": "history_year" in columns_of(connection, "scenario_summary"),
            "injections": injections_sql(),
            "hours_per_month": HOURS_PER_MONTH,
        }
        views |= {name: sql_file(f"views/{name}", **values) for name in _OF_SIMULATION}
        views |= {name: sql_file("views/quantiles", view=view, column=of) for name, (view, of) in _QUANTILES.items()}
        if "price_setter" in columns_of(connection, "buses"):
            views["price_setters"] = sql_file("views/price_setters")
    for name, sql in views.items():
        connection.execute(f"CREATE VIEW {name} AS {sql}")
