"""The few figures that sum a study up."""

from pathlib import Path
from typing import Any

from cobre_pipeline.results.checks import read_checks
from cobre_pipeline.results.connection import Connection, columns_of, reading, relations
from cobre_pipeline.results.convergence.estimates import simulated_cost

_OF_STUDY = ("currency", "bound_kind", "gap_kind", "gap_percent", "gap_ci95_percent")
_SPILLS = {"spills_far_from_full": "spill_far_from_full", "spills_below_crest": "spill_below_crest"}
_OPERATION = """
SELECT sum(probability * paid) / nullif(sum(probability * load_mwh), 0) AS mean_spot_price,
    weighted_avg(short::INTEGER, probability) AS deficit_probability, sum(probability * deficit_mwh) AS mean_deficit_mwh
FROM (
    SELECT scenario_id, sum(spot_price * load_mwh) AS paid, sum(load_mwh) AS load_mwh,
        max(deficit_mw) > 1e-6 AS short, sum(deficit_mwh) AS deficit_mwh
    FROM buses GROUP BY scenario_id
) JOIN scenario_summary USING (scenario_id)
"""
_HYDRO = """
SELECT * EXCLUDE (compared_mwh) FROM (
    SELECT sum(probability * generation_mwh) / (SELECT sum(hours) FROM stages) AS hydro_generation_mw,
        nullif(sum(probability * generation_mwh) FILTER (exact_generation_mw IS NOT NULL), 0) AS compared_mwh,
        100 * sum(probability * hours * (generation_mw - exact_generation_mw)) / compared_mwh AS exact_gap_percent,
        100 * sum(probability * hours * abs(generation_mw - exact_generation_mw)) / compared_mwh AS exact_error_percent,
        nullif(count_if(below_planes), 0)::BIGINT AS points_below_planes,
        nullif(count_if(outside_validity), 0)::BIGINT AS points_outside_validity
    FROM hydros JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
)
"""
# The penalties of the soft limits, which `violated_limits` ranks.
_PENALTIES = """
SELECT 100 * sum(probability * discount_factor * (hydro_violation_cost + storage_violation_cost + filling_target_cost
        + inflow_penalty_cost + generic_violation_cost))
    / (SELECT nullif(sum(abs(mean_cost)), 0) FROM cost_breakdown) AS penalty_percent
FROM costs JOIN scenario_summary USING (scenario_id)
"""


def headlines(database: Path) -> dict[str, Any]:
    """Plain JSON values; a figure that does not apply to the study is left out."""
    with reading(database) as connection:
        return read_headlines(connection)


def read_headlines(connection: Connection) -> dict[str, Any]:
    checks, study = read_checks(connection), connection.table("study").pl().row(0, named=True)
    found = {name: study.get(name) for name in _OF_STUDY}  # a database of an earlier release has none of them
    if convergence := checks.get("convergence"):
        found |= {"converged": convergence.passed, "convergence": convergence.message}
    if fit := checks.get("fit_error"):
        found["fit_error_percent"] = fit.figures.get("error_percent")
    if solves := checks.get("exact_solves"):
        found["unconverged_stages"] = solves.figures["unconverged_stages"]
    if misses := checks.get("hard_limits"):
        found["scenarios_missing_hard_limits"] = misses.figures["scenarios"]
    if "costs" in relations(connection):
        cost = simulated_cost(connection, study["simulation_selection"] == "enumerated")
        found |= {"simulations": cost.paths, "mean_cost": cost.mean, "cost_ci95": cost.ci95}
        for sql in (_OPERATION, _HYDRO, _PENALTIES):
            found |= connection.sql(sql).pl().row(0, named=True)
        for key, flag in _SPILLS.items():
            if flag in columns_of(connection, "hydros"):
                [(found[key],)] = connection.execute(f"SELECT nullif(count(*), 0) FROM hydros WHERE {flag}").fetchall()
    found["checks"] = {name: check.passed for name, check in checks.items()}
    return {name: value for name, value in found.items() if value is not None}
