CREATE OR REPLACE VIEW outside_forecasts AS
SELECT
    name AS series,
    variable AS model,
    issued_at,
    start AS target_time,
    wall_clock(start) AS local_time,
    arg_max(value, precedence) AS forecast_mw,
    arg_max(batch_id, precedence) AS batch_id
FROM (
    SELECT inputs.*, store.precedence(priority, batch_id) AS precedence
    FROM store.inputs LEFT JOIN store.batches USING (batch_id)
    WHERE starts_with(variable, 'external:')
)
GROUP BY name, variable, issued_at, start;

COMMENT ON VIEW outside_forecasts IS 'Load forecasts from a vendor or a system operator. One row for each series, provider, issue time and hour';
COMMENT ON COLUMN outside_forecasts.series IS 'Name of the load series';
COMMENT ON COLUMN outside_forecasts.model IS 'external:PROVIDER, as in accuracy';
COMMENT ON COLUMN outside_forecasts.issued_at IS 'When it was issued (time with zone)';
COMMENT ON COLUMN outside_forecasts.target_time IS 'Start of the forecast hour (time with zone)';
COMMENT ON COLUMN outside_forecasts.local_time IS 'Start of the hour on the workspace''s wall clock';
COMMENT ON COLUMN outside_forecasts.forecast_mw IS 'Forecast mean load in the hour (MW)';
COMMENT ON COLUMN outside_forecasts.batch_id IS 'The batch that brought it; see batches';
