-- The worst water balance of the scenarios $first to $last, from flows and the case's topology, in hm³.
-- A balance covers a stage, or one block where blocks are chronological and no water reaches the plant late.
WITH plant AS MATERIALIZED (
    SELECT scenario_id, stage_id, block_id, hydro_id, inflow_to_id, outflow_to_id, diversion_to_id,
        storage_initial_hm3, storage_final_hm3, is_first, is_last, 0.0036 * b.hours AS hm3_per_m3s,
        incremental_inflow_m3s, inflow_nonnegativity_slack_m3s, turbined_m3s, spillage_m3s, diverted_outflow_m3s,
        evaporation_m3s,
        withdrawal_m3s + water_withdrawal_violation_pos_m3s - water_withdrawal_violation_neg_m3s AS withdrawn_m3s,
        CASE WHEN travel_hours = 0 THEN 1
            WHEN chronological THEN least(1, greatest(0, (s.hours - travel_hours - start_hour) / b.hours))
            ELSE greatest(0, 1 - travel_hours / s.hours) END AS share_arriving
    FROM hydros JOIN hydro_stages USING (stage_id, hydro_id)
        JOIN blocks b USING (stage_id, block_id) JOIN stages s USING (stage_id)
    WHERE scenario_id BETWEEN $first AND $last
), handed_over (scenario_id, stage_id, hydro_id, kind, hm3) AS (
    SELECT scenario_id, s.stage_id, hydro_id, 'storage_hm3', storage_final_hm3
    FROM plant p JOIN stages s ON s.previous_stage_id = p.stage_id WHERE is_last
    UNION ALL
    SELECT scenario_id, s.stage_id, hydro_id, 'arriving_hm3', in_transit_volume_hm3
    FROM in_transit t JOIN stages s ON s.previous_stage_id = t.stage_id
    WHERE lag = 1 AND scenario_id BETWEEN $first AND $last
    UNION ALL
    SELECT scenario_id, stage_id, entity_id, kind, value FROM initial_state, scenario_summary, stages
    WHERE lag <= 1 AND previous_stage_id IS NULL AND scenario_id BETWEEN $first AND $last
), periods AS (
    SELECT stage_id, hydro_id, chronological AND coalesce(late, 0) = 0 AS by_block
    FROM hydro_stages JOIN stages USING (stage_id) LEFT JOIN (
        SELECT stage_id, outflow_to_id AS hydro_id, max(travel_hours) AS late FROM hydro_stages GROUP BY ALL
    ) USING (stage_id, hydro_id)
), terms (scenario_id, stage_id, block_id, hydro_id, gain, size) AS (
    SELECT scenario_id, stage_id, block_id, hydro_id,
        -hm3_per_m3s * (turbined_m3s + spillage_m3s + diverted_outflow_m3s + evaporation_m3s)
            + hm3_per_m3s * inflow_nonnegativity_slack_m3s
            + if(by_block OR is_first, storage_initial_hm3, 0) - if(by_block OR is_last, storage_final_hm3, 0),
        greatest(storage_initial_hm3, storage_final_hm3,
            hm3_per_m3s * greatest(turbined_m3s, spillage_m3s, diverted_outflow_m3s, abs(evaporation_m3s)))
    FROM plant JOIN periods USING (stage_id, hydro_id)
    UNION ALL
    SELECT scenario_id, stage_id, block_id, inflow_to_id, hm3_per_m3s * (incremental_inflow_m3s - withdrawn_m3s),
        hm3_per_m3s * greatest(abs(incremental_inflow_m3s), abs(withdrawn_m3s))
    FROM plant
    UNION ALL
    SELECT scenario_id, stage_id, block_id, outflow_to_id,
        hm3_per_m3s * (turbined_m3s + spillage_m3s) * share_arriving AS hm3, hm3 FROM plant
    UNION ALL
    SELECT scenario_id, stage_id, block_id, diversion_to_id, hm3_per_m3s * diverted_outflow_m3s AS hm3, hm3
    FROM plant WHERE diversion_to_id IS NOT NULL
    UNION ALL
    -- The initial state lists water in transit by the plant that sent it, and the results by the one it is going to.
    SELECT scenario_id, stage_id, NULL, if(kind = 'arriving_hm3', inflow_to_id, outflow_to_id), hm3, hm3
    FROM handed_over JOIN hydro_stages USING (stage_id, hydro_id)
    WHERE kind = 'arriving_hm3' OR kind = 'in_transit_hm3' AND travel_hours > 0
    UNION ALL
    SELECT scenario_id, stage_id, block_id, if(sign > 0, destination_hydro_id, source_hydro_id),
        sign * 0.0036 * hours * pumped_flow_m3s, 0.0036 * hours * pumped_flow_m3s
    FROM pumping_stations JOIN pumping_station_info USING (pumping_station_id)
        JOIN blocks USING (stage_id, block_id), (VALUES (1), (-1)) AS sides (sign)
    WHERE scenario_id BETWEEN $first AND $last
), balances (scenario_id, stage_id, block_id, hydro_id, residual, size) AS (
    SELECT scenario_id, stage_id, if(by_block, block_id, NULL), hydro_id, sum(gain), max(size)
    FROM terms JOIN periods USING (stage_id, hydro_id)
    GROUP BY ALL
    UNION ALL
    -- A stage must also start with the water that the one before it left.
    SELECT scenario_id, stage_id, NULL, hydro_id, storage_initial_hm3 - hm3, greatest(storage_initial_hm3, hm3)
    FROM plant JOIN handed_over USING (scenario_id, stage_id, hydro_id) WHERE is_first AND kind = 'storage_hm3'
)
SELECT coalesce(abs(residual) / greatest(size, $least_size), 'infinity') AS relative,
    residual, scenario_id, stage_id, block_id, hydro_id, name
FROM balances JOIN hydro_info USING (hydro_id)
ORDER BY relative DESC, scenario_id, stage_id, hydro_id
LIMIT 1
