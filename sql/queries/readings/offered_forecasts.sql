-- One variable of a batch of forecasts, whose starts are whole hours.
SELECT
    name::VARCHAR AS name,
    start,
    issued_at,
    0 AS interval_s,
    round(avg(value), 9) AS value
FROM incoming
WHERE NOT isnan(value)
GROUP BY ALL
ORDER BY ALL
