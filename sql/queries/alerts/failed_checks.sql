-- Validation warnings of stored batches. A batch and its events are stored in one transaction, so their times are
-- equal. Readings that are merely absent are left to other alerts.
SELECT source, message, raised_at, last_hour, run_id, check_name
FROM store.quality_events AS events
SEMI JOIN store.batches
    ON batches.source = events.source AND received_at = raised_at AND quarantine_reason IS NULL
WHERE severity = 'warning' AND check_name NOT IN ('reading', 'missing_values', 'missing_intervals', 'broken_suite')
