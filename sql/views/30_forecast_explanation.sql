CREATE OR REPLACE MACRO store.sum_of_parts(parts) AS coalesce(list_sum(list_transform(parts, lambda part: part.value)), 0);

CREATE OR REPLACE VIEW forecast_explanation AS
WITH parts AS (
    SELECT
        series,
        target_time,
        coalesce(parts_mw['calendar'], 0) AS calendar_mw,
        coalesce(parts_mw['weather'], 0) AS weather_mw,
        coalesce(parts_mw['recent'], 0) AS recent_mw,
        list_filter(map_entries(parts_mw), lambda part: starts_with(part.key, 'input:')) AS inputs,
        list_filter(map_entries(parts_mw), lambda part: starts_with(part.key, 'external:')) AS outside_forecasts
    FROM store.published
)
SELECT
    series, target_time, local_time, forecast_mw,
    model_forecast_mw - calendar_mw - weather_mw - recent_mw + solar_mw
        - store.sum_of_parts(inputs) - store.sum_of_parts(outside_forecasts) AS base_mw,
    calendar_mw, weather_mw, recent_mw, adjustment_mw, origin,
    store.sum_of_parts(inputs) AS inputs_mw,
    map_from_entries(list_transform(inputs, lambda part: (part.key[7:], part.value))) AS by_input_mw,
    store.sum_of_parts(outside_forecasts) AS outside_forecasts_mw,
    0 - solar_mw AS solar_effect_mw
FROM latest_forecast
JOIN parts USING (series, target_time);

COMMENT ON VIEW forecast_explanation IS 'Why the latest forecast is what it is: parts that add up to it. One row for each series and hour';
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
COMMENT ON COLUMN forecast_explanation.inputs_mw IS 'Effect of all inputs (MW)';
COMMENT ON COLUMN forecast_explanation.by_input_mw IS 'Effect of each input, as in by_input_mw[''plan''] (MW)';
COMMENT ON COLUMN forecast_explanation.outside_forecasts_mw IS 'Correction from outside forecasts (MW)';
COMMENT ON COLUMN forecast_explanation.solar_effect_mw IS 'Effect of solar generation behind the meter, zero or negative (MW)';
