-- The mean discounted cost by kind. With `end_of_horizon`, the cost of the state left behind, they add up to the total.
WITH means AS (
    SELECT [
        {% for kind in cost_kinds %}sum(probability * discount_factor * c.{{ kind }}_cost), {% endfor %}
        (SELECT sum(probability * (total_cost - discounted_immediate_cost)) FROM scenario_summary)
    ] AS costs
    FROM costs c JOIN scenario_summary USING (scenario_id)
)
SELECT kind, mean_cost
FROM (SELECT unnest({{ cost_kinds + ["end_of_horizon"] }}) AS kind, unnest(costs) AS mean_cost FROM means)
ORDER BY abs(mean_cost) DESC, kind
