-- Each day's highest hour in the forecast published from origin $1, for the first $2 series, totals first. A later day
-- that the horizon cuts short is left out, as its peak may be missing.
WITH shown AS (
    SELECT series, series IN (SELECT total FROM store.totals) AS is_total
    FROM store.vintages WHERE origin = $1 AND is_published ORDER BY is_total DESC, series LIMIT $2
)
SELECT
    series,
    strftime(local_time::DATE, '%a %Y-%m-%d') AS day,
    max(forecast_mw) AS peak_mw,
    strftime(arg_max(local_time, forecast_mw), '%H:%M') AS hour,
    arg_max(q10, forecast_mw) AS q10,
    arg_max(q90, forecast_mw) AS q90
FROM latest_forecast JOIN shown USING (series)
WHERE origin = $1
GROUP BY is_total, series, local_time::DATE
HAVING min(lead_hours) = 1 OR max(hour(local_time)) = 23
ORDER BY is_total DESC, series, local_time::DATE
