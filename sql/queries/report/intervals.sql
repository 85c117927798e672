-- Load up to the origin, and the forecast from today on. `place` counts intervals.
SELECT * EXCLUDE target_time, (epoch_ms(target_time) - {start_ms}) * $intervals // 3600000 AS place
FROM (
    SELECT series, interval_start AS target_time, load_mw, nullif(flag, 'hourly') AS flag FROM load_intervals
    WHERE interval_start >= $week_ago AND interval_start < $origin AND series {chosen}
)
FULL JOIN (
    SELECT series, target_time, forecast_mw, q05, q10, q90, q95, adjustment_mw, is_interpolated
    FROM latest_interval_forecast WHERE hour_start >= $today AND hour_start < $stop AND series {chosen}
) USING (series, target_time)
ORDER BY series, place
