"""Incidents and their members."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime
from typing import Any

from stlf_core.alerts.incidents import Incident, Member
from stlf_core.alerts.messages import WORDINGS, Notice
from stlf_core.store.connection import Database
from stlf_core.store.query import records

_MEMBER_FIELDS = [field.name for field in fields(Member)]


def next_alert_id(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(alert_id), 0) + 1 FROM store.alerts").fetchall()[0][0])


def read_incidents(db: Database, resolved_after: datetime) -> list[Incident]:
    """The unresolved ones, and those resolved lately."""
    query = f"""
        SELECT alert_id, alerts.kind, opened_at, resolved_at, {", ".join(f"members.{name}" for name in _MEMBER_FIELDS)}
        FROM store.alerts JOIN store.alert_members AS members USING (alert_id)
        WHERE resolved_at IS NULL OR resolved_at > ?
        ORDER BY alert_id, joined_at, subject
    """
    incidents: dict[int, Incident] = {}
    for row in db.execute(query, [resolved_after]).fetchall():
        incidents.setdefault(row[0], Incident(*row[:4])).members.append(Member(*row[4:]))
    return list(incidents.values())


def save_incident(db: Database, incident: Incident, title: str, message: str) -> None:
    for table in ("alerts", "alert_members"):
        db.execute(f"DELETE FROM store.{table} WHERE alert_id = ?", [incident.alert_id])
    kind, times = incident.kind, (incident.since, incident.opened_at, incident.resolved_at)
    db.execute(
        "INSERT INTO store.alerts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [incident.alert_id, kind, WORDINGS[kind].severity, incident.status, *times, title, message],
    )
    columns = ", ".join(f"unnest(?) AS {name}" for name in _MEMBER_FIELDS)
    db.execute(
        f"INSERT INTO store.alert_members BY NAME SELECT ? AS alert_id, {columns}",
        [incident.alert_id, *([getattr(member, name) for member in incident.members] for name in _MEMBER_FIELDS)],
    )


def unresolved_alerts(db: Database) -> list[dict[str, Any]]:
    return records(db, "FROM alerts WHERE resolved_at IS NULL ORDER BY status, severity, alert_id")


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
    db.execute(
        "INSERT INTO store.alert_deliveries VALUES (?, ?, ?, ?, now(), ?, NULL, NULL)", [*key, earlier + 1, error]
    )


def failing_targets(db: Database) -> list[tuple[str, str]]:
    """With the newest error of each. One that is no longer tried has been removed from the environment."""
    return db.execute("""
        SELECT target, arg_max(error, tried_at) FROM store.alert_deliveries
        WHERE error IS NOT NULL AND tried_at > now() - INTERVAL 2 HOUR
        GROUP BY target ORDER BY target
    """).fetchall()
