CREATE OR REPLACE VIEW calendar AS
SELECT date, day_type, holiday_name IS NOT NULL AS is_holiday, holiday_name, is_bridge_day, is_day_off, event_name
FROM store.calendar;

COMMENT ON VIEW calendar IS 'Holidays and day types. One row for each local date';
COMMENT ON COLUMN calendar.date IS 'Local date';
COMMENT ON COLUMN calendar.day_type IS 'holiday, weekday, or the name of a weekend day or of the day after the weekend';
COMMENT ON COLUMN calendar.is_holiday IS 'A public or customary holiday, its substitute day, or a holiday added in the settings';
COMMENT ON COLUMN calendar.holiday_name IS 'Name of the holiday; NULL on other days';
COMMENT ON COLUMN calendar.is_bridge_day IS 'A lone working day between a holiday and another day off';
COMMENT ON COLUMN calendar.is_day_off IS 'A weekend day or a holiday';
COMMENT ON COLUMN calendar.event_name IS 'Name of an event from the settings, such as a school holiday; NULL on other days';
