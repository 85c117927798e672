CREATE OR REPLACE VIEW load_hourly AS
SELECT name AS series, hour_start, wall_clock(hour_start) AS local_time, reported AS reported_mw, value AS load_mw, flag
FROM store.hours
WHERE variable = 'load_mw';

COMMENT ON VIEW load_hourly IS 'Hourly load, as reported and as cleaned. One row for each series and hour';
COMMENT ON COLUMN load_hourly.series IS 'Name of the load series';
COMMENT ON COLUMN load_hourly.hour_start IS 'Start of the hour (time with zone)';
COMMENT ON COLUMN load_hourly.local_time IS 'Start of the hour on the workspace''s wall clock';
COMMENT ON COLUMN load_hourly.reported_mw IS 'Mean of the newest readings in the hour (MW); NULL if there were none';
COMMENT ON COLUMN load_hourly.load_mw IS 'The reported load, or its replacement where flagged (MW)';
COMMENT ON COLUMN load_hourly.flag IS 'Why the reading was replaced: gap, incomplete, spike, dip, stuck, dead, unit_slip, copied or excluded; NULL if nothing was wrong';
