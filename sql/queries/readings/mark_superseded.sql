-- Of past hours, models see the newest vintage in each whole day of lead. Hourly issues give 24 in each, so the choice is
-- made here once instead of at every run.
UPDATE store.weather_forecasts SET superseded_at = next_issue
FROM (
    SELECT forecasts.rowid AS row_id, lead(issued_at) OVER same_lead_day AS next_issue
    FROM store.weather_forecasts AS forecasts
    LEFT JOIN store.batches USING (batch_id)
    WHERE hour_start BETWEEN $first AND $last AND name IN (SELECT unnest($names))
        AND superseded_at >= $first_issue::TIMESTAMPTZ
    WINDOW same_lead_day AS (
        PARTITION BY variable, name, hour_start, least(floor((epoch_ms(hour_start) - epoch_ms(issued_at)) / 86400000), {last_lead_day})
        ORDER BY issued_at, store.precedence(priority, batch_id)
    )
    QUALIFY next_issue < superseded_at
)
WHERE rowid = row_id
