"""simulation/: a folder for each table, and in it a file for each scenario."""

from cobre_pipeline.case.problems import some
from cobre_pipeline.results.connection import identifier
from cobre_pipeline.results.novomodelo.columns import BY_SCENARIO, MEANINGS, PATHS, SCENARIO_SUMMARY, Layout, sql_type
from cobre_pipeline.results.novomodelo.writing import Export

# Ours is negative above any upper bound; the peer's only where the row has a lower bound too.
_SLACK = """if(EXISTS (
    FROM constraint_rows r WHERE r.bound_lower IS NULL AND NOT r.lower_per_solve
        AND (r.constraint_id, r.stage_id, coalesce(r.block_id, -1))
            = (generic_violations.constraint_id, generic_violations.stage_id, coalesce(generic_violations.block_id, -1))
), abs(slack_value), slack_value)"""


def write_simulation(out: Export, is_chain: bool) -> None:
    if not out.has("scenario_summary"):
        out.notes.append("The study has no simulation, so the export has none.")
        return
    meanings = {"slack_value": "abs(slack_value)" if out.lacks("constraint_rows") else _SLACK}
    if is_chain:  # the peer numbers the nodes of a chain by their place
        stage_ids = [stage_id for (stage_id,) in out.rows("SELECT stage_id FROM stages ORDER BY start_date")]
        meanings["node_id"] = f"list_position({stage_ids}, node_id) - 1"
    scenarios = [scenario for (scenario,) in out.rows("SELECT scenario_id FROM scenario_summary ORDER BY ALL")]
    for folder, layout in BY_SCENARIO.items():
        if out.has(layout.source):
            select = _select(out, layout, meanings)
            for scenario in scenarios:
                name = f"simulation/{folder}/scenario_id={scenario:04d}/data.parquet"
                out.parquet(name, f"{select} WHERE scenario_id = {scenario}")
    for layout in (PATHS, SCENARIO_SUMMARY):
        out.parquet(f"simulation/{layout.source}.parquet", _select(out, layout, meanings))
    if out.has("batteries"):
        out.notes.append("Novomodelo has no batteries, so their table is left out and the buses' balances lack them.")
    cost = out.record("""
        SELECT mean_cost, sqrt(sum(probability * (total_cost - mean_cost) ** 2) * any_value(correction)) AS std_cost
        FROM scenario_summary, (
            SELECT sum(probability * total_cost) AS mean_cost,
                if((SELECT simulation_selection FROM study) = 'enumerated', 1, count(*) / greatest(count(*) - 1, 1))
                    AS correction
            FROM scenario_summary
        ) GROUP BY mean_cost""")
    counts = {"total": len(scenarios), "completed": len(scenarios), "failed": 0}
    out.metadata("simulation", {"scenarios": counts, "cost": cost})


def _select(out: Export, layout: Layout, meanings: dict[str, str]) -> str:
    ours, wanted = set(out.columns(layout.source)), layout.columns.split()
    if absent := [column for column in wanted if column not in ours]:
        out.notes.append(f"These results have no {some(absent)} in {layout.source}, so that is left empty.")
    values = {column: meanings.get(column) or MEANINGS.get((layout.source, column), column) for column in wanted}
    listed = (f"({'NULL' if name in absent else value})::{sql_type(name)} AS {name}" for name, value in values.items())
    return f"SELECT {', '.join(listed)} FROM {identifier(layout.source)}"
