"""The tables to read first: what to do now, and how the time ahead looks."""

import polars as pl

from cobre_pipeline.results.report.parts import Section, Table, decimals
from cobre_pipeline.results.report.source import Source

_FIRST = "stage_id = (SELECT min(stage_id) FROM stages)"
_BLOCKS = f"""
SELECT bus_id, bus, block, start_hour, hours, mean AS price, mean_load_mw AS load, hydro, thermal, other,
    mean_load_mw - supply AS net_import
FROM block_prices JOIN blocks USING (stage_id, block_id) JOIN (
    SELECT block_id, bus_id, sum(mean_mw) FILTER (source = 'hydro') AS hydro,
        sum(mean_mw) FILTER (source = 'thermal') AS thermal,
        sum(mean_mw) FILTER (source NOT IN ('hydro', 'thermal')) AS other, sum(mean_mw) AS supply
    FROM block_generation WHERE {_FIRST} GROUP BY ALL
) USING (block_id, bus_id)
WHERE {_FIRST}
"""
_TITLES = {
    "price": "Spot price (¤/MWh)",
    "load": "Load (MW)",
    "hydro": "Hydro (MW)",
    "thermal": "Thermal (MW)",
    "other": "Other (MW)",
    "net_import": "From lines (MW)",
}
_YEARS = """
SELECT year::VARCHAR AS "Year", mean_load_mw AS "Load (MW)", mean_spot_price AS "Spot price (¤/MWh)",
    p95_spot_price AS "Dearest 5% (¤/MWh)", final_storage_percent AS "Storage at the end (%)",
    p05_final_storage_percent AS "Driest 5% (%)", 100 * deficit_probability AS "Deficit risk (%)",
    mean_deficit_mwh AS "Mean deficit (MWh)"
FROM yearly WHERE bus_id IS NULL ORDER BY year
"""
_OTHER = "Other is all else at the bus, less what draws power there."


def first_stage(source: Source) -> Section:
    means = ", ".join(f'weighted_avg({name}, hours) AS "{title}"' for name, title in _TITLES.items())
    frame = source.frame(
        f"""SELECT bus AS "Bus", {means}, any_value(percent) AS "Storage at the end (%)"
        FROM ({_BLOCKS}) LEFT JOIN (
            SELECT bus_id, mean AS percent FROM stored_energy_percent_quantiles WHERE {_FIRST}
        ) USING (bus_id)
        GROUP BY bus_id, bus ORDER BY bus_id"""
    )
    text = f"{_dates(source)}, as the mean of the scenarios, in average MW. {_OTHER}"
    return Section("First stage", text, table=_table(frame), view="generation_mix")


def first_week(source: Source) -> Section:
    columns = ", ".join(f'{name} AS "{title}"' for name, title in _TITLES.items())
    frame = source.frame(
        f'SELECT bus AS "Submarket", block AS "Block", hours AS "Hours", {columns} FROM ({_BLOCKS}) '
        "QUALIFY max(abs(load)) OVER (PARTITION BY bus_id) > 0 OR max(abs(load)) OVER () = 0 "
        "ORDER BY bus_id, start_hour"
    )
    text = f"{_dates(source)}: prices and dispatch by submarket and block. {_OTHER}"
    return Section("First week", text, table=_table(frame, unfolded=True), view="block_generation")


def first_week_plants(source: Source) -> Section | None:
    frame = source.frame(
        f"""WITH plants (kind, id, name, bus_id, scenario_id, block_id, mw) AS (
            SELECT 'thermal', thermal_id, name, bus_id, scenario_id, block_id, generation_mw
            FROM thermals JOIN thermal_info USING (thermal_id) WHERE {_FIRST}
            UNION ALL
            SELECT 'hydro', hydro_id, name, bus_id, scenario_id, block_id, generation_mw
            FROM hydros JOIN hydro_info USING (hydro_id) WHERE {_FIRST}
        )
        SELECT p.name AS "Plant", kind AS "Kind", b.name AS "Submarket", list(mw ORDER BY start_hour) AS blocks
        FROM (
            SELECT kind, id, name, bus_id, block_id, sum(probability * mw) AS mw
            FROM plants JOIN scenario_summary USING (scenario_id) GROUP BY ALL
        ) p JOIN bus_info b USING (bus_id) JOIN blocks USING (block_id)
        WHERE {_FIRST} GROUP BY kind, id, p.name, b.name HAVING max(mw) > 1e-6
        ORDER BY kind DESC, sum(weight * mw) DESC, id"""
    )
    if frame.is_empty():
        return None
    blocks = source.frame(f"SELECT name FROM blocks WHERE {_FIRST} ORDER BY start_hour")["name"]
    frame = _spread(frame, "blocks", [f"{name} (MW)" for name in blocks])
    return Section("Plants", "Those that run in the first week, thermals first.", table=_table(frame), view="thermals")


def weekly_prices(source: Source) -> Section:
    frame = source.frame(
        """SELECT start_date AS "From", block AS "Block", list(mean ORDER BY bus_id) AS prices
        FROM block_prices JOIN blocks USING (stage_id, block_id)
        GROUP BY stage_id, start_date, start_hour, block ORDER BY stage_id, start_hour"""
    )
    frame = _spread(frame, "prices", source.frame("SELECT name FROM bus_info ORDER BY bus_id")["name"].to_list())
    text = f"In {source.currency}/MWh, by block and submarket, as the mean of the scenarios."
    return Section("Prices by week", text, table=_table(frame, 2, unfolded=len(frame) <= 24), view="block_prices")


def by_year(source: Source) -> Section | None:
    if source.stages["start_date"].dt.year().n_unique() == 1:
        return None
    text = "The whole system. The mean of the scenarios, and where the dearest and the driest 5% of them begin."
    return Section("By year", text, table=_table(source.frame(_YEARS)), view="yearly")


def _dates(source: Source) -> str:
    return f"{source.stages['start_date'][0]} to {source.stages['end_date'][0]}"


def _spread(frame: pl.DataFrame, column: str, titles: list[str]) -> pl.DataFrame:
    """A column of lists as one column for each place. Names from the case may repeat, so spaces tell them apart."""
    for at, title in enumerate(titles):
        while title in frame.columns:
            title += " "
        frame = frame.with_columns(pl.col(column).list.get(at).alias(title))
    return frame.drop(column)


def _table(frame: pl.DataFrame, places: int = 1, unfolded: bool = False) -> Table:
    numbers = [name for name, kind in frame.schema.items() if kind.is_numeric()]
    return Table.of(frame, dict.fromkeys(numbers, decimals(places)), unfolded=unfolded)
