CREATE OR REPLACE VIEW inputs AS
SELECT
    nullif(name, '*') AS series,
    variable[7:] AS input,
    start,
    nullif(issued_at, '-infinity') AS issued_at,
    arg_max(interval_s, precedence) // 3600 AS hours,
    arg_max(value, precedence) AS value,
    arg_max(batch_id, precedence) AS batch_id
FROM (
    SELECT inputs.*, store.precedence(priority, batch_id) AS precedence
    FROM store.inputs LEFT JOIN store.batches USING (batch_id)
    WHERE starts_with(variable, 'input:')
) AS stored
GROUP BY name, variable, start, stored.issued_at;

COMMENT ON VIEW inputs IS 'Drivers of load, such as a production plan. One row for each series, input, start and issue time';
COMMENT ON COLUMN inputs.series IS 'Name of the load series; NULL if the input is for all';
COMMENT ON COLUMN inputs.input IS 'Name of the input: the header of its column';
COMMENT ON COLUMN inputs.start IS 'Start of the first hour for which the value holds (time with zone)';
COMMENT ON COLUMN inputs.issued_at IS 'When the value became known; NULL if it counts as known in advance';
COMMENT ON COLUMN inputs.hours IS 'How long the value holds (hours)';
COMMENT ON COLUMN inputs.value IS 'The value, in the unit of its file';
COMMENT ON COLUMN inputs.batch_id IS 'The batch that brought it; see batches';
