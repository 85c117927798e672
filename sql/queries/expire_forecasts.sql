-- Notes how far the vintages listed in `old` reached, so that their scores are left alone.
UPDATE store.expired SET last_target_time = greatest(last_target_time, origin + INTERVAL {horizon_hours} HOUR)
FROM (SELECT is_daily, max(origin) AS origin FROM old GROUP BY is_daily) AS newest
WHERE newest.is_daily = expired.is_daily;

DROP TABLE old
