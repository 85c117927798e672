-- Each series' five worst days, by the error of the forecast that stood when the day began.
WITH day_ahead AS (
    SELECT series, target_time AS hour_start, arg_max(forecast_mw, origin) AS forecast_mw
    FROM forecasts
    WHERE is_published AND wall_clock(origin) <= wall_clock(target_time)::DATE
    GROUP BY ALL
)
SELECT
    series,
    date,
    coalesce(holiday_name, day_type) AS day,
    count(*) AS hours_scored,
    avg(abs(forecast_mw - load_mw)) AS mae_mw,
    avg(forecast_mw - load_mw) AS bias_mw,
    max(load_mw) AS peak_mw
FROM day_ahead
JOIN load_hourly USING (series, hour_start)
JOIN series_calendar USING (series)
WHERE date = local_time::DATE AND flag IS NULL  -- a replaced reading is no test of a forecast
GROUP BY series, date, day
QUALIFY row_number() OVER (PARTITION BY series ORDER BY mae_mw DESC) <= 5
ORDER BY series, mae_mw DESC;
