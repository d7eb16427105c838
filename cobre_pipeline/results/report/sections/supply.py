"""Who generates, what the lines carry, and what it all costs."""

import polars as pl

from cobre_pipeline.results.report.drawing import by_stage, lines, stack
from cobre_pipeline.results.report.parts import Section, Table, decimals
from cobre_pipeline.results.report.source import Source

_SOURCES = {
    "non-controllable": "green",
    "hydro": "blue",
    "thermal": "orange",
    "import": "purple",
    "battery": "yellow",
    "deficit": "red",
    "export": "pink",
    "pumping": "teal",
    "excess": "grey",
}


def generation_mix(source: Source) -> Section | None:
    frame = source.frame("FROM generation_mix QUALIFY max(abs(mean_mw)) OVER (PARTITION BY source) > 1e-6")
    if frame.is_empty():
        return None
    frame, hours = frame.sort("bus_id", "source"), source.stages["hours"].to_numpy()
    totals = frame.group_by("stage_id", "source", maintain_order=True).agg(pl.sum("mean_mw"))
    power = by_stage(totals, source.stages["stage_id"])
    chart = stack("Whole system", "average MW, mean of the scenarios", source.labels, power, _SOURCES, hours)
    table = frame.group_by("bus_id", maintain_order=True).agg(
        pl.first("bus").alias("Bus"),
        *(
            (pl.col("mean_mwh").filter(source=name).sum() / hours.sum()).alias(f"{name.capitalize()} (MW)")
            for name in power
        ),
    )
    text = "Shares are of all the energy supplied, and the table is in average MW. What draws power is negative."
    listing = Table.of(table.drop("bus_id"), dict.fromkeys(table.columns[2:], decimals(1)))
    return Section("Generation mix", text, [chart], listing, view="generation_mix")


def merit_order(source: Source) -> Section | None:
    frame = source.frame(
        """SELECT thermal AS "Plant", bus AS "Bus", weighted_avg(cost_per_mwh, hours * max_mw) AS "Price (¤/MWh)",
            weighted_avg(max_mw, hours) AS "Available (MW)", weighted_avg(min_mw, hours) AS "Compulsory (MW)",
            weighted_avg(mean_mw, hours) AS "Dispatched (MW)",
            100 * sum(hours * mean_mw) / sum(hours * max_mw) AS "Use (%)"
        FROM thermal_dispatch JOIN stages USING (stage_id)
        GROUP BY thermal_id, thermal, bus HAVING max(max_mw) > 0 ORDER BY 3, thermal_id"""
    )
    if frame.is_empty():
        return None
    table = Table.of(frame, dict.fromkeys(frame.columns[2:], decimals(1)), "Use (%)")
    return Section("Thermals", "In merit order, as means over the study.", table=table, view="thermal_dispatch")


def interchange(source: Source) -> Section | None:
    frame = source.frame(
        """SELECT line AS "Line", source_bus AS "From", target_bus AS "To",
            weighted_avg(mean_flow_mw, hours) AS "Mean flow (MW)",
            weighted_avg(mean_price_difference, hours) AS "Price difference (¤/MWh)",
            weighted_avg(full_direct_percent, hours) AS "Full, forward (%)",
            weighted_avg(full_reverse_percent, hours) AS "Full, in reverse (%)",
            weighted_avg(full_direct_percent + full_reverse_percent, hours) AS "Congested (% of hours)",
            list(mean_flow_mw ORDER BY stage_id) AS path
        FROM interchange JOIN stages USING (stage_id)
        GROUP BY line_id, line, source_bus, target_bus ORDER BY 8 DESC, abs("Mean flow (MW)") DESC, line_id"""
    )
    if frame.is_empty():
        return None
    flows = ((f"{start} to {end}", path) for start, end, path in frame.select("From", "To", "path").rows())
    chart = lines("Net flow", "average MW, mean of the scenarios", source.labels, flows)
    table = Table.of(frame.drop("path"), dict.fromkeys(frame.columns[3:], decimals(1)), "Congested (% of hours)")
    text = "The most congested lines first. A negative flow runs in reverse, and prices differ as To minus From."
    return Section("Interchange", text, [chart], table, view="interchange")


def costs(source: Source) -> Section | None:
    frame = source.frame(
        """SELECT replace(kind, '_', ' ') AS "Kind", mean_cost AS "Mean cost (¤)",
            100 * mean_cost / nullif(sum(mean_cost) OVER (), 0) AS "Share (%)"
        FROM cost_breakdown QUALIFY abs(mean_cost) > 1e-12 * max(abs(mean_cost)) OVER () ORDER BY abs(mean_cost) DESC"""
    )
    if frame.is_empty():
        return None
    table = Table.of(frame, {"Share (%)": decimals(1)}, frame.columns[1])
    return Section("Costs", "Discounted to the start of the study.", table=table, view="cost_breakdown")


def scenarios(source: Source) -> Section | None:
    if source.figures["simulations"] == 1:
        return None
    frame = source.frame(
        """SELECT scenario AS "Scenario", 100 * probability AS "Probability (%)", deficit AS "Deficit (MWh)",
            price AS "Spot price (¤/MWh)", total_cost AS "Cost (¤)"
        FROM scenarios JOIN (
            SELECT scenario_id, sum(deficit_mwh) AS deficit,
                sum(spot_price * load_mwh) / nullif(sum(load_mwh), 0) AS price
            FROM buses GROUP BY ALL
        ) USING (scenario_id) ORDER BY total_cost DESC, scenario_id"""
    )
    table = Table.of(frame, dict.fromkeys(frame.columns[2:4], decimals(1)), frame.columns[-1])
    return Section("Scenarios", "The dearest first.", table=table, view="scenarios")
