{# The rows of `violations`, in no order, so that a view can sum them without sorting them first.
Each limit lists its slacks, with the column of hydro_penalties that prices each. #}
{% set limits = [
    ("minimum outflow", "m³/s", {"outflow_slack_below_m3s": "outflow_below"}),
    ("maximum outflow", "m³/s", {"outflow_slack_above_m3s": "outflow_above"}),
    ("minimum turbined flow", "m³/s", {"turbined_slack_m3s": "turbined_below"}),
    ("minimum generation", "MW", {"generation_slack_mw": "generation_below_per_mwh"}),
    ("production planes", "MW", {"fpha_violation_mw": "fpha_violation_per_mwh"}),
    ("minimum storage", "hm³", {"storage_violation_below_hm3": "storage_floor_per_hm3"}),
    ("filling target", "hm³", {"filling_target_violation_hm3": "storage_floor_per_hm3"}),
    ("evaporation", "m³/s",
        {"evaporation_violation_pos_m3s": "evaporation_above", "evaporation_violation_neg_m3s": "evaporation_below"}),
    ("water withdrawal", "m³/s", {
        "water_withdrawal_violation_pos_m3s": "withdrawal_above",
        "water_withdrawal_violation_neg_m3s": "withdrawal_below"}),
    ("water added to inflow", "m³/s", {"inflow_nonnegativity_slack_m3s": "inflow_slack"}),
] %}
{% for limit, unit, prices in limits %}
SELECT scenario_id, stage_id, block_id, 'hydro' AS kind, hydro_id AS entity_id, hydro_info.name AS entity,
    '{{ limit }}' AS limit_name, {{ prices | join(" + ") }} AS amount, '{{ unit }}' AS unit,
    {# A volume is priced once a stage, and repeated in each block's row. #}
    {{ "weight" if unit == "hm³" else "hours" }} * (0
        {%- for slack, price in prices.items() %} + {{ slack }} * coalesce({{ price }}, 0){% endfor %}) AS cost
FROM hydros JOIN hydro_penalties USING (stage_id, hydro_id) JOIN blocks USING (stage_id, block_id)
    JOIN hydro_info USING (hydro_id)
WHERE {{ prices | join(" + ") }} > 1e-6
UNION ALL
{% endfor %}
SELECT scenario_id, stage_id, block_id, 'constraint', constraint_id, name, 'generic constraint', abs(slack_value), '',
    slack_cost
FROM generic_violations JOIN constraint_info USING (constraint_id)
WHERE abs(slack_value) > 1e-6
