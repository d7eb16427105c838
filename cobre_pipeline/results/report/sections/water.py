"""Stored energy, inflows and the value of water."""

import polars as pl

from cobre_pipeline.results.charts.chart import extent
from cobre_pipeline.results.figures import HOURS_PER_MONTH, figure
from cobre_pipeline.results.report.drawing import HALF, LINE_COLOURS, by_bus, fan_legend, fans, lines
from cobre_pipeline.results.report.parts import Section, Table, decimals
from cobre_pipeline.results.report.source import Source


def stored_energy(source: Source) -> Section | None:
    frame = source.frame(
        f"""FROM stored_energy_percent_quantiles JOIN (
            SELECT bus_id, max(mwh) / {HOURS_PER_MONTH} AS capacity FROM (
                SELECT stage_id, bus_id, sum(share * max_stored_energy_mwh) AS mwh
                FROM hydro_stages JOIN hydro_buses USING (hydro_id) GROUP BY ALL
            ) GROUP BY ALL
        ) USING (bus_id) WHERE capacity > 0 ORDER BY stage_id"""
    )
    if frame.is_empty():
        return None
    buses, remark = by_bus(frame, "capacity")
    charts = fans(buses, source.labels, "", "blue", 100)
    for chart, bus in zip(charts, buses, strict=True):
        chart.unit = f"% of {figure(bus['capacity'][0], 3)} MW-months"
    text = (
        "What the water in each bus's reservoirs would generate on its way to the sea, at each stage's end, "
        f"as a share of its maximum (%EARmax).{remark}"
    )
    return Section("Stored energy", text, charts, None, fan_legend("blue"), "bus_energy")


def inflow_energy(source: Source) -> Section | None:
    """As a share of the long-term mean, where the case gives one."""
    text = "What the inflow to each bus's plants could generate there and downstream (ENA)"
    for view, unit, remark in (
        ("inflow_energy_percent_quantiles", "% of the long-term mean", ", against its mean for the season (%MLT)."),
        ("inflow_energy_quantiles", "average MW", ". The case gives no long-term mean to compare it with."),
    ):
        frame = source.frame(f"FROM {view} QUALIFY max(abs(mean)) OVER (PARTITION BY bus_id) > 0 ORDER BY stage_id")
        if len(frame):
            buses, left_out = by_bus(frame, "mean")
            charts = fans(buses, source.labels, unit, "teal")
            return Section("Inflow energy", text + remark + left_out, charts, None, fan_legend("teal"), "bus_energy")
    return None


def water_values(source: Source) -> Section | None:
    frame = source.frame(
        f"""SELECT hydro AS "Plant", max(max_stored_energy_mwh) / {HOURS_PER_MONTH} AS "Holds (MW-months)",
            first(mean_per_hm3 ORDER BY stage_id) AS "First stage (¤/hm³)",
            first(mean_per_mwh ORDER BY stage_id) AS "First stage (¤/MWh)",
            weighted_avg(mean_per_mwh, hours) AS "Whole study (¤/MWh)", list(mean_per_mwh ORDER BY stage_id) AS path
        FROM water_values JOIN hydro_stages USING (stage_id, hydro_id) JOIN stages USING (stage_id)
        GROUP BY hydro_id, hydro ORDER BY 2 DESC, hydro_id"""
    )
    if frame.is_empty():
        return None
    title = "Largest reservoirs" if len(frame) > len(LINE_COLOURS) else "Reservoirs"
    unit, paths = f"{source.currency}/MWh, mean of the scenarios", frame.select("Plant", "path").rows()
    chart = lines(title, unit, source.labels, paths, top=source.near_zero_price)
    text = "What more water at the start of a stage would save, per MWh that it yields on its way down the cascade."
    drawn = max(map(abs, extent(*(path for _, path in paths[: len(LINE_COLOURS)])))) >= source.near_zero_price
    text += "" if drawn else " In the largest reservoirs it is near zero throughout."
    table = Table.of(frame.drop("path"), dict.fromkeys(frame.columns[2:], decimals(1)))
    return Section("Water values", text, [chart] * drawn, table, view="water_values")


def future_cost(source: Source) -> Section | None:
    frame = source.frame("FROM future_cost_curves") if source.has("future_cost_curves") else pl.DataFrame()
    if frame.is_empty():
        return None
    curves, names = frame.partition_by("stage_id"), dict(zip(source.stages["stage_id"], source.labels, strict=True))
    labels = [f"{percent:g}%" for percent in curves[0]["storage_percent"]]
    charts = [
        lines(title, unit, labels, ((f"after {names[each['stage_id'][0]]}", each[column]) for each in curves), HALF)
        for title, unit, column in (
            ("Future cost", source.currency, "future_cost"),
            ("Water value", f"{source.currency}/MWh", "water_value_per_mwh"),
        )
    ]
    for chart in charts:
        chart.decimal = True
    text = (
        "The policy's cost of all later stages, and its slope, with every reservoir at the same share of its useful "
        "volume and past inflows at their typical values. Far from where training went, the cost is too low."
    )
    return Section("Future cost", text, charts, view="future_cost_curves")
