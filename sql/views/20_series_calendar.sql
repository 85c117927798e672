CREATE OR REPLACE VIEW series_calendar AS
WITH days AS (
    SELECT series.series, days.* FROM series ANTI JOIN store.series_regions USING (series), store.calendar AS days
    UNION ALL BY NAME
    FROM store.series_regions SEMI JOIN series USING (series) JOIN store.regional_calendars USING (region)
)
SELECT series, date, day_type, holiday_name IS NOT NULL AS is_holiday, holiday_name, is_bridge_day, is_day_off, event_name, region
FROM days;

COMMENT ON VIEW series_calendar IS 'The calendar that each series follows. One row for each series and local date';
COMMENT ON COLUMN series_calendar.series IS 'Name of the load series';
COMMENT ON COLUMN series_calendar.date IS 'Local date';
COMMENT ON COLUMN series_calendar.day_type IS 'As in calendar';
COMMENT ON COLUMN series_calendar.is_holiday IS 'As in calendar, for the series'' own region';
COMMENT ON COLUMN series_calendar.holiday_name IS 'Name of the holiday; NULL on other days';
COMMENT ON COLUMN series_calendar.is_bridge_day IS 'A lone working day between a holiday and another day off';
COMMENT ON COLUMN series_calendar.is_day_off IS 'A weekend day or a holiday';
COMMENT ON COLUMN series_calendar.event_name IS 'Name of an event from the settings; NULL on other days';
COMMENT ON COLUMN series_calendar.region IS 'The series'' own holidays setting, such as GB-SCT; NULL if it follows calendar';
