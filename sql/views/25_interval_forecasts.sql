-- As IntervalShape.quantiles_mw in stlf_core/models/intervals.py. `score` is the level's standard normal quantile.
CREATE OR REPLACE MACRO store.interval_quantile(hourly_mw, median_mw, score, offset_mw, growth, noise_mw, is_never_negative) AS
    list_max([
        median_mw + offset_mw + sign(score) * sqrt(pow(growth * (hourly_mw - median_mw), 2) + pow(noise_mw * score, 2)),
        CASE WHEN is_never_negative AND hourly_mw IS NOT NULL THEN least(hourly_mw, 0) END
    ]);

-- The rows of a view of hourly forecasts, divided by the shapes of the interval that is set.
CREATE OR REPLACE MACRO store.divided(hourly_view) AS TABLE
WITH shapes AS (
    -- Offsets are stored in single precision, so their mean is taken out again.
    SELECT
        * EXCLUDE offsets_mw,
        len(offsets_mw) AS intervals,
        unnest(offsets_mw)::DOUBLE - list_avg(offsets_mw::DOUBLE[]) AS offset_mw,
        generate_subscripts(offsets_mw, 1) - 1 AS position
    FROM store.interval_shapes
    WHERE len(offsets_mw) = (SELECT 60 // any_value(value::INTEGER) FROM store.facts WHERE key = 'interval_minutes')
)
SELECT
    series,
    model,
    origin,
    run_id,
    lead_hours,
    target_time AS hour_start,
    target_time + to_minutes(60 // intervals * position) AS interval_start,
    offset_mw,
    forecast_mw + offset_mw AS interval_mw,
    CASE WHEN lead_hours = 1 THEN 1 + 0.8 * ((position + 0.5) / intervals - 0.5) ELSE 1 END AS growth,
    store.interval_quantile(q05, q50, -1.644854, offset_mw, growth, noise_mw, is_never_negative) AS q05,
    store.interval_quantile(q10, q50, -1.281552, offset_mw, growth, noise_mw, is_never_negative) AS q10,
    store.interval_quantile(q25, q50, -0.674490, offset_mw, growth, noise_mw, is_never_negative) AS q25,
    store.interval_quantile(q50, q50, 0.000000, offset_mw, growth, noise_mw, is_never_negative) AS q50,
    store.interval_quantile(q75, q50, 0.674490, offset_mw, growth, noise_mw, is_never_negative) AS q75,
    store.interval_quantile(q90, q50, 1.281552, offset_mw, growth, noise_mw, is_never_negative) AS q90,
    store.interval_quantile(q95, q50, 1.644854, offset_mw, growth, noise_mw, is_never_negative) AS q95,
    is_interpolated,
    fallback_reason
FROM shapes
JOIN query_table(hourly_view) USING (series, model, origin, run_id, target_time);

CREATE OR REPLACE VIEW interval_forecasts AS
SELECT
    series, model, origin, interval_start AS target_time, wall_clock(interval_start) AS local_time, lead_hours,
    interval_mw AS forecast_mw, q05, q10, q25, q50, q75, q90, q95, is_interpolated, fallback_reason, hour_start, run_id
FROM store.divided('forecasts');

CREATE OR REPLACE VIEW latest_interval_forecast AS
WITH own AS (
    -- The hour holds every adjustment already. One in percent also scales the shape, and a total follows its members.
    SELECT series, interval_start, offset_mw * add_pct / 100 AS mw
    FROM store.divided('latest_forecast')
    JOIN store.overrides ON name = series AND hour_start BETWEEN first_hour AND last_hour
    WHERE action = 'adjust' AND withdrawn_at IS NULL
), scaled AS (
    SELECT series, interval_start, sum(mw) AS mw
    FROM (FROM own UNION ALL SELECT total, interval_start, mw FROM own JOIN store.totals ON member = series)
    GROUP BY series, interval_start
)
SELECT
    series,
    interval_start AS target_time,
    wall_clock(interval_start) AS local_time,
    interval_mw + coalesce(mw, 0) AS forecast_mw,
    q05 + coalesce(mw, 0) AS q05,
    q10 + coalesce(mw, 0) AS q10,
    q25 + coalesce(mw, 0) AS q25,
    q50 + coalesce(mw, 0) AS q50,
    q75 + coalesce(mw, 0) AS q75,
    q90 + coalesce(mw, 0) AS q90,
    q95 + coalesce(mw, 0) AS q95,
    is_interpolated,
    fallback_reason,
    adjustment_mw + coalesce(mw, 0) AS adjustment_mw,
    model,
    origin,
    hour_start
FROM store.divided('latest_forecast')
JOIN (SELECT series, target_time AS hour_start, adjustment_mw FROM latest_forecast) USING (series, hour_start)
LEFT JOIN scaled USING (series, interval_start);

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
COMMENT ON COLUMN latest_interval_forecast.is_interpolated IS 'The series had no interval readings in the last four weeks, so this is a smooth curve with the hour''s bands';
COMMENT ON COLUMN latest_interval_forecast.fallback_reason IS 'Why this hour is not the model''s normal forecast; NULL if it is';
COMMENT ON COLUMN latest_interval_forecast.adjustment_mw IS 'Added by operators (MW)';
COMMENT ON COLUMN latest_interval_forecast.model IS 'Name of the model';
COMMENT ON COLUMN latest_interval_forecast.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN latest_interval_forecast.hour_start IS 'Start of the hour that holds the interval';

COMMENT ON VIEW interval_forecasts IS 'The published vintages of forecasts by the quarter or half hour, without adjustments. One row for each series, origin and interval';
COMMENT ON COLUMN interval_forecasts.series IS 'Name of the load series';
COMMENT ON COLUMN interval_forecasts.target_time IS 'Start of the interval (time with zone)';
COMMENT ON COLUMN interval_forecasts.local_time IS 'Start of the interval on the workspace''s wall clock';
COMMENT ON COLUMN interval_forecasts.forecast_mw IS 'Forecast mean load in the interval (MW). An hour''s intervals average to its forecast';
COMMENT ON COLUMN interval_forecasts.q05 IS 'Load that has a 5% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN interval_forecasts.q10 IS 'Load that has a 10% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN interval_forecasts.q25 IS 'Load that has a 25% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN interval_forecasts.q50 IS 'Load that has a 50% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN interval_forecasts.q75 IS 'Load that has a 75% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN interval_forecasts.q90 IS 'Load that has a 90% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN interval_forecasts.q95 IS 'Load that has a 95% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN interval_forecasts.is_interpolated IS 'The series had no interval readings in the last four weeks, so this is a smooth curve with the hour''s bands';
COMMENT ON COLUMN interval_forecasts.fallback_reason IS 'Why this hour is not the model''s normal forecast; NULL if it is';
COMMENT ON COLUMN interval_forecasts.model IS 'Name of the model';
COMMENT ON COLUMN interval_forecasts.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN interval_forecasts.hour_start IS 'Start of the hour that holds the interval';
COMMENT ON COLUMN interval_forecasts.lead_hours IS 'Lead of the hour that holds the interval; 1 is the hour that starts at the origin';
COMMENT ON COLUMN interval_forecasts.run_id IS 'The run that issued it; see runs';
