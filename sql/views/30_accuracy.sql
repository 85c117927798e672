CREATE OR REPLACE VIEW accuracy AS
FROM accuracy_between('-infinity', 'infinity')
ORDER BY series, model, first_lead_hours;

COMMENT ON VIEW accuracy IS 'Errors of issued forecasts over all time; accuracy_between(first_date, last_date) gives a period''s. One row for each series, model and lead band';
COMMENT ON COLUMN accuracy.series IS 'Name of the load series';
COMMENT ON COLUMN accuracy.model IS 'Name of the model, or external:PROVIDER for an outside forecast as it stood at the published forecast''s origins';
COMMENT ON COLUMN accuracy.lead_band IS 'Leads covered: 1, 2-24, 25-48 or 49-168 (hours)';
COMMENT ON COLUMN accuracy.first_lead_hours IS 'Shortest lead of the band, for sorting (hours)';
COMMENT ON COLUMN accuracy.hours_scored IS 'Forecast hours compared with an unflagged reading';
COMMENT ON COLUMN accuracy.mape IS 'Mean absolute percentage error (%); NULL if load reached zero or below';
COMMENT ON COLUMN accuracy.mae IS 'Mean absolute error (MW)';
COMMENT ON COLUMN accuracy.rmse IS 'Root mean square error (MW)';
COMMENT ON COLUMN accuracy.bias IS 'Mean of forecast minus actual (MW)';
COMMENT ON COLUMN accuracy.sdape IS 'Standard deviation of absolute percentage errors (%)';
COMMENT ON COLUMN accuracy.rms_pct IS 'Root mean square percentage error (%)';
COMMENT ON COLUMN accuracy.peak_share_pct IS 'Mean absolute error as a share of the highest load (%)';
COMMENT ON COLUMN accuracy.pinball_loss IS 'Mean pinball loss over the quantiles (MW)';
COMMENT ON COLUMN accuracy.coverage_80 IS 'Hours between q10 and q90 (%)';
COMMENT ON COLUMN accuracy.coverage_90 IS 'Hours between q05 and q95 (%)';
COMMENT ON COLUMN accuracy.published_mape IS 'For an outside forecast, the published model''s mape on the same hours and origins (%); otherwise NULL';
COMMENT ON COLUMN accuracy.published_mae IS 'Likewise its mae (MW)';
