"""hydro_models/, stochastic/ and generic_constraints/: what the stage LPs were built from."""

import shutil
from pathlib import Path

from cobre_pipeline.results.novomodelo.writing import Export

# These have the peer's columns already.
_AS_THEY_ARE = {
    "hydro_models": ("fpha_hyperplanes", "evaporation_models"),
    "stochastic": ("inflow_seasonal_stats", "inflow_ar_coefficients", "inflow_annual_component", "noise_openings"),
}


def write_models(out: Export, output: Path) -> None:
    for folder, tables in _AS_THEY_ARE.items():
        for table in tables:
            if out.has(table) or (folder == "stochastic" and not out.lacks(table)):
                out.parquet(f"{folder}/{table}.parquet", f"FROM {table}")
    if out.has("inflow_ar_coefficients"):
        orders = out.rows("""
            SELECT hydro_id, coalesce(max(lag), 0) FROM hydro_info LEFT JOIN inflow_ar_coefficients USING (hydro_id)
            GROUP BY ALL ORDER BY ALL""")
        out.json("stochastic/fitting_report.json", {"hydros": {id_: {"selected_order": lag} for id_, lag in orders}})
    if (correlation := output / "stochastic" / "correlation.json").is_file():
        shutil.copyfile(correlation, out.path("stochastic/correlation.json"))
    if out.lacks("bounds"):
        out.notes.append(
            "These results predate the tables of resolved limits and constraints; run the study again for them."
        )
    elif out.has("constraint_rows"):
        _write_constraints(out)


def _write_constraints(out: Export) -> None:
    out.parquet(
        "generic_constraints/rows.parquet",
        """SELECT stage_id, block_id, constraint_id, name AS constraint_name, bound_lower, bound_upper,
            CASE WHEN bound_lower = bound_upper THEN 'equality'
                WHEN bound_upper IS NULL AND NOT upper_per_solve THEN 'floor'
                WHEN bound_lower IS NULL AND NOT lower_per_solve THEN 'cap' ELSE 'band' END AS derived_shape,
            penalty_per_hour IS NOT NULL AS slack_enabled, penalty_per_hour AS slack_penalty,
            if(slack_enabled, 'per_hour', NULL) AS slack_penalty_basis,
            lower_per_solve, upper_per_solve, has_active_when
        FROM constraint_rows JOIN constraint_info USING (constraint_id) ORDER BY constraint_id, stage_id, block_id""",
    )
    out.parquet(
        "generic_constraints/terms.parquet",
        """SELECT stage_id, block_id, constraint_id, term_index, variable_kind,
            variable_kind || '(' || concat_ws(', ', 'id=' || variable_entity_id, 'bus=' || variable_bus_id,
                'block=' || variable_block_id) || ')' AS variable,
            variable_entity_id, variable_block_id, variable_bus_id, coefficient
        FROM constraint_terms ORDER BY constraint_id, stage_id, block_id, term_index""",
    )
