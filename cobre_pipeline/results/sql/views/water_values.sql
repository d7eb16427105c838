{% from "weights.sql" import mean %}
-- By stage and plant, over the scenarios: what more water at the start of the stage would save.
WITH means AS (
    SELECT stage_id, hydro_id, {{ mean("water_value_per_hm3") }} AS mean_per_hm3,
        {{ mean("water_value_per_mwh") }} AS mean_per_mwh,
        min(water_value_per_mwh) AS min_per_mwh, max(water_value_per_mwh) AS max_per_mwh
    FROM hydros JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
    WHERE is_first
    GROUP BY stage_id, hydro_id
)
SELECT stage_id, start_date, hydro_id, name AS hydro, mean_per_hm3, mean_per_mwh, min_per_mwh, max_per_mwh
FROM means JOIN stages USING (stage_id) JOIN hydro_info USING (hydro_id)
ORDER BY stage_id, hydro_id
