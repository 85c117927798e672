CREATE OR REPLACE VIEW forecast_explanation AS
WITH parts AS (
    SELECT
        series,
        target_time,
        coalesce(parts_mw['calendar'], 0) AS calendar_mw,
        coalesce(parts_mw['weather'], 0) AS weather_mw,
        coalesce(parts_mw['recent'], 0) AS recent_mw
    FROM store.published
)
SELECT
    series, target_time, local_time, forecast_mw,
    model_forecast_mw - calendar_mw - weather_mw - recent_mw AS base_mw,
    calendar_mw, weather_mw, recent_mw, adjustment_mw, origin
FROM latest_forecast
JOIN parts USING (series, target_time);

COMMENT ON VIEW forecast_explanation IS 'Why the latest forecast is what it is: five parts that add up to it. One row for each series and hour';
COMMENT ON COLUMN forecast_explanation.series IS 'Name of the load series';
COMMENT ON COLUMN forecast_explanation.target_time IS 'Start of the forecast hour (time with zone)';
COMMENT ON COLUMN forecast_explanation.local_time IS 'Start of the hour on the workspace''s wall clock';
COMMENT ON COLUMN forecast_explanation.forecast_mw IS 'The published forecast (MW)';
COMMENT ON COLUMN forecast_explanation.base_mw IS 'The usual load at this hour, and anything the model does not break down (MW)';
COMMENT ON COLUMN forecast_explanation.calendar_mw IS 'Effect of the weekday and of holidays (MW)';
COMMENT ON COLUMN forecast_explanation.weather_mw IS 'Effect of the weather (MW)';
COMMENT ON COLUMN forecast_explanation.recent_mw IS 'Correction from the newest load (MW)';
COMMENT ON COLUMN forecast_explanation.adjustment_mw IS 'Added by operators (MW)';
COMMENT ON COLUMN forecast_explanation.origin IS 'The moment the forecast was made from; load is known up to it';
