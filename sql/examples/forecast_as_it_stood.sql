-- The published forecast as it stood at a given time, beside the load that followed.
-- The time is a day before the newest forecast. For your own, write: SELECT TIMESTAMPTZ '2024-03-01 06:00+01' AS moment
WITH given AS (
    SELECT greatest(max(origin) - INTERVAL 24 HOUR, min(origin)) AS moment FROM forecasts WHERE is_published
), newest AS (
    SELECT series, max(origin) AS origin FROM forecasts, given WHERE is_published AND origin <= moment GROUP BY series
)
SELECT
    f.series,
    wall_clock(origin) AS made_at,
    wall_clock(target_time) AS local_time,
    forecast_mw,
    q10,
    q90,
    load_mw
FROM forecasts AS f
JOIN newest USING (series, origin)
LEFT JOIN load_hourly AS l ON l.series = f.series AND hour_start = target_time
WHERE is_published
ORDER BY f.series, target_time;
