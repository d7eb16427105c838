"""training/: the bounds by iteration, and the dictionaries of entities and limits."""

import csv

from cobre_pipeline.results.novomodelo.writing import Export

# By our table, the peer's code for that kind of entity, and our table of their names.
_ENTITIES = {
    "hydros": (0, "hydro_info"),
    "thermals": (1, "thermal_info"),
    "buses": (2, "bus_info"),
    "exchanges": (3, "line_info"),
    "pumping_stations": (4, "pumping_station_info"),
    "contracts": (5, "contract_info"),
    "non_controllables": (7, "non_controllable_info"),
}
# By our column, the peer's code for its minimum; that of its maximum is the next.
_BOUNDS = {
    "storage_final_hm3": 0,
    "turbined_m3s": 2,
    "outflow_m3s": 4,
    "generation_mw": 6,
    "direct_flow_mw": 8,
    "pumped_flow_m3s": 8,
    "power_mw": 8,
}


def write_training(out: Export) -> None:
    _write_entities(out)
    if out.has("bounds"):
        _write_bounds(out)
    sizes = {
        "stages": "stages",
        "hydros": "hydro_info",
        "thermals": "thermal_info",
        "buses": "bus_info",
        "lines": "line_info",
    }
    counts = ", ".join(f"(SELECT count(*) FROM {table}) AS num_{name}" for name, table in sizes.items())
    document = {"problem_dimensions": out.record(f"SELECT {counts}")}
    out.metadata("training", document | (_write_convergence(out) if out.has("convergence") else {}))


def _write_convergence(out: Export) -> dict[str, object]:
    """Returns what the metadata says of the training. The peer calls a mean cost statistical, under CVaR too."""
    kind = "if(upper_bound_kind = 'exact', 'exact', 'statistical')"
    out.parquet(
        "training/convergence.parquet",
        f"""SELECT iteration::INTEGER AS iteration, lower_bound, upper_bound, upper_bound_std,
            {kind} AS upper_bound_kind,
            100 * (upper_bound - lower_bound) / greatest(abs(lower_bound), 1) AS gap_percent,
            cuts_added::INTEGER AS cuts_added, cuts_removed::INTEGER AS cuts_removed,
            cuts_active::BIGINT AS cuts_active, COLUMNS('^time_(forward|backward|total)_ms$')::BIGINT,
            forward_passes::INTEGER AS forward_passes, lp_solves::BIGINT AS lp_solves,
            NULL::DOUBLE AS mean_rows_in_lp, NULL::BIGINT AS lazy_round_cap_hits
        FROM convergence ORDER BY iteration""",
    )
    last = out.record(f"SELECT * REPLACE ({kind} AS upper_bound_kind) FROM convergence ORDER BY iteration DESC")
    totals = out.record("""
        SELECT sum(time_total_ms)::DOUBLE / 1000 AS seconds, sum(cuts_added)::BIGINT AS cuts,
            max(cuts_active) AS peak, sum(lp_solves)::BIGINT AS solves, sum(retries)::BIGINT AS retries,
            (SELECT stop_reason FROM study) AS stop_reason,
            (SELECT bool_and(passed) FROM checks WHERE name = 'convergence') AS converged
        FROM convergence""")
    bounds = ("lower_bound", "upper_bound", "upper_bound_std", "upper_bound_kind")
    return {
        "duration_seconds": totals["seconds"],
        "configuration": {"forward_passes": last["forward_passes"]},
        "iterations": {"completed": last["iteration"]},
        "convergence": {"achieved": bool(totals["converged"]), "termination_reason": totals["stop_reason"]},
        "row_pool": {
            "total_generated": totals["cuts"],
            "total_active": last["cuts_active"],
            "peak_active": totals["peak"],
        },
        "bounds": {f"final_{name}": last[name] for name in bounds},
        "solve_stats": {"total_lp_solves": totals["solves"], "retried": totals["retries"]},
    }


def _write_entities(out: Export) -> None:
    with out.path("training/dictionaries/entities.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(("entity_type_code", "entity_id", "name", "bus_id", "system_id"))
        for code, table in _ENTITIES.values():
            # A hydro's units may be on several buses, so the peer gives it none.
            bus = "bus_id" if "bus_id" in out.columns(table) and table != "hydro_info" else "-1"
            id_column = table.removesuffix("_info") + "_id"
            writer.writerows(out.rows(f"SELECT {code}, {id_column}, name, {bus}, 0 FROM {table} ORDER BY ALL"))


def _write_bounds(out: Export) -> None:
    entities = ", ".join(f"('{table}', {code})" for table, (code, _) in _ENTITIES.items())
    columns = ", ".join(f"('{column}', {code})" for column, code in _BOUNDS.items())
    out.parquet(
        "training/dictionaries/bounds.parquet",
        f"""SELECT entity_code::TINYINT AS entity_type_code, entity_id, NULL::INTEGER AS hydro_id, stage_id, block_id,
            (bound_code + side)::TINYINT AS bound_type_code, if(side = 0, lower, upper) AS bound_value
        FROM bounds JOIN (VALUES {entities}) entities(table_name, entity_code) USING (table_name)
            JOIN (VALUES {columns}) codes(column_name, bound_code) USING (column_name), (VALUES (0), (1)) sides(side)
        WHERE bound_value IS NOT NULL ORDER BY ALL""",
    )
