-- By scenario, stage and plant: storage at the end of the stage, and mean flows over it.
SELECT scenario_id, stage_id, start_date, hydro_id, h.name AS hydro, h.bus_id,
    max(storage_final_hm3) FILTER (is_last) AS storage_hm3,
    100 * (storage_hm3 - min_storage_hm3) / nullif(max_storage_hm3 - min_storage_hm3, 0) AS useful_storage_percent,
    max(stored_energy_final_mwh) FILTER (is_last) AS stored_energy_mwh,
    sum(weight * incremental_inflow_energy_mw) AS inflow_energy_mw,
    sum(weight * generation_mw) AS generation_mw,
    sum(weight * turbined_m3s) AS turbined_m3s,
    sum(weight * spillage_m3s) AS spillage_m3s, scenario
FROM hydros JOIN blocks USING (stage_id, block_id) JOIN stages USING (stage_id) JOIN hydro_info h USING (hydro_id)
    JOIN scenarios USING (scenario_id)
GROUP BY scenario_id, stage_id, start_date, hydro_id, h.name, h.bus_id, min_storage_hm3, max_storage_hm3, scenario
ORDER BY scenario_id, stage_id, hydro_id
