CREATE OR REPLACE VIEW readings AS
WITH received AS (
    SELECT variable, name, start, interval_s, value, batch_id, source, received_at, priority
    FROM store.readings
    JOIN store.batches USING (batch_id)
    -- Undoing the batch between two equal values leaves the second one no revision.
    QUALIFY lag((interval_s, value)) OVER (PARTITION BY variable, name, start, priority ORDER BY batch_id)
        IS DISTINCT FROM (interval_s, value)
)
SELECT
    * EXCLUDE priority,
    row_number() OVER (PARTITION BY variable, name, start ORDER BY batch_id) AS revision,
    priority,
    row_number() OVER (PARTITION BY variable, name, start ORDER BY priority DESC, batch_id DESC) = 1 AS is_current
FROM received;

COMMENT ON VIEW readings IS 'Raw load and weather at their own resolution. One row for each reading and each revision of it';
COMMENT ON COLUMN readings.variable IS 'What was measured, with its unit, such as load_mw';
COMMENT ON COLUMN readings.name IS 'Name of the series or station';
COMMENT ON COLUMN readings.start IS 'Start of the interval, or the moment of an instant reading';
COMMENT ON COLUMN readings.interval_s IS 'Length of the interval (seconds); 0 for an instant reading';
COMMENT ON COLUMN readings.value IS 'The reading, in the variable''s unit';
COMMENT ON COLUMN readings.batch_id IS 'The batch that brought it; see batches';
COMMENT ON COLUMN readings.source IS 'Name of the file or feed';
COMMENT ON COLUMN readings.received_at IS 'When it was ingested';
COMMENT ON COLUMN readings.revision IS '1 for the first value received, 2 for its first revision, and so on';
COMMENT ON COLUMN readings.priority IS 'Priority of its batch';
COMMENT ON COLUMN readings.is_current IS 'It is the value in force: the newest of the highest priority';
