CREATE OR REPLACE VIEW submissions AS
SELECT
    name, series, target_time, wall_clock(target_time) AS local_time, origin, forecast_mw, frozen_at,
    delivery_date, gate, frozen_at > gate AS is_late, model_forecast_mw, forecast_mw - model_forecast_mw AS adjustment_mw,
    adjustment_reason, fallback_reason, model, file, submitted_as
FROM store.submitted_forecasts
JOIN store.submissions USING (submission_id)
WHERE NOT is_staged;

COMMENT ON VIEW submissions IS 'What was written for each gate; after the gate it never changes. One row for each submission, series and interval';
COMMENT ON COLUMN submissions.name IS 'The NAME of [submissions.NAME] in stlf.toml';
COMMENT ON COLUMN submissions.series IS 'Name of the load series';
COMMENT ON COLUMN submissions.target_time IS 'Start of the interval (time with zone)';
COMMENT ON COLUMN submissions.local_time IS 'Start of the interval on the workspace''s wall clock';
COMMENT ON COLUMN submissions.origin IS 'The moment the forecast was made from; load is known up to it';
COMMENT ON COLUMN submissions.forecast_mw IS 'Submitted mean load in the interval, adjustments included, whatever the file''s unit (MW)';
COMMENT ON COLUMN submissions.frozen_at IS 'When the file was written; in a replay, the run''s as_of';
COMMENT ON COLUMN submissions.delivery_date IS 'The first local day that the file covers, which is the day after the gate';
COMMENT ON COLUMN submissions.gate IS 'When the file was due';
COMMENT ON COLUMN submissions.is_late IS 'The file was written after the gate';
COMMENT ON COLUMN submissions.model_forecast_mw IS 'The model''s own forecast (MW)';
COMMENT ON COLUMN submissions.adjustment_mw IS 'Added by operators (MW)';
COMMENT ON COLUMN submissions.adjustment_reason IS 'The operators'' reasons; NULL if there is no adjustment';
COMMENT ON COLUMN submissions.fallback_reason IS 'Why this is not the model''s normal forecast; NULL if it is';
COMMENT ON COLUMN submissions.model IS 'Name of the model';
COMMENT ON COLUMN submissions.file IS 'Path of the file, absolute or within the workspace';
COMMENT ON COLUMN submissions.submitted_as IS 'The name of the series in the file, which a rename does not change';

CREATE OR REPLACE MACRO store.submitted_hours() AS TABLE
SELECT
    name, delivery_date, gate, series, hour_start AS target_time, wall_clock(hour_start) AS local_time, origin, model,
    avg(forecast_mw) AS forecast_mw, avg(model_forecast_mw) AS model_forecast_mw, model_hour_q10, model_hour_q90,
    fallback_reason
FROM store.submitted_forecasts
JOIN store.submissions USING (submission_id)
WHERE NOT is_staged
GROUP BY name, delivery_date, gate, series, hour_start, origin, model, model_hour_q10, model_hour_q90, fallback_reason;
