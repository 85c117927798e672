-- Accuracy over any range of local dates, with the columns of the interval_accuracy view.
CREATE OR REPLACE MACRO interval_accuracy_between(first_date, last_date) AS TABLE
WITH errors AS (
    SELECT *, forecast_mw - load_mw AS error_mw
    FROM interval_forecasts
    JOIN (SELECT series, interval_start AS target_time, load_mw FROM load_intervals WHERE flag IS NULL)
        USING (series, target_time)
    JOIN (VALUES (1, 1), (2, 24), (25, 48), (49, 168)) AS bands(first_lead, last_lead)
        ON lead_hours BETWEEN first_lead AND last_lead
    WHERE local_time::DATE BETWEEN first_date::DATE AND last_date::DATE
)
SELECT
    series,
    model,
    concat(first_lead, CASE WHEN last_lead > first_lead THEN '-' || last_lead END) AS lead_band,
    first_lead AS first_lead_hours,
    count(*) AS intervals_scored,
    CASE WHEN min(load_mw) > 0 THEN 100 * avg(abs(error_mw) / load_mw) END AS mape,
    avg(abs(error_mw)) AS mae,
    sqrt(avg(error_mw * error_mw)) AS rmse,
    avg(error_mw) AS bias,
    100 * avg((load_mw BETWEEN q10 AND q90)::INTEGER) AS coverage_80,
    100 * avg((load_mw BETWEEN q05 AND q95)::INTEGER) AS coverage_90
FROM errors
GROUP BY series, model, first_lead, last_lead;

CREATE OR REPLACE VIEW interval_accuracy AS
FROM interval_accuracy_between('-infinity', 'infinity')
ORDER BY series, model, first_lead_hours;

COMMENT ON VIEW interval_accuracy IS 'Errors of the interval_forecasts that retention still keeps; interval_accuracy_between(first_date, last_date) gives a period''s. One row for each series, model and lead band';
COMMENT ON COLUMN interval_accuracy.series IS 'Name of the load series';
COMMENT ON COLUMN interval_accuracy.model IS 'Name of the model';
COMMENT ON COLUMN interval_accuracy.lead_band IS 'Leads covered: 1, 2-24, 25-48 or 49-168 (hours)';
COMMENT ON COLUMN interval_accuracy.first_lead_hours IS 'Shortest lead of the band, for sorting (hours)';
COMMENT ON COLUMN interval_accuracy.intervals_scored IS 'Forecast intervals compared with an unflagged reading';
COMMENT ON COLUMN interval_accuracy.mape IS 'Mean absolute percentage error (%); NULL if load reached zero or below';
COMMENT ON COLUMN interval_accuracy.mae IS 'Mean absolute error (MW)';
COMMENT ON COLUMN interval_accuracy.rmse IS 'Root mean square error (MW)';
COMMENT ON COLUMN interval_accuracy.bias IS 'Mean of forecast minus actual (MW)';
COMMENT ON COLUMN interval_accuracy.coverage_80 IS 'Intervals between q10 and q90 (%)';
COMMENT ON COLUMN interval_accuracy.coverage_90 IS 'Intervals between q05 and q95 (%)';
