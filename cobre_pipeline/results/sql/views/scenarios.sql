-- By scenario. A replay of history is named by its year.
SELECT scenario_id, {{ "coalesce(history_year, scenario_id)" if replays else "scenario_id" }}::VARCHAR AS scenario,
    probability, total_cost
FROM scenario_summary
ORDER BY scenario_id
