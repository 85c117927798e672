WITH days AS (
    SELECT series, date, day_type FROM series_calendar
    WHERE date BETWEEN wall_clock($start)::DATE AND wall_clock($today)::DATE AND series {chosen}
), actual AS (
    SELECT series, hour_start AS target_time, hour(local_time) AS hour, day_type, load_mw
    FROM load_hourly JOIN days USING (series)
    WHERE date = local_time::DATE AND hour_start >= $start AND hour_start < $today AND flag IS NULL AND series {chosen}
)
SELECT
    series, model, hour, day_type, count(*) AS hours, avg(abs(forecast_mw - load_mw)) AS mae,
    CASE WHEN min(load_mw) > 0 THEN 100 * avg(abs(forecast_mw / load_mw - 1)) END AS mape
FROM store.forecasts
JOIN actual USING (series, target_time)
WHERE origin {daily} AND lead_hours <= 24
GROUP BY GROUPING SETS ((series, model, hour), (series, model, day_type))
ORDER BY hour, day_type
