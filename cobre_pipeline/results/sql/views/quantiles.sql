{% from "weights.sql" import mean, quantile, ranked %}
-- By stage and bus: the spread of one column of another view over the scenarios.
SELECT stage_id, start_date, bus_id, bus, {{ mean(column) }} AS mean
{% for percent in (5, 25, 50, 75, 95) %}
    , {{ quantile(column, percent / 100) }} AS p{{ "%02d" % percent }}
{% endfor %}
FROM (
    SELECT stage_id, start_date, bus_id, bus, {{ column }}, probability, {{ ranked(column, "stage_id, bus_id") }}
    FROM {{ view }} JOIN scenario_summary USING (scenario_id)
)
GROUP BY stage_id, start_date, bus_id, bus
ORDER BY stage_id, bus_id
