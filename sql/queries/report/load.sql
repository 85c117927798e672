SELECT series, (epoch_ms(hour_start) - {start_ms}) // 3600000 AS place, load_mw, reported_mw, flag FROM load_hourly
WHERE hour_start >= $start AND hour_start < $origin AND series {chosen}
