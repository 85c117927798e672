-- The unflagged load of the dates that are due, once for the daily vintages and once for the hourly.
CREATE TEMP TABLE actuals AS
SELECT series, hour_start AS target_time, is_daily, local_time::DATE AS date, load_mw
FROM load_hourly JOIN due USING (series)
WHERE hour_start >= $since AND flag IS NULL AND local_time::DATE >= first_date
