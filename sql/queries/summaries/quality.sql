-- The events of run $1 by check, and the readings flagged from $2 to $3.
SELECT severity, check_name, count(*) AS count, count(DISTINCT series) AS series, min(message) AS example
FROM store.quality_events WHERE run_id = $1 GROUP BY ALL
UNION ALL
SELECT 'warning', flag, count(*), count(DISTINCT name), min(name || ': ' || variable)
FROM store.hours WHERE flag IS NOT NULL AND hour_start >= $2 AND hour_start < $3 GROUP BY ALL
ORDER BY ALL
