WITH ahead AS (
    SELECT
        series, arg_max(model, origin) AS model, max(origin) AS origin, max(forecast_mw) AS highest_mw,
        count(fallback_reason) AS fallback_hours, count(adjustment_reason) AS adjusted_hours
    FROM latest_forecast WHERE target_time >= $origin GROUP BY series
), by_interval AS (
    SELECT series, max(forecast_mw) AS highest_interval_mw FROM latest_interval_forecast
    WHERE hour_start >= $origin GROUP BY series
), flagged AS (
    SELECT series, count(flag) AS flagged_hours FROM load_hourly
    WHERE hour_start >= $origin - INTERVAL 24 HOUR AND hour_start < $origin AND flag <> 'excluded'
    GROUP BY series
)
SELECT * EXCLUDE highest_interval_mw REPLACE (greatest(highest_mw, highest_interval_mw) AS highest_mw)
FROM ahead LEFT JOIN by_interval USING (series) FULL JOIN flagged USING (series)
