CREATE OR REPLACE VIEW batches AS
SELECT
    batch_id, kind, source, received_at,
    CASE WHEN quarantine_reason IS NOT NULL THEN 'quarantined' WHEN undone_at IS NULL THEN 'stored' ELSE 'undone' END AS status,
    rows_kept, rows_dropped, quarantine_reason, how_read, priority, new_values, revised_values, undone_at
FROM store.batches;

COMMENT ON VIEW batches IS 'Files and feed replies received. One row for each batch';
COMMENT ON COLUMN batches.batch_id IS 'Number of the batch, in order of arrival';
COMMENT ON COLUMN batches.kind IS 'load, weather, weather-forecast, input, load-forecast, or series-change for a rename, merge or removal; NULL if it could not be told';
COMMENT ON COLUMN batches.source IS 'Name of the file or feed';
COMMENT ON COLUMN batches.received_at IS 'When it was ingested';
COMMENT ON COLUMN batches.status IS 'stored, quarantined or undone';
COMMENT ON COLUMN batches.rows_kept IS 'Rows that passed validation';
COMMENT ON COLUMN batches.rows_dropped IS 'Rows that were empty, repeated or bad';
COMMENT ON COLUMN batches.quarantine_reason IS 'Why the whole batch was refused; NULL if it was stored';
COMMENT ON COLUMN batches.how_read IS 'Layout, zone, stamp convention and unit (JSON)';
COMMENT ON COLUMN batches.priority IS 'Its values prevail over those of a lower priority, whichever came first';
COMMENT ON COLUMN batches.new_values IS 'Values for moments that had none; NULL if it was not counted';
COMMENT ON COLUMN batches.revised_values IS 'Values that replaced a different one; NULL if it was not counted';
COMMENT ON COLUMN batches.undone_at IS 'When it was undone; NULL if it stands';
