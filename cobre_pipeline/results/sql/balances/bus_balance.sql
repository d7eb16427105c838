-- The worst power balance of the scenarios $first to $last, from each piece of equipment and the case's network, in MW.
WITH terms (scenario_id, stage_id, block_id, bus_id, mw) AS (
    SELECT scenario_id, stage_id, block_id, bus_id, unnest([deficit_mw, -excess_mw, -load_mw]) FROM buses
    UNION ALL
    SELECT scenario_id, stage_id, block_id, bus_id, generation_mw
    FROM hydros JOIN hydro_buses USING (hydro_id)
    WHERE hydro_id IN (SELECT hydro_id FROM hydro_buses GROUP BY ALL HAVING count(*) = 1)
    UNION ALL
    SELECT scenario_id, stage_id, block_id, bus_id, generation_mw FROM hydro_bus_generation
    WHERE hydro_id NOT IN (SELECT hydro_id FROM hydro_buses GROUP BY ALL HAVING count(*) = 1)
    UNION ALL
    SELECT scenario_id, stage_id, block_id, bus_id, mw FROM ({{ injections }})
), balances AS (
    SELECT scenario_id, stage_id, block_id, bus_id, sum(mw) AS residual, max(abs(mw)) AS size
    FROM terms
    WHERE scenario_id BETWEEN $first AND $last
    GROUP BY ALL
)
SELECT coalesce(abs(residual) / greatest(size, $least_size), 'infinity') AS relative,
    residual, scenario_id, stage_id, block_id, bus_id, name
FROM balances JOIN bus_info USING (bus_id)
ORDER BY relative DESC, scenario_id, stage_id, block_id, bus_id
LIMIT 1
