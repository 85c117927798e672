CREATE OR REPLACE VIEW alerts AS
SELECT alert_id, kind, severity, status, subjects, since, opened_at, resolved_at, title, message
FROM store.alerts
LEFT JOIN (
    SELECT alert_id, list_sort(list(DISTINCT subject)) AS subjects
    FROM store.alert_members JOIN store.alerts USING (alert_id)
    WHERE cleared_at IS NULL OR resolved_at IS NOT NULL
    GROUP BY alert_id
) USING (alert_id);

COMMENT ON VIEW alerts IS 'Incidents, open and past. One row for each incident, however many series it touches';
COMMENT ON COLUMN alerts.alert_id IS 'Number of the alert, as its messages give it';
COMMENT ON COLUMN alerts.kind IS 'workspace_failure, failed_run, missed_run, failed_step, quarantine, failed_validation, broken_suite, postgres_down, feed_down, stale_load, stale_weather, bad_readings, fallback, accuracy_drift, implausible_forecast, peak_limit, submission_at_risk or missed_submission';
COMMENT ON COLUMN alerts.severity IS 'warning or critical';
COMMENT ON COLUMN alerts.status IS 'open, recovering (the fault has gone, but it came back before) or resolved';
COMMENT ON COLUMN alerts.subjects IS 'The series, stations, feeds, files or flows still affected; once resolved, all that were';
COMMENT ON COLUMN alerts.since IS 'When the fault began';
COMMENT ON COLUMN alerts.opened_at IS 'When it was found; in a replay, the time given to --as-of';
COMMENT ON COLUMN alerts.resolved_at IS 'When it was found to be over; NULL until then';
COMMENT ON COLUMN alerts.title IS 'What is wrong and where, in one line';
COMMENT ON COLUMN alerts.message IS 'What is wrong, where, since when and what to do; kept up to date while it is open';
