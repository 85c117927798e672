SELECT series, (epoch_ms(target_time) - {start_ms}) // 3600000 AS place, model, arg_max(forecast_mw, issued_at) AS mw
FROM outside_forecasts
WHERE target_time >= $origin AND target_time < $stop AND issued_at <= $origin AND series {chosen}
GROUP BY ALL
