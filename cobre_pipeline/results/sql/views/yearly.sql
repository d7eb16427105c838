{% from "weights.sql" import mean, quantile, ranked, share %}
-- By calendar year and bus, and for the whole system where the bus is null. A stage counts in the year it starts in.
WITH by_stage AS (
    SELECT scenario_id, stage_id, bus_id, sum(load_mw) AS load_mw, sum(deficit_mw) AS deficit_mw,
        coalesce(sum(spot_price * load_mw) / nullif(sum(load_mw), 0), avg(spot_price)) AS spot_price,
        sum(stored_energy_mwh) AS stored_mwh, sum(max_stored_energy_mwh) AS full_mwh
    FROM bus_prices LEFT JOIN bus_energy USING (scenario_id, stage_id, bus_id)
    GROUP BY GROUPING SETS ((scenario_id, stage_id, bus_id), (scenario_id, stage_id))
), by_year AS (
    SELECT scenario_id, year(start_date) AS year, bus_id, {{ mean("load_mw", "hours") }} AS load_mw,
        coalesce({{ mean("spot_price", "load_mw * hours") }}, {{ mean("spot_price", "hours") }}) AS spot_price,
        max(deficit_mw) > 1e-6 AS short, sum(deficit_mw * hours) AS deficit_mwh,
        arg_max(100 * stored_mwh / nullif(full_mwh, 0), stage_id) AS stored_percent
    FROM by_stage JOIN stages USING (stage_id)
    GROUP BY scenario_id, year(start_date), bus_id
), in_order AS (
    SELECT *, {{ ranked("spot_price", "year, bus_id") }}, {{ ranked("stored_percent", "year, bus_id") }}
    FROM by_year JOIN scenario_summary USING (scenario_id)
)
SELECT year, bus_id, name AS bus, {{ mean("load_mw") }} AS mean_load_mw,
    {{ mean("spot_price") }} AS mean_spot_price, {{ quantile("spot_price", 0.95) }} AS p95_spot_price,
    {{ share("short") }} AS deficit_probability, {{ mean("deficit_mwh") }} AS mean_deficit_mwh,
    {{ mean("stored_percent") }} AS final_storage_percent,
    {{ quantile("stored_percent", 0.05) }} AS p05_final_storage_percent
FROM in_order LEFT JOIN bus_info USING (bus_id)
GROUP BY year, bus_id, name
ORDER BY year, bus_id NULLS LAST
