-- The newest 100 hours whose reading was replaced: what was reported, what is used, and why.
SELECT series, local_time, flag, reported_mw, load_mw AS replacement_mw
FROM load_hourly
WHERE flag IS NOT NULL
ORDER BY hour_start DESC, series
LIMIT 100;
