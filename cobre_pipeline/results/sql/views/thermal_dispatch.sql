-- By stage and thermal, cheapest first: the mean over scenarios and hours, beside the plant's price and limits.
WITH means AS (
    SELECT stage_id, thermal_id, sum(probability * weight * generation_mw) AS mean_mw,
        sum(probability * generation_cost) AS mean_cost
    FROM thermals JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
    GROUP BY stage_id, thermal_id
)
SELECT stage_id, start_date, thermal_id, t.name AS thermal, bus_id, b.name AS bus, cost_per_mwh, min_mw, max_mw,
    mean_mw, mean_cost
FROM means JOIN thermal_stages USING (stage_id, thermal_id) JOIN stages USING (stage_id)
    JOIN thermal_info t USING (thermal_id) JOIN bus_info b USING (bus_id)
ORDER BY stage_id, cost_per_mwh, thermal_id
