CREATE OR REPLACE VIEW load_intervals AS
WITH own AS (
    -- Rows outside a series' span are left from readings that were undone.
    FROM store.intervals
    SEMI JOIN (FROM store.spans WHERE variable = 'load_mw' AND interval_s IS NOT NULL)
        ON name = series AND hour_start BETWEEN first_hour AND last_hour
), summed AS (
    SELECT
        total AS series,
        hour_start,
        minute,
        CASE WHEN count(reported) = count(*) THEN sum(reported) END AS reported,
        sum(value) AS value,
        max(flag) AS flag
    FROM own
    JOIN store.totals ON member = own.series
    SEMI JOIN (FROM store.spans WHERE variable = 'load_mw' AND interval_s IS NULL) AS spans
        ON name = total AND hour_start <= last_hour
    GROUP BY total, hour_start, minute
)
SELECT
    series,
    hour_start + to_minutes(minute) AS interval_start,
    wall_clock(interval_start) AS local_time,
    reported AS reported_mw,
    value AS load_mw,
    coalesce(flag, CASE WHEN reported IS NULL THEN 'hourly' END) AS flag
FROM (FROM own UNION ALL FROM summed);

COMMENT ON VIEW load_intervals IS 'Load by the quarter or half hour, if interval_minutes is set. One row for each series and interval';
COMMENT ON COLUMN load_intervals.series IS 'Name of the load series';
COMMENT ON COLUMN load_intervals.interval_start IS 'Start of the interval (time with zone)';
COMMENT ON COLUMN load_intervals.local_time IS 'Start of the interval on the workspace''s wall clock';
COMMENT ON COLUMN load_intervals.reported_mw IS 'Mean of the readings in the interval (MW); NULL if it has none of its own';
COMMENT ON COLUMN load_intervals.load_mw IS 'The reading, or its replacement (MW)';
COMMENT ON COLUMN load_intervals.flag IS 'Why it was replaced, as in load_hourly, or hourly where only the hour was read; NULL if it was not';
