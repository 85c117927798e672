CREATE OR REPLACE VIEW day_ahead AS
WITH daily_runs AS NOT MATERIALIZED (
    -- A run serves the days that begin at or after its origin, until the next daily run takes over.
    SELECT
        series, model, origin, is_replay,
        wall_clock(origin - INTERVAL 1 SECOND)::DATE + 1 AS first_date,
        lead(first_date, 1, DATE 'infinity') OVER (PARTITION BY series ORDER BY origin, started_at) AS stop_date
    FROM store.vintages
    LEFT JOIN (SELECT run_id, is_replay, started_at FROM store.runs) USING (run_id)
    WHERE is_daily AND is_published
), issued AS NOT MATERIALIZED (
    -- Materialized, it would hold every series even for a query of one.
    SELECT *, wall_clock(target_time) AS local_time, local_time::DATE AS date
    FROM store.forecasts
    JOIN daily_runs USING (series, model, origin)
    WHERE date >= first_date AND date < stop_date
), own AS (
    -- The adjustments in force when the day began. A replayed day has no such moment, so it takes today's.
    SELECT series, target_time, add_mw + forecast_mw * add_pct / 100 AS mw
    FROM issued
    JOIN store.overrides ON name = series AND target_time BETWEEN first_hour AND last_hour
    WHERE action = 'adjust' AND CASE
        WHEN is_replay THEN withdrawn_at IS NULL
        ELSE wall_clock(created_at) < date AND (withdrawn_at IS NULL OR wall_clock(withdrawn_at) >= date)
    END
), adjustments AS (
    SELECT series, target_time, sum(mw) AS mw
    FROM (FROM own UNION ALL SELECT total, target_time, mw FROM own JOIN store.totals ON member = series)
    GROUP BY series, target_time
), submitted AS (
    -- Of several submissions that cover an hour, the last before its day counts.
    SELECT DISTINCT ON (series, target_time)
        series, target_time, local_time, origin, forecast_mw, model_forecast_mw, model_hour_q10 AS q10,
        model_hour_q90 AS q90, fallback_reason, model, name,
        ((epoch(target_time) - epoch(origin)) / 3600 + 1)::INTEGER AS lead_hours
    FROM store.submitted_hours()
    ORDER BY series, target_time, gate DESC, name
), chosen AS (
    SELECT * EXCLUDE model_forecast_mw, forecast_mw - model_forecast_mw AS mw FROM submitted
    UNION ALL BY NAME
    SELECT
        series, target_time, local_time, origin, forecast_mw + coalesce(mw, 0) AS forecast_mw, q10, q90, fallback_reason,
        model, lead_hours, coalesce(mw, 0) AS mw
    FROM issued
    LEFT JOIN adjustments USING (series, target_time)
    ANTI JOIN submitted USING (series, target_time)
    WHERE NOT EXISTS (FROM store.disabled_series AS d WHERE d.series = issued.series AND issued.target_time >= since)
), actuals AS (
    SELECT series, hour_start AS target_time, load_mw AS actual_mw FROM load_hourly WHERE flag IS NULL
)
SELECT
    series,
    target_time,
    local_time,
    origin,
    forecast_mw,
    actual_mw,
    forecast_mw - actual_mw AS error_mw,
    q10 + mw AS q10,
    q90 + mw AS q90,
    mw AS adjustment_mw,
    fallback_reason,
    model,
    lead_hours,
    name AS submission
FROM chosen
LEFT JOIN actuals USING (series, target_time);

COMMENT ON VIEW day_ahead IS 'The day-ahead forecast beside the actual: what was submitted at the gate, or else that of the last daily run whose origin is no later than the start of the local day. One row for each series and hour';
COMMENT ON COLUMN day_ahead.series IS 'Name of the load series';
COMMENT ON COLUMN day_ahead.target_time IS 'Start of the forecast hour (time with zone)';
COMMENT ON COLUMN day_ahead.local_time IS 'Start of the hour on the workspace''s wall clock';
COMMENT ON COLUMN day_ahead.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN day_ahead.forecast_mw IS 'Forecast mean load in the hour, adjustment_mw included (MW)';
COMMENT ON COLUMN day_ahead.actual_mw IS 'Reported load (MW); NULL if it has not arrived, or is flagged';
COMMENT ON COLUMN day_ahead.error_mw IS 'Forecast less actual (MW)';
COMMENT ON COLUMN day_ahead.q10 IS 'Load that has a 10% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN day_ahead.q90 IS 'Load that has a 90% chance of not being exceeded (MW); NULL if the model gives no quantiles';
COMMENT ON COLUMN day_ahead.adjustment_mw IS 'Operators'' adjustments that were in force at the gate, or else when the day began (MW)';
COMMENT ON COLUMN day_ahead.fallback_reason IS 'Why this hour is not the model''s normal forecast; NULL if it is';
COMMENT ON COLUMN day_ahead.model IS 'Name of the model';
COMMENT ON COLUMN day_ahead.lead_hours IS '1 for the hour that starts at the origin (hours)';
COMMENT ON COLUMN day_ahead.submission IS 'Name of the submission that it comes from, the one with the last gate; NULL if it is from a daily run';
