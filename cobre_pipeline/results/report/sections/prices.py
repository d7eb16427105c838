"""Prices, what sets them, and the risk that load is not met."""

from cobre_pipeline.results.charts.chart import Chart, extent
from cobre_pipeline.results.figures import figure
from cobre_pipeline.results.report.drawing import by_bus, by_stage, fan_legend, fans, lines, stack, width_of
from cobre_pipeline.results.report.parts import Section
from cobre_pipeline.results.report.source import Source

_SETTERS = {
    "free water": "teal",
    "stored water": "blue",
    "thermal": "orange",
    "contract": "purple",
    "battery": "yellow",
    "curtailment": "green",
    "excess": "grey",
    "penalty": "pink",
    "deficit": "red",
}


def spot_prices(source: Source) -> Section:
    frame, unit = source.frame("FROM price_quantiles"), f"{source.currency}/MWh"
    text = "The cost of one more MWh at each bus, averaged over the hours of each stage."
    highest = max(map(abs, extent(frame.select("mean", "p05", "p95").to_numpy())))
    if highest < source.near_zero_price:
        text += (
            f" There is nothing to draw: 95% of prices are at most {figure(highest, 2)} {unit}. "
            "Energy is in surplus, and what is left is the small cost that breaks ties between equal operations."
        )
        return Section("Spot prices", text, view="bus_prices")
    buses, remark = by_bus(frame, "mean")
    charts = fans(buses, source.labels, unit, "orange", source.near_zero_price)
    return Section("Spot prices", text + remark, charts, None, fan_legend("orange"), "bus_prices")


def price_setters(source: Source) -> Section | None:
    if not source.has("price_setters"):
        return None
    frame = source.frame(
        """SELECT stage_id, coalesce(price_setter, 'other'),
            100 * sum(percent_of_time * load) / sum(sum(percent_of_time * load)) OVER (PARTITION BY stage_id)
        FROM price_setters
            JOIN (SELECT stage_id, bus_id, mean_load_mw AS load FROM deficit_risk) USING (stage_id, bus_id)
        WHERE load > 0 GROUP BY stage_id, price_setter ORDER BY ALL"""
    )
    if frame.is_empty():
        return None
    shares, hours = by_stage(frame, source.stages["stage_id"]), source.stages["hours"].to_numpy()
    chart = stack("Whole system", "% of the hours, with buses weighed by load", source.labels, shares, _SETTERS, hours)
    text = (
        "The kind of resource that would supply one more MWh. The command explain gives the reasons for any one price."
    )
    return Section("Price setters", text, [chart], view="price_setters")


def duration_curves(source: Source) -> Section | None:
    frame = source.frame("FROM duration_curves QUALIFY max(load_mw) OVER (PARTITION BY bus_id) > 0 ORDER BY bus_id, 3")
    buses = sorted(frame.partition_by("bus_id"), key=lambda bus: -bus["load_mw"][50])
    if not buses:
        return None
    labels = [f"{percent}%" for percent in buses[0]["percent_of_time"]]
    curves = [("Load", "MW", "load_mw")]
    if extent(frame["spot_price"].abs())[1] >= source.near_zero_price:
        curves.insert(0, ("Spot price", f"{source.currency}/MWh", "spot_price"))
    charts = [
        lines(title, unit, labels, ((bus["bus"][0], bus[column]) for bus in buses), width_of(len(curves)))
        for title, unit, column in curves
    ]
    for chart in charts:
        chart.decimal = True
    text = "What is met or passed in each share of the hours of all scenarios, at the buses with the most load."
    return Section("Duration curves", text, charts, view="duration_curves")


def deficit_risk(source: Source) -> Section:
    frame = source.frame("FROM deficit_risk QUALIFY max(probability) OVER (PARTITION BY bus_id) > 0 ORDER BY stage_id")
    if frame.is_empty():
        return Section("Deficit risk", "All load is met in every simulated scenario.", view="deficit_risk")
    buses, remark = by_bus(frame, "probability")
    width, top = width_of(len(buses)), max(5, 100 * extent(frame["probability"])[1])
    charts = [Chart(bus["bus"][0], "% of scenarios", source.labels, 0, top, width, 160) for bus in buses]
    for chart, bus in zip(charts, buses, strict=True):
        chart.bars("red", 0.0, 100 * bus["probability"].to_numpy())
        risks = bus.select("probability", "worst_deficit_mw").rows()
        chart.tips(f"{figure(100 * risk, 3)}%, at worst {figure(mw)} MW over the stage" for risk, mw in risks)
    text = f"The probability that some load is not met, for the buses where that happens.{remark}"
    return Section("Deficit risk", text, charts, view="deficit_risk")
