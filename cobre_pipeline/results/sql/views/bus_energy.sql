-- By scenario, stage and bus. A plant on several buses is split by its turbine capacity on each.
WITH held AS (
    SELECT scenario_id, stage_id, bus_id,
        sum(share * stored_energy_final_mwh) AS stored_energy_mwh,
        sum(share * incremental_inflow_energy_mw) AS inflow_energy_mw
    FROM hydros JOIN blocks USING (stage_id, block_id) JOIN hydro_buses USING (hydro_id)
    WHERE is_last
    GROUP BY ALL
), reference AS (
    SELECT stage_id, bus_id, sum(share * max_stored_energy_mwh) AS max_stored_energy_mwh,
        CASE WHEN count(long_term_energy_mw) = count(*) THEN sum(share * long_term_energy_mw) END
            AS long_term_inflow_energy_mw
    FROM hydro_stages JOIN hydro_buses USING (hydro_id) JOIN long_term_inflows USING (stage_id, hydro_id)
    GROUP BY stage_id, bus_id
)
SELECT scenario_id, stage_id, start_date, bus_id, name AS bus, stored_energy_mwh, max_stored_energy_mwh,
    100 * stored_energy_mwh / nullif(max_stored_energy_mwh, 0) AS stored_energy_percent, inflow_energy_mw,
    stored_energy_mwh / {{ hours_per_month }} AS stored_energy_mw_months, long_term_inflow_energy_mw,
    100 * inflow_energy_mw / nullif(long_term_inflow_energy_mw, 0) AS inflow_energy_percent, scenario
FROM held JOIN reference USING (stage_id, bus_id) JOIN stages USING (stage_id) JOIN bus_info USING (bus_id)
    JOIN scenarios USING (scenario_id)
ORDER BY scenario_id, stage_id, bus_id
