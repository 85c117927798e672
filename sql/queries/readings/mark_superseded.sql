-- Of past hours, models see the newest vintage in each whole day of lead. Hourly issues give 24 in each, so the choice is
-- made here once instead of at every run. This finds the rows that gave way to a newer one sooner than is stored.
CREATE TEMP TABLE outdated AS
WITH rivals AS (
    SELECT *, least(floor((epoch_ms(hour_start) - epoch_ms(issued_at)) / 86400000), {last_lead_day}) AS lead_day
    FROM store.weather_forecasts
    WHERE hour_start BETWEEN $first AND $last AND name IN (SELECT unnest($names))
        AND superseded_at >= $first_issue::TIMESTAMPTZ
        AND (issued_at >= $first_issue::TIMESTAMPTZ - INTERVAL 24 HOUR OR lead_day = {last_lead_day})
)
SELECT
    variable, name, hour_start, issued_at, value, batch_id, superseded_at,
    lead(issued_at) OVER same_lead_day AS next_issue
FROM rivals
LEFT JOIN (SELECT batch_id, priority FROM store.batches) USING (batch_id)
WINDOW same_lead_day AS (
    PARTITION BY variable, name, hour_start, lead_day ORDER BY issued_at, store.precedence(priority, batch_id)
)
QUALIFY next_issue < superseded_at
