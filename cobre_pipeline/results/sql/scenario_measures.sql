{# What is compared between runs, for each scenario. It reads only what every release has written. #}
{% from "weights.sql" import mean %}
WITH by_stage AS MATERIALIZED (
    SELECT scenario_id, stage_id, bus_id, sum(load_mw) AS load_mw, sum(deficit_mw) AS deficit_mw,
        coalesce({{ mean("spot_price", "load_mw") }}, avg(spot_price)) AS price,
        100 * sum(stored_energy_mwh) / nullif(sum(max_stored_energy_mwh), 0) AS stored_percent
    FROM bus_prices LEFT JOIN bus_energy USING (scenario_id, stage_id, bus_id)
    GROUP BY GROUPING SETS ((scenario_id, stage_id, bus_id), (scenario_id, stage_id))
), whole AS (
    SELECT scenario_id, bus_id,
        coalesce({{ mean("price", "load_mw * hours") }}, {{ mean("price", "hours") }}) AS price,
        100 * (max(deficit_mw) > 1e-6)::INTEGER AS risk, sum(deficit_mw * hours) AS deficit_mwh,
        {{ mean("stored_percent", "hours") }} AS mean_stored, arg_max(stored_percent, stage_id) AS final_stored
    FROM by_stage JOIN stages USING (stage_id)
    GROUP BY scenario_id, bus_id
), measures (position, measure, unit, stage_id, bus_id, scenario_id, value) AS (
    SELECT 0, 'cost', $currency, NULL::INTEGER, NULL::INTEGER, scenario_id, total_cost FROM scenario_summary
    {% for measure, unit, column in (
        ("spot price", "$currency || '/MWh'", "price"),
        ("risk of any deficit", "'%'", "risk"),
        ("deficit", "'MWh'", "deficit_mwh"),
        ("stored energy", "'% of maximum'", "mean_stored"),
        ("final stored energy", "'% of maximum'", "final_stored"),
    ) %}
    UNION ALL SELECT {{ loop.index }}, '{{ measure }}', {{ unit }}, NULL, bus_id, scenario_id, {{ column }} FROM whole
    {% endfor %}
    {% for kind in ("hydro", "thermal") %}
    UNION ALL SELECT {{ 5 + loop.index }}, '{{ kind }} generation', 'MW', NULL, NULL, scenario_id,
        sum(generation_mwh) / (SELECT sum(hours) FROM stages)
    FROM {{ kind }}s GROUP BY scenario_id
    {% endfor %}
    UNION ALL SELECT 1, 'spot price', $currency || '/MWh', stage_id, bus_id, scenario_id, price FROM by_stage
    UNION ALL SELECT 4, 'stored energy', '% of maximum', stage_id, bus_id, scenario_id, stored_percent FROM by_stage
)
SELECT $run AS run, position, measure, unit, start_date, bus_id, name AS bus, scenario_id, probability,
    value::DOUBLE AS value
FROM measures JOIN scenario_summary USING (scenario_id) LEFT JOIN stages USING (stage_id)
    LEFT JOIN bus_info USING (bus_id)
-- Stages are matched by date, so one that shares its day with another has no match.
WHERE value IS NOT NULL AND (stage_id IS NULL OR start_date IN (SELECT start_date FROM stages GROUP BY ALL HAVING count(*) = 1))
