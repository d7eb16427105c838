-- By limit and entity, dearest first: the chance of ever passing it, in how many stages, by how much at worst,
-- and its mean discounted penalty.
WITH totals AS (
    SELECT kind, entity_id, entity, limit_name, unit, scenario_id, stage_id, max(amount) AS worst,
        sum(discount_factor * cost) AS cost, grouping(stage_id) = 1 AS of_scenario
    FROM ({% include "slacks.sql" %}) JOIN stages USING (stage_id)
    GROUP BY kind, entity_id, entity, limit_name, unit, GROUPING SETS (scenario_id, stage_id)
)
SELECT kind, entity_id, entity, limit_name, round(sum(s.probability), 12) AS probability,
    count(*) FILTER (NOT of_scenario) AS stages, min(stage_id) AS first_stage_id, max(worst) AS worst, unit,
    sum(s.probability * cost) AS mean_cost
FROM totals LEFT JOIN scenario_summary s USING (scenario_id)
GROUP BY kind, entity_id, entity, limit_name, unit
ORDER BY mean_cost DESC, kind DESC, entity_id, limit_name
