-- As IntervalShape.quantiles_mw in stlf_core/models/intervals.py. `score` is the level's standard normal quantile.
CREATE OR REPLACE MACRO interval_quantile(hourly_mw, median_mw, growth, noise_mw, score) AS
    median_mw + sign(score) * sqrt(pow(growth * (hourly_mw - median_mw), 2) + pow(noise_mw * score, 2));

-- The shapes by interval. Offsets are stored in single precision, so their mean is taken out again.
CREATE OR REPLACE MACRO interval_offsets() AS TABLE
SELECT
    series,
    origin,
    run_id,
    target_time,
    target_time + to_minutes(60 // len(offsets_mw) * (position - 1)) AS interval_start,
    stored_mw - list_avg(offsets_mw::DOUBLE[]) AS offset_mw,
    if(target_time = origin, 1 + 0.8 * ((position - 0.5) / len(offsets_mw) - 0.5), 1) AS growth,
    noise_mw::DOUBLE AS noise_mw,
    is_interpolated
FROM (
    SELECT *, unnest(offsets_mw)::DOUBLE AS stored_mw, generate_subscripts(offsets_mw, 1) AS position
    FROM store.interval_shapes
    SEMI JOIN store.published USING (series, origin, run_id, target_time)
);

CREATE OR REPLACE VIEW latest_interval_forecast AS
SELECT
    series,
    interval_start AS target_time,
    wall_clock(interval_start) AS local_time,
    forecast_mw + offset_mw AS forecast_mw,
    interval_quantile(q05, q50, growth, noise_mw, -1.644854) + offset_mw AS q05,
    interval_quantile(q10, q50, growth, noise_mw, -1.281552) + offset_mw AS q10,
    interval_quantile(q25, q50, growth, noise_mw, -0.674490) + offset_mw AS q25,
    interval_quantile(q50, q50, growth, noise_mw, 0.000000) + offset_mw AS q50,
    interval_quantile(q75, q50, growth, noise_mw, 0.674490) + offset_mw AS q75,
    interval_quantile(q90, q50, growth, noise_mw, 1.281552) + offset_mw AS q90,
    interval_quantile(q95, q50, growth, noise_mw, 1.644854) + offset_mw AS q95,
    is_interpolated,
    fallback_reason,
    adjustment_mw,
    model,
    origin,
    hourly.target_time AS hour_start
FROM latest_forecast AS hourly
JOIN interval_offsets() USING (series, origin, run_id, target_time);

COMMENT ON VIEW latest_interval_forecast IS 'latest_forecast by the quarter or half hour, if interval_minutes is set. One row for each series and interval';
COMMENT ON COLUMN latest_interval_forecast.series IS 'Name of the load series';
COMMENT ON COLUMN latest_interval_forecast.target_time IS 'Start of the interval (time with zone)';
COMMENT ON COLUMN latest_interval_forecast.local_time IS 'Start of the interval on the workspace''s wall clock';
COMMENT ON COLUMN latest_interval_forecast.forecast_mw IS 'Forecast mean load in the interval, adjustments included (MW). An hour''s intervals average to its forecast';
COMMENT ON COLUMN latest_interval_forecast.q05 IS 'Load that has a 5% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_interval_forecast.q10 IS 'Load that has a 10% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_interval_forecast.q25 IS 'Load that has a 25% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_interval_forecast.q50 IS 'Load that has a 50% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_interval_forecast.q75 IS 'Load that has a 75% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_interval_forecast.q90 IS 'Load that has a 90% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_interval_forecast.q95 IS 'Load that has a 95% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_interval_forecast.is_interpolated IS 'The series had no interval readings in the last six weeks, so this is a smooth curve with the hour''s bands';
COMMENT ON COLUMN latest_interval_forecast.fallback_reason IS 'Why this hour is not the model''s normal forecast; NULL if it is';
COMMENT ON COLUMN latest_interval_forecast.adjustment_mw IS 'Added by operators (MW)';
COMMENT ON COLUMN latest_interval_forecast.model IS 'Name of the model';
COMMENT ON COLUMN latest_interval_forecast.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN latest_interval_forecast.hour_start IS 'Start of the hour that holds the interval';
