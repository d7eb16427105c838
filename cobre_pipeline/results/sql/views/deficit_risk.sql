{% from "weights.sql" import mean, share %}
-- By stage and bus. Less than a watt is the solver's rounding, not a deficit.
SELECT stage_id, start_date, bus_id, bus, {{ share("deficit_mw > 1e-6", "s.probability") }} AS probability,
    {{ mean("deficit_mw", "s.probability") }} AS mean_deficit_mw, max(deficit_mw) AS worst_deficit_mw,
    {{ mean("load_mw", "s.probability") }} AS mean_load_mw
FROM bus_prices JOIN scenario_summary s USING (scenario_id)
GROUP BY stage_id, start_date, bus_id, bus
ORDER BY stage_id, bus_id
