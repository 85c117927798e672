-- The messages that $target has yet to take. It is owed the alerts that were unresolved when it first appeared, and
-- all later ones, until a week after their recovery.
WITH recoveries AS (SELECT alert_id, created_at AS recovered_at FROM store.alert_messages WHERE event = 'resolved')
SELECT alert_id, kind, severity, event, messages.title, body, coalesce(attempts, 0)
FROM store.alert_messages AS messages
JOIN store.alerts USING (alert_id)
LEFT JOIN recoveries USING (alert_id)
LEFT JOIN (FROM store.alert_deliveries WHERE target = $target) USING (alert_id, event)
WHERE (attempts IS NULL OR error IS NOT NULL) AND (
    resolved_at IS NULL
    OR recovered_at > now() - INTERVAL 7 DAY
    AND recovered_at >= (SELECT first_seen_at FROM store.alert_targets WHERE target = $target)
)
ORDER BY created_at, alert_id, event
