"""The messages of alerts, and which targets have had them."""

from collections.abc import Sequence

from stlf_core.alerts.wording import Notice
from stlf_core.store.connection import Database

# A target is owed the alerts that were unresolved when it first appeared, and all later ones.
# It is given up on a week after an alert's recovery.
_UNSENT = """
    WITH recoveries AS (SELECT alert_id, created_at AS recovered_at FROM store.alert_messages WHERE event = 'resolved')
    SELECT alert_id, kind, event, messages.title, body, coalesce(attempts, 0)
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
"""


def record_notice(db: Database, notice: Notice) -> None:
    db.execute(
        "INSERT INTO store.alert_messages VALUES (?, ?, ?, ?, now())",
        [notice.alert_id, notice.event, notice.title, notice.body],
    )


def record_targets(db: Database, labels: Sequence[str]) -> None:
    known = {label for (label,) in db.execute("SELECT target FROM store.alert_targets").fetchall()}
    for label in set(labels) - known:
        db.execute("INSERT INTO store.alert_targets VALUES (?, now())", [label])


def unsent_notices(db: Database, label: str) -> list[tuple[Notice, int]]:
    """Oldest first, each with the number of times it has been tried."""
    return [(Notice(*row[:-1]), row[-1]) for row in db.execute(_UNSENT, {"target": label}).fetchall()]


def record_attempt(db: Database, notice: Notice, label: str, error: str | None) -> None:
    key = [notice.alert_id, notice.event, label]
    query = "DELETE FROM store.alert_deliveries WHERE alert_id = ? AND event = ? AND target = ? RETURNING attempts"
    earlier = sum(attempts for (attempts,) in db.execute(query, key).fetchall())
    db.execute("INSERT INTO store.alert_deliveries VALUES (?, ?, ?, ?, now(), ?)", [*key, earlier + 1, error])


def failing_targets(db: Database) -> list[tuple[str, str]]:
    """With the newest error of each. One that is no longer tried has been removed from the environment."""
    return db.execute("""
        SELECT target, arg_max(error, tried_at) FROM store.alert_deliveries
        WHERE error IS NOT NULL AND tried_at > now() - INTERVAL 2 HOUR
        GROUP BY target ORDER BY target
    """).fetchall()
