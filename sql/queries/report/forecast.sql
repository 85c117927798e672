SELECT
    series, (epoch_ms(target_time) - {start_ms}) // 3600000 AS place, forecast_mw, q05, q10, q90, q95, peak_chance,
    fallback_reason, adjustment_reason, adjustment_mw
FROM latest_forecast
WHERE target_time >= $today AND target_time < $stop AND series {chosen}
