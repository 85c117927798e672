WITH observed AS (
    SELECT name, hour_start, value FROM store.hours WHERE variable = 'temperature_c' AND name {chosen}
        AND hour_start >= $week_ago AND hour_start < $origin
), expected AS (
    SELECT name, hour_start, arg_max(value, (issued_at, batch_id)) AS value FROM store.weather_forecasts
    WHERE variable = 'temperature_c' AND name {chosen}
        AND hour_start >= $week_ago AND hour_start < $stop AND issued_at <= $as_of GROUP BY ALL
)
SELECT name AS station, (epoch_ms(hour_start) - {start_ms}) // 3600000 AS place, coalesce(observed.value, expected.value) AS temperature_c
FROM observed FULL JOIN expected USING (name, hour_start)
