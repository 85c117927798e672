-- For each series, the earliest stored date that the new calendars describe otherwise. The workspace's has no region.
WITH old_days AS (
    FROM store.regional_calendars UNION ALL BY NAME FROM store.calendar
), regions AS (
    SELECT name AS series, old.region AS old_region, new.region AS new_region
    FROM store.spans
    LEFT JOIN store.series_regions AS old ON old.series = name
    LEFT JOIN new_regions AS new ON new.series = name
    WHERE variable = 'load_mw' AND NOT is_forecast
), changes AS (
    SELECT old_region, new_region, min(old.date) AS date
    FROM (SELECT DISTINCT old_region, new_region FROM regions)
    JOIN old_days AS old ON old.region IS NOT DISTINCT FROM old_region
    JOIN new_days AS new ON new.region IS NOT DISTINCT FROM new_region AND new.date = old.date
    WHERE (old.day_type, old.holiday_name, old.event_name, old.is_bridge_day, old.is_day_off)
        IS DISTINCT FROM (new.day_type, new.holiday_name, new.event_name, new.is_bridge_day, new.is_day_off)
    GROUP BY ALL
)
SELECT date, list(series)
FROM regions
JOIN changes ON regions.old_region IS NOT DISTINCT FROM changes.old_region
    AND regions.new_region IS NOT DISTINCT FROM changes.new_region
GROUP BY date
