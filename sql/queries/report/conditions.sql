WITH ahead AS (
    SELECT
        series, arg_max(model, origin) AS model, max(origin) AS origin, max(forecast_mw) AS highest_mw,
        count(fallback_reason) AS fallback_hours, count(adjustment_reason) AS adjusted_hours
    FROM latest_forecast WHERE target_time >= $origin GROUP BY series
), flagged AS (
    SELECT series, count(flag) AS flagged_hours FROM load_hourly
    WHERE hour_start >= $origin - INTERVAL 24 HOUR AND hour_start < $origin AND flag <> 'excluded'
    GROUP BY series
)
FROM ahead FULL JOIN flagged USING (series)
