{% from "weights.sql" import share %}
-- By plant: dispatched generation against the exact function at the same storage and flows, as the scenarios' mean.
WITH totals AS (
    SELECT hydro_id, sum(probability * hours * generation_mw) AS dispatched,
        sum(probability * hours * exact_generation_mw) AS exact,
        sum(probability * hours * abs(generation_mw - exact_generation_mw)) AS error,
        max(abs(generation_mw - exact_generation_mw)) AS worst_error_mw,
        100 * {{ share("below_planes", "probability * hours") }} AS below_planes_percent,
        100 * {{ share("outside_validity", "probability * hours") }} AS outside_validity_percent
    FROM hydros JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
    WHERE exact_generation_mw IS NOT NULL
    GROUP BY hydro_id
)
SELECT hydro_id, name AS hydro, dispatched AS generation_mwh, exact AS exact_generation_mwh, error AS error_mwh,
    100 * (dispatched - exact) / nullif(dispatched, 0) AS gap_percent,
    100 * error / nullif(dispatched, 0) AS error_percent,
    worst_error_mw, below_planes_percent, outside_validity_percent
FROM totals JOIN hydro_info USING (hydro_id)
ORDER BY hydro_id
