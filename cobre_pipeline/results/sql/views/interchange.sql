{% from "weights.sql" import mean, share %}
-- By stage and line, over scenarios and hours. Flows and price differences are from the source bus to the target.
{% set weight = "probability * hours" %}
WITH means AS (
    SELECT stage_id, line_id, {{ mean("net_flow_mw", weight) }} AS mean_flow_mw,
        min(net_flow_mw) AS min_flow_mw, max(net_flow_mw) AS max_flow_mw,
        100 * {{ share("operative_state_code = 3 AND net_flow_mw > 0", weight) }} AS full_direct_percent,
        100 * {{ share("operative_state_code = 3 AND net_flow_mw < 0", weight) }} AS full_reverse_percent
    FROM exchanges JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
    GROUP BY stage_id, line_id
), prices AS (
    SELECT stage_id, bus_id, {{ mean("spot_price", weight) }} AS price
    FROM buses JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
    GROUP BY stage_id, bus_id
)
SELECT m.stage_id, start_date, line_id, l.name AS line, a.name AS source_bus, b.name AS target_bus, mean_flow_mw,
    min_flow_mw, max_flow_mw, full_direct_percent, full_reverse_percent, pb.price - pa.price AS mean_price_difference
FROM means m JOIN stages USING (stage_id) JOIN line_info l USING (line_id)
    JOIN bus_info a ON a.bus_id = source_bus_id JOIN bus_info b ON b.bus_id = target_bus_id
    JOIN prices pa ON pa.stage_id = m.stage_id AND pa.bus_id = source_bus_id
    JOIN prices pb ON pb.stage_id = m.stage_id AND pb.bus_id = target_bus_id
ORDER BY m.stage_id, line_id
