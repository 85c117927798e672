CREATE OR REPLACE VIEW validation_results AS
SELECT
    batch_id, source, received_at, suite, expectation, column_name, success, unexpected_count, observed_value,
    severity, check_name, arguments, error
FROM store.validation_results JOIN store.batches USING (batch_id);

COMMENT ON VIEW validation_results IS 'Results of the Great Expectations suites. One row for each batch and expectation';
COMMENT ON COLUMN validation_results.batch_id IS 'Number of the batch; see batches';
COMMENT ON COLUMN validation_results.source IS 'Name of the file or feed';
COMMENT ON COLUMN validation_results.received_at IS 'When the batch was ingested';
COMMENT ON COLUMN validation_results.suite IS 'stlf.KIND for a built-in suite, or the name of one of yours';
COMMENT ON COLUMN validation_results.expectation IS 'Its type, such as expect_column_values_to_be_between; empty for a suite file that cannot be read';
COMMENT ON COLUMN validation_results.column_name IS 'The column tested, or several with commas; NULL for the whole table';
COMMENT ON COLUMN validation_results.success IS 'Whether the batch met the expectation';
COMMENT ON COLUMN validation_results.unexpected_count IS 'Rows that did not meet it; NULL if it does not test single rows';
COMMENT ON COLUMN validation_results.observed_value IS 'What it measured, such as a mean in the column''s unit; NULL if it tests single rows';
COMMENT ON COLUMN validation_results.severity IS 'The expectation''s severity: info, warning or critical';
COMMENT ON COLUMN validation_results.check_name IS 'The name of its failures in quality_events; for a suite of yours, the file';
COMMENT ON COLUMN validation_results.arguments IS 'Its bounds and other arguments (JSON)';
COMMENT ON COLUMN validation_results.error IS 'Why it could not be evaluated; otherwise NULL';
