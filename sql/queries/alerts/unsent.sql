-- The messages that $target has yet to take, with the tries so far. A target is owed every unresolved alert. It is owed
-- a resolved one for a week, if the alert opened after the target first appeared or was tried on it while open.
WITH deliveries AS (
    FROM store.alert_deliveries WHERE target = $target
), owed AS (
    SELECT alert_id FROM store.alert_messages
    GROUP BY alert_id
    HAVING max(created_at) > now() - INTERVAL 7 DAY AND (
        min(created_at) >= (SELECT first_seen_at FROM store.alert_targets WHERE target = $target)
        OR alert_id IN (SELECT alert_id FROM deliveries)
    )
)
SELECT alert_id, kind, severity, event, messages.title, body, coalesce(attempts, 0)
FROM store.alert_messages AS messages
JOIN store.alerts USING (alert_id)
LEFT JOIN deliveries USING (alert_id, event)
WHERE (attempts IS NULL OR error IS NOT NULL) AND (resolved_at IS NULL OR alert_id IN (FROM owed))
ORDER BY created_at, alert_id, event
