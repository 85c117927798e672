CREATE OR REPLACE VIEW alert_messages AS
SELECT
    alert_id, event, coalesce(sent_title, title) AS title, coalesce(sent_body, body) AS body,
    created_at, target, coalesce(attempts, 0) AS attempts,
    CASE WHEN error IS NULL THEN tried_at END AS sent_at, error
FROM store.alert_messages
LEFT JOIN store.alert_deliveries USING (alert_id, event);

COMMENT ON VIEW alert_messages IS 'What was said about each alert, and whether it arrived. One row for each message and target';
COMMENT ON COLUMN alert_messages.alert_id IS 'The incident; see alerts';
COMMENT ON COLUMN alert_messages.event IS 'opened or resolved';
COMMENT ON COLUMN alert_messages.title IS 'The subject line';
COMMENT ON COLUMN alert_messages.body IS 'The text, as it was last sent to the target';
COMMENT ON COLUMN alert_messages.created_at IS 'Real time at which it was stored';
COMMENT ON COLUMN alert_messages.target IS 'Label of the target, as `stlf test-alert` shows it; NULL if none has been tried';
COMMENT ON COLUMN alert_messages.attempts IS 'Times it was tried on this target';
COMMENT ON COLUMN alert_messages.sent_at IS 'Real time at which the target took it; NULL if it has not';
COMMENT ON COLUMN alert_messages.error IS 'Why the last try failed; NULL if it did not';
