-- By stage, bus and source: the mean over scenarios and hours. What draws power is negative.
SELECT stage_id, g.start_date, bus_id, bus, source, sum(g.mean_mwh) AS mean_mwh, sum(g.mean_mwh) / hours AS mean_mw
FROM block_generation g JOIN stages USING (stage_id)
GROUP BY stage_id, g.start_date, bus_id, bus, source, hours
ORDER BY stage_id, bus_id, source
