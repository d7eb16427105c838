-- By stage, bus and kind of resource: the share of the hours in which that kind sets the price.
WITH shares AS (
    SELECT stage_id, bus_id, price_setter, 100 * sum(probability * weight) AS percent_of_time
    FROM buses JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
    GROUP BY stage_id, bus_id, price_setter
)
SELECT stage_id, start_date, bus_id, name AS bus, price_setter, percent_of_time
FROM shares JOIN stages USING (stage_id) JOIN bus_info USING (bus_id)
ORDER BY stage_id, bus_id, price_setter
