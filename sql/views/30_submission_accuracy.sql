CREATE OR REPLACE VIEW submission_accuracy AS
WITH errors AS (
    SELECT
        name, series, local_time::DATE - delivery_date + 1 AS days_ahead, actual_mw,
        forecast_mw - actual_mw AS error_mw, model_forecast_mw - actual_mw AS model_error_mw,
        forecast_mw <> model_forecast_mw AS is_adjusted
    FROM store.submitted_hours()
    JOIN (
        SELECT series, hour_start AS target_time, load_mw AS actual_mw FROM load_hourly WHERE flag IS NULL
    ) USING (series, target_time)
    WHERE actual_mw IS NOT NULL
)
SELECT
    name,
    series,
    days_ahead,
    count(*) AS hours_scored,
    CASE WHEN min(actual_mw) > 0 THEN 100 * avg(abs(error_mw) / actual_mw) END AS mape,
    CASE WHEN min(actual_mw) > 0 THEN 100 * avg(abs(model_error_mw) / actual_mw) END AS model_mape,
    avg(abs(error_mw)) AS mae,
    avg(abs(model_error_mw)) AS model_mae,
    avg(error_mw) AS bias,
    avg(model_error_mw) AS model_bias,
    count(*) FILTER (is_adjusted) AS hours_adjusted,
    avg(abs(model_error_mw) - abs(error_mw)) FILTER (is_adjusted) AS adjustment_gain_mw
FROM errors
GROUP BY name, series, days_ahead
ORDER BY name, series, days_ahead;

COMMENT ON VIEW submission_accuracy IS 'Hourly errors of what was submitted, beside those of the model alone. One row for each submission name, series and day ahead';
COMMENT ON COLUMN submission_accuracy.name IS 'The NAME of [submissions.NAME] in stlf.toml';
COMMENT ON COLUMN submission_accuracy.series IS 'Name of the load series';
COMMENT ON COLUMN submission_accuracy.days_ahead IS '1 for the day after the gate (days)';
COMMENT ON COLUMN submission_accuracy.hours_scored IS 'Submitted hours compared with an unflagged reading';
COMMENT ON COLUMN submission_accuracy.mape IS 'Mean absolute percentage error as submitted (%); NULL if load reached zero or below';
COMMENT ON COLUMN submission_accuracy.model_mape IS 'The same without adjustments (%)';
COMMENT ON COLUMN submission_accuracy.mae IS 'Mean absolute error as submitted (MW)';
COMMENT ON COLUMN submission_accuracy.model_mae IS 'The same without adjustments (MW)';
COMMENT ON COLUMN submission_accuracy.bias IS 'Mean of submitted minus actual (MW)';
COMMENT ON COLUMN submission_accuracy.model_bias IS 'The same without adjustments (MW)';
COMMENT ON COLUMN submission_accuracy.hours_adjusted IS 'Scored hours that had an adjustment';
COMMENT ON COLUMN submission_accuracy.adjustment_gain_mw IS 'Mean absolute error that adjustments saved in those hours; negative if they did harm (MW)';
