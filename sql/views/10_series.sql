CREATE OR REPLACE VIEW series AS
SELECT
    name AS series,
    name IN (SELECT total FROM store.totals) AS is_total,
    name NOT IN (SELECT series FROM store.disabled_series) AS enabled,
    first_hour,
    last_hour,
    interval_s,
    (SELECT list(member ORDER BY member) FROM store.totals WHERE total = name) AS members
FROM store.spans
WHERE variable = 'load_mw' AND NOT is_forecast;

COMMENT ON VIEW series IS 'One row for each load series. Leave out the totals before adding series up';
COMMENT ON COLUMN series.series IS 'Name of the load series';
COMMENT ON COLUMN series.is_total IS 'It is the sum of other series';
COMMENT ON COLUMN series.enabled IS 'It is forecast; false where the settings say enabled = false';
COMMENT ON COLUMN series.first_hour IS 'Start of its first hour of load (time with zone)';
COMMENT ON COLUMN series.last_hour IS 'Start of its newest hour of load (time with zone)';
COMMENT ON COLUMN series.interval_s IS 'Length of its newest reading (seconds); NULL for a total with no readings of its own';
COMMENT ON COLUMN series.members IS 'The series that a total adds up; NULL for other series';
