{% from "weights.sql" import mean, quantile, ranked %}
-- By stage, block and bus, over the scenarios.
SELECT stage_id, start_date, block_id, b.name AS block, bus_id, bus_info.name AS bus, mean, p05, p95, mean_load_mw
FROM (
    SELECT stage_id, block_id, bus_id, {{ mean("spot_price") }} AS mean, {{ quantile("spot_price", 0.05) }} AS p05,
        {{ quantile("spot_price", 0.95) }} AS p95, {{ mean("load_mw") }} AS mean_load_mw
    FROM (
        SELECT stage_id, block_id, bus_id, spot_price, load_mw, probability,
            {{ ranked("spot_price", "stage_id, block_id, bus_id") }}
        FROM buses JOIN scenario_summary USING (scenario_id)
    )
    GROUP BY stage_id, block_id, bus_id
) JOIN blocks b USING (stage_id, block_id) JOIN stages USING (stage_id) JOIN bus_info USING (bus_id)
ORDER BY stage_id, start_hour, bus_id
