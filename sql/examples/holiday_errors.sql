-- Errors on each holiday and on bridge days, against all other days.
-- The forecast is the one that stood when the day began.
WITH day_ahead AS (
    SELECT series, target_time AS hour_start, arg_max(forecast_mw, origin) AS forecast_mw
    FROM forecasts
    WHERE is_published AND wall_clock(origin) <= wall_clock(target_time)::DATE
    GROUP BY ALL
)
SELECT
    series,
    coalesce(holiday_name, if(is_bridge_day, 'Bridge days', 'Other days')) AS occasion,
    count(DISTINCT date) AS days,
    if(min(load_mw) > 0, 100 * avg(abs(forecast_mw / load_mw - 1)), NULL) AS mape_pct,
    avg(abs(forecast_mw - load_mw)) AS mae_mw,
    avg(forecast_mw - load_mw) AS bias_mw
FROM day_ahead
JOIN load_hourly USING (series, hour_start)
JOIN series_calendar USING (series)
WHERE date = local_time::DATE AND flag IS NULL
GROUP BY series, occasion
ORDER BY series, mae_mw DESC;
