CREATE OR REPLACE VIEW undone_readings AS
SELECT batch_id, variable, name, start, nullif(issued_at, '-infinity') AS issued_at, interval_s, value FROM store.undone_readings;

COMMENT ON VIEW undone_readings IS 'What undone batches had stored. One row for each batch and value';
COMMENT ON COLUMN undone_readings.batch_id IS 'The batch that was undone; see batches';
COMMENT ON COLUMN undone_readings.variable IS 'What was measured or forecast, with its unit, such as load_mw';
COMMENT ON COLUMN undone_readings.name IS 'Name of the series or station';
COMMENT ON COLUMN undone_readings.start IS 'Start of the interval, or the moment of an instant reading';
COMMENT ON COLUMN undone_readings.issued_at IS 'When a forecast became available; NULL for a reading';
COMMENT ON COLUMN undone_readings.interval_s IS 'Length of the interval (seconds); 0 for an instant reading or a forecast';
COMMENT ON COLUMN undone_readings.value IS 'The value, in the variable''s unit';
