-- By scenario, stage and bus: means over the blocks, weighted by their hours.
WITH means AS (
    SELECT scenario_id, stage_id, bus_id, sum(weight * spot_price) AS spot_price,
        sum(weight * load_mw) AS load_mw, sum(weight * deficit_mw) AS deficit_mw
    FROM buses JOIN blocks USING (stage_id, block_id)
    GROUP BY ALL
)
SELECT scenario_id, stage_id, start_date, bus_id, name AS bus, spot_price, load_mw, deficit_mw, scenario
FROM means JOIN stages USING (stage_id) JOIN bus_info USING (bus_id) JOIN scenarios USING (scenario_id)
ORDER BY scenario_id, stage_id, bus_id
