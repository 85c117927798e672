-- Feeds that failed at $origin: since that origin, or the one before if they failed there too.
WITH origins AS (SELECT DISTINCT origin FROM store.runs WHERE origin <= $origin ORDER BY origin DESC LIMIT 2)
SELECT source, min(first_hour), arg_max(message, raised_at)
FROM store.quality_events JOIN origins ON origin = first_hour
WHERE check_name = 'feed_down'
GROUP BY source
HAVING max(first_hour) = $origin
