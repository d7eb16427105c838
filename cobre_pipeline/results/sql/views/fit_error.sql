{% from "weights.sql" import mean %}
-- By plant; each set of planes weighs as much as the stages that use it.
SELECT hydro_id, h.name AS hydro, string_agg(DISTINCT method, ', ' ORDER BY method) AS method,
    max(planes) AS planes, min(kappa) AS kappa, max(capacity_mw) AS capacity_mw,
    {{ mean("mean_error_mw", "len(stage_ids)") }} AS mean_error_mw,
    {{ mean("signed_error_mw", "len(stage_ids)") }} AS signed_error_mw,
    max(worst_over_mw) AS worst_over_mw, max(worst_under_mw) AS worst_under_mw,
    {{ mean("error_percent", "len(stage_ids)") }} AS error_percent,
    {{ mean("nonconcave_percent", "len(stage_ids)") }} AS nonconcave_percent
FROM fpha_fit_report JOIN hydro_info h USING (hydro_id)
GROUP BY hydro_id, h.name
ORDER BY hydro_id
