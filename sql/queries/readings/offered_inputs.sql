-- One variable of a batch of inputs, whose starts are whole hours. A lone date cannot show how long it holds, so it takes
-- the longest step of the stored values before it: 31 days, if they are monthly.
WITH hourly AS (
    SELECT
        name::VARCHAR AS name,
        start,
        coalesce(issued_at, '-infinity') AS issued_at,
        ceil(max(interval_s) / 3600) * 3600 AS interval_s,
        round(avg(value), 9) AS value
    FROM incoming
    WHERE NOT isnan(value)
    GROUP BY ALL
), lone AS (
    SELECT hourly.name, hourly.start, max(stored.interval_s) AS usual_s
    FROM hourly
    JOIN store.inputs AS stored ON stored.variable = $variable AND stored.name = hourly.name
    WHERE hourly.interval_s = 0 AND epoch_ms(hourly.start) - epoch_ms(stored.start) BETWEEN 0 AND 8640000000  -- 100 days
    GROUP BY ALL
)
SELECT name, start, issued_at, coalesce(nullif(interval_s, 0), usual_s, 86400)::INTEGER AS interval_s, value
FROM hourly
LEFT JOIN lone USING (name, start)
ORDER BY ALL
