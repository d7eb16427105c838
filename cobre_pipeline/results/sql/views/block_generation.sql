-- By stage, block, bus and source: the mean over the scenarios. What draws power is negative.
WITH power (scenario_id, stage_id, block_id, bus_id, source, mw) AS (
    SELECT scenario_id, stage_id, block_id, bus_id, 'hydro', generation_mw FROM hydro_bus_generation
    UNION ALL
    SELECT scenario_id, stage_id, block_id, bus_id, 'deficit', deficit_mw FROM buses
    UNION ALL
    SELECT scenario_id, stage_id, block_id, bus_id, 'excess', -excess_mw FROM buses
    UNION ALL
    SELECT scenario_id, stage_id, block_id, bus_id, source, mw FROM ({{ injections }}) WHERE source IS NOT NULL
), means AS (
    SELECT stage_id, block_id, bus_id, source, sum(probability * mw) AS mean_mw
    FROM power JOIN scenario_summary USING (scenario_id)
    GROUP BY stage_id, block_id, bus_id, source
)
SELECT stage_id, start_date, block_id, b.name AS block, bus_id, bus_info.name AS bus, source,
    mean_mw * b.hours AS mean_mwh, mean_mw
FROM means JOIN blocks b USING (stage_id, block_id) JOIN stages USING (stage_id) JOIN bus_info USING (bus_id)
ORDER BY stage_id, start_hour, bus_id, source
