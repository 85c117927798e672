SELECT
    series, (epoch_ms(target_time) - {start_ms}) // 3600000 AS place, f.forecast_mw, q05, q10, q90, q95, peak_chance, fallback_reason,
    adjustment_reason, base_mw, calendar_mw, weather_mw, recent_mw, f.adjustment_mw
FROM latest_forecast AS f JOIN forecast_explanation USING (series, target_time)
WHERE target_time >= $today AND target_time < $stop AND series {chosen}
