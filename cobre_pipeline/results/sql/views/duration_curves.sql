-- By bus: the price and the load that are met or passed in each percentage of the time, over all scenarios.
WITH timed AS (
    SELECT bus_id, spot_price, load_mw, probability * hours / (SELECT sum(hours) FROM stages) AS share
    FROM buses JOIN blocks USING (stage_id, block_id) JOIN scenario_summary USING (scenario_id)
), steps AS (SELECT range::INTEGER AS percent_of_time FROM range(101))
{% for column in ("spot_price", "load_mw") %}
, {{ column }}_curve AS (
    SELECT bus_id, percent_of_time, max({{ column }}) AS {{ column }}
    FROM (
        SELECT bus_id, reached, max({{ column }}) AS {{ column }}
        FROM (
            SELECT bus_id, {{ column }}, floor(1e-6 + 100 * sum(share)
                OVER (PARTITION BY bus_id ORDER BY {{ column }} DESC ROWS UNBOUNDED PRECEDING)) AS reached
            FROM timed
        )
        GROUP BY bus_id, reached
    ) JOIN steps ON reached >= percent_of_time
    GROUP BY bus_id, percent_of_time
)
{% endfor %}
SELECT bus_id, name AS bus, percent_of_time, spot_price, load_mw
FROM spot_price_curve JOIN load_mw_curve USING (bus_id, percent_of_time) JOIN bus_info USING (bus_id)
ORDER BY bus_id, percent_of_time
