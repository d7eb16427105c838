"""The balances of water and power, added up again from the result tables."""

from math import inf, isnan

from cobre_pipeline.results.case_tables import injections_sql
from cobre_pipeline.results.checks.check import Check
from cobre_pipeline.results.connection import Connection
from cobre_pipeline.results.figures import figure
from cobre_pipeline.results.sql import sql_file

BALANCE_TOLERANCE = 1e-6  # of the largest term
_LEAST_TERM = 1e-3  # hm³ or MW: where nothing flows, rounding noise has nothing to be compared with
_ROWS_PER_PASS = 250_000


def check_water_balance(connection: Connection) -> Check:
    return _check_balance(connection, "water_balance", "hydro", "hm³")


def check_bus_balance(connection: Connection) -> Check:
    return _check_balance(connection, "bus_balance", "bus", "MW")


def _check_balance(connection: Connection, name: str, kind: str, unit: str) -> Check:
    """A few scenarios at a time, so that memory does not grow with their number."""
    [(first, last, rows)] = connection.execute(
        "SELECT min(scenario_id), max(scenario_id), "
        "(SELECT count(*) FROM hydros) + (SELECT count(*) FROM buses) FROM scenario_summary"
    ).fetchall()
    step = max(1, _ROWS_PER_PASS * (last - first + 1) // max(1, rows))
    sql = sql_file(f"balances/{name}", injections=injections_sql())
    spans = ({"first": at, "last": at + step - 1, "least_size": _LEAST_TERM} for at in range(first, last + 1, step))
    found = [row for span in spans for row in connection.execute(sql, span).fetchall()]
    subject = name.replace("_", " ")
    if not found:
        return Check(name, True, f"The study has no {subject}s.")
    relative, residual, scenario, stage, block, entity_id, entity = max(found, key=lambda row: _nan_as_inf(row[0]))
    figures = {"worst_relative_error": _nan_as_inf(relative), "tolerance": BALANCE_TOLERANCE}
    if relative <= BALANCE_TOLERANCE:
        return Check(name, True, f"Every {subject} closes to {relative:.0e} of its largest term or better.", figures)
    place = f"scenario {scenario}, stage {stage}" + ("" if block is None else f", block {block}")
    message = (
        f"The {subject} of {kind} {entity_id} ({entity}) is off by {figure(residual)} {unit} in {place}: "
        f"{relative:.1e} of its largest term, where {BALANCE_TOLERANCE:.0e} is allowed."
    )
    return Check(name, False, message, figures)


def _nan_as_inf(value: float) -> float:
    return inf if isnan(value) else value
