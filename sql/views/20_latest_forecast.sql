CREATE OR REPLACE VIEW latest_forecast AS
WITH own AS (
    SELECT series, target_time, add_mw + forecast_mw * add_pct / 100 AS mw, reason
    FROM store.published
    JOIN store.overrides ON name = series AND target_time BETWEEN first_hour AND last_hour
    WHERE action = 'adjust' AND withdrawn_at IS NULL
), adjustments AS (
    -- A total follows its members, so that adjusted forecasts still add up.
    SELECT series, target_time, sum(mw) AS mw, string_agg(DISTINCT reason, '; ' ORDER BY reason) AS reason
    FROM (FROM own UNION ALL SELECT total, target_time, mw, reason FROM own JOIN store.totals ON member = series)
    GROUP BY series, target_time
)
SELECT
    series,
    target_time,
    wall_clock(target_time) AS local_time,
    forecast_mw + coalesce(mw, 0) AS forecast_mw,
    q05 + coalesce(mw, 0) AS q05,
    q10 + coalesce(mw, 0) AS q10,
    q25 + coalesce(mw, 0) AS q25,
    q50 + coalesce(mw, 0) AS q50,
    q75 + coalesce(mw, 0) AS q75,
    q90 + coalesce(mw, 0) AS q90,
    q95 + coalesce(mw, 0) AS q95,
    peak_chance,
    fallback_reason,
    published.forecast_mw AS model_forecast_mw,
    coalesce(mw, 0) AS adjustment_mw,
    reason AS adjustment_reason,
    model,
    origin,
    lead_hours,
    run_id,
    greatest(0 - parts_mw['solar'], 0) AS solar_mw
FROM store.published
LEFT JOIN adjustments USING (series, target_time)
WHERE NOT EXISTS (FROM store.disabled_series AS d WHERE d.series = published.series AND published.target_time >= since);

COMMENT ON VIEW latest_forecast IS 'The newest published forecast, with operators'' adjustments. One row for each series and hour, until the series is disabled';
COMMENT ON COLUMN latest_forecast.series IS 'Name of the load series';
COMMENT ON COLUMN latest_forecast.target_time IS 'Start of the forecast hour (time with zone)';
COMMENT ON COLUMN latest_forecast.local_time IS 'Start of the hour on the workspace''s wall clock';
COMMENT ON COLUMN latest_forecast.forecast_mw IS 'Forecast mean load in the hour, adjustments included (MW)';
COMMENT ON COLUMN latest_forecast.q05 IS 'Load that has a 5% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_forecast.q10 IS 'Load that has a 10% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_forecast.q25 IS 'Load that has a 25% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_forecast.q50 IS 'Load that has a 50% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_forecast.q75 IS 'Load that has a 75% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_forecast.q90 IS 'Load that has a 90% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_forecast.q95 IS 'Load that has a 95% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN latest_forecast.peak_chance IS 'Chance that this hour is the peak of its local day, as judged at the origin, without adjustments (0 to 1)';
COMMENT ON COLUMN latest_forecast.fallback_reason IS 'Why this hour is not the model''s normal forecast; NULL if it is';
COMMENT ON COLUMN latest_forecast.model_forecast_mw IS 'The model''s own forecast (MW)';
COMMENT ON COLUMN latest_forecast.adjustment_mw IS 'Added by operators (MW)';
COMMENT ON COLUMN latest_forecast.adjustment_reason IS 'The operators'' reasons; NULL if there is no adjustment';
COMMENT ON COLUMN latest_forecast.model IS 'Name of the model';
COMMENT ON COLUMN latest_forecast.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN latest_forecast.lead_hours IS '1 for the hour that starts at the origin (hours)';
COMMENT ON COLUMN latest_forecast.run_id IS 'The run that issued it; see runs';
COMMENT ON COLUMN latest_forecast.solar_mw IS 'Solar generation behind the meter, already taken off forecast_mw (MW); 0 without a location';
