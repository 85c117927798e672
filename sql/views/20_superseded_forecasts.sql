CREATE OR REPLACE VIEW superseded_forecasts AS
SELECT
    series, model, origin, target_time, lead_hours, forecast_mw, q05, q10, q25, q50, q75, q90, q95,
    peak_chance, fallback_reason, is_published, run_id, superseded_at, superseded_by, wall_clock(target_time) AS local_time
FROM store.superseded_forecasts;

COMMENT ON VIEW superseded_forecasts IS 'Forecasts that --reissue replaced. One row for each series, model, origin, hour and run';
COMMENT ON COLUMN superseded_forecasts.series IS 'Name of the load series';
COMMENT ON COLUMN superseded_forecasts.model IS 'Name of the model';
COMMENT ON COLUMN superseded_forecasts.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN superseded_forecasts.target_time IS 'Start of the forecast hour (time with zone)';
COMMENT ON COLUMN superseded_forecasts.lead_hours IS '1 for the hour that starts at the origin (hours)';
COMMENT ON COLUMN superseded_forecasts.forecast_mw IS 'Forecast mean load in the hour (MW)';
COMMENT ON COLUMN superseded_forecasts.q05 IS 'Load that has a 5% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN superseded_forecasts.q10 IS 'Load that has a 10% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN superseded_forecasts.q25 IS 'Load that has a 25% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN superseded_forecasts.q50 IS 'Load that has a 50% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN superseded_forecasts.q75 IS 'Load that has a 75% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN superseded_forecasts.q90 IS 'Load that has a 90% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN superseded_forecasts.q95 IS 'Load that has a 95% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN superseded_forecasts.peak_chance IS 'Chance that this hour is the peak of its local day, as judged at the origin (0 to 1)';
COMMENT ON COLUMN superseded_forecasts.fallback_reason IS 'Why this hour is not the model''s normal forecast; NULL if it is';
COMMENT ON COLUMN superseded_forecasts.is_published IS 'It came from the model that latest_forecast showed at the time';
COMMENT ON COLUMN superseded_forecasts.run_id IS 'The run that issued it; see runs';
COMMENT ON COLUMN superseded_forecasts.superseded_at IS 'Real time at which it was replaced';
COMMENT ON COLUMN superseded_forecasts.superseded_by IS 'The run that replaced it; see runs';
COMMENT ON COLUMN superseded_forecasts.local_time IS 'Start of the hour on the workspace''s wall clock';
