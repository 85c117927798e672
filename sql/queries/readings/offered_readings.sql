-- One variable of a batch. A lone load reading cannot show its interval, so it takes the series' own, if that fits its stamp.
SELECT
    incoming.name::VARCHAR AS name,
    start,
    '-infinity'::TIMESTAMPTZ AS issued_at,
    CASE
        WHEN $variable <> 'load_mw' THEN 0
        WHEN incoming.interval_s > 0 THEN incoming.interval_s
        ELSE gcd(coalesce(spans.interval_s, 3600), epoch_ms(start) // 1000 - {phase_s})
    END::INTEGER AS interval_s,
    value
FROM incoming
LEFT JOIN (FROM store.spans WHERE variable = $variable AND NOT is_forecast) AS spans USING (name)
WHERE NOT isnan(value)
