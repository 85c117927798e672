-- For each series, the first local date to score again. A changed reading may change the flags of the hours just
-- before it. Dates whose forecasts have expired keep their scores.
CREATE TEMP TABLE due AS
WITH changed AS (
    SELECT name AS series, min(first_hour) - INTERVAL {settle_hours} HOUR AS since
    FROM store.changes
    WHERE change_id > $seen_change AND (variable IN (SELECT unnest($variables)) OR starts_with(variable, 'external:'))
    GROUP BY name
)
SELECT series, is_daily, greatest(wall_clock(since)::DATE, wall_clock(last_target_time)::DATE + 1) AS first_date
FROM changed, store.expired
