CREATE OR REPLACE VIEW forecast_parts AS
SELECT
    series, model, origin, target_time, unnest(map_keys(parts_mw)) AS part, unnest(map_values(parts_mw)) AS part_mw,
    wall_clock(target_time) AS local_time
FROM store.forecasts;

COMMENT ON VIEW forecast_parts IS 'The parts of each model''s forecast, which add up to it. One row for each series, model, origin, hour and part';
COMMENT ON COLUMN forecast_parts.series IS 'Name of the load series';
COMMENT ON COLUMN forecast_parts.model IS 'Name of the model';
COMMENT ON COLUMN forecast_parts.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN forecast_parts.target_time IS 'Start of the forecast hour (time with zone)';
COMMENT ON COLUMN forecast_parts.part IS 'Name of the part, such as nominal, type or residual';
COMMENT ON COLUMN forecast_parts.part_mw IS 'Its contribution (MW)';
COMMENT ON COLUMN forecast_parts.local_time IS 'Start of the hour on the workspace''s wall clock';
