-- Removes the vintages listed in `old`, and notes how far they reached, so that their scores are left alone.
DELETE FROM store.forecasts WHERE origin IN (SELECT origin FROM old);
DELETE FROM store.vintages WHERE origin IN (SELECT origin FROM old);

UPDATE store.expired SET last_target_time = greatest(last_target_time, origin + INTERVAL {horizon_hours} HOUR)
FROM (SELECT is_daily, max(origin) AS origin FROM old GROUP BY is_daily) AS newest
WHERE newest.is_daily = expired.is_daily;

DROP TABLE old
