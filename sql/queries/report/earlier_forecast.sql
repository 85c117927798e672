SELECT series, (epoch_ms(target_time) - {start_ms}) // 3600000 AS place, arg_max(forecast_mw, origin) AS earlier_mw
FROM store.forecasts
SEMI JOIN (FROM store.vintages WHERE is_published AND origin >= $start) USING (series, model, origin)
WHERE origin {daily} AND target_time >= $week_ago AND target_time < $origin
    AND series {chosen}
GROUP BY ALL
