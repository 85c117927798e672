"""Alerts as they are stored: incidents, their messages, and the deliveries to each target."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal

from stlf_core.quality.events import Severity
from stlf_core.settings.alerts import AlertKind
from stlf_core.store.connection import Database
from stlf_core.store.query import records
from stlf_core.store.sql_files import load_query

Event = Literal["opened", "resolved"]


@dataclass
class Member:
    """A subject's part in an incident. If its kind is not the incident's, it is a consequence."""

    kind: AlertKind
    subject: str
    since: datetime
    detail: str
    is_relapse: bool
    joined_at: datetime
    quiet_since: datetime | None = None  # when the fault stopped; a relapse is cleared only some hours later
    cleared_at: datetime | None = None


@dataclass
class Incident:
    """One alert: a fault of one kind in one or more subjects, from its start to its recovery."""

    alert_id: int
    kind: AlertKind
    opened_at: datetime
    resolved_at: datetime | None = None
    members: list[Member] = field(default_factory=list)

    @property
    def own(self) -> list[Member]:
        return [member for member in self.members if member.kind == self.kind]

    @property
    def remaining(self) -> list[Member]:
        return [member for member in self.own if not member.cleared_at]

    @property
    def since(self) -> datetime:
        return min(member.since for member in self.own)

    @property
    def status(self) -> str:
        if self.resolved_at:
            return "resolved"
        return "recovering" if all(member.quiet_since for member in self.remaining) else "open"


@dataclass(frozen=True)
class Notice:
    """A message about an incident."""

    alert_id: int | None  # None if it could not be stored
    kind: AlertKind
    severity: Severity
    event: Event
    title: str
    body: str


_MEMBER_FIELDS = [column.name for column in fields(Member)]


def next_alert_id(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(alert_id), 0) + 1 FROM store.alerts").fetchall()[0][0])


def read_incidents(db: Database, resolved_after: datetime) -> list[Incident]:
    """The unresolved incidents, and those resolved after the given time."""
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


def save_incident(db: Database, incident: Incident, severity: Severity, title: str, message: str) -> None:
    for table in ("alerts", "alert_members"):
        db.execute(f"DELETE FROM store.{table} WHERE alert_id = ?", [incident.alert_id])
    kind, times = incident.kind, (incident.since, incident.opened_at, incident.resolved_at)
    db.execute(
        "INSERT INTO store.alerts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [incident.alert_id, kind, severity, incident.status, *times, title, message],
    )
    columns = ", ".join(f"unnest(?) AS {name}" for name in _MEMBER_FIELDS)
    db.execute(
        f"INSERT INTO store.alert_members BY NAME SELECT ? AS alert_id, {columns}",
        [incident.alert_id, *([getattr(member, name) for member in incident.members] for name in _MEMBER_FIELDS)],
    )


def unresolved_alerts(db: Database) -> list[dict[str, Any]]:
    return records(db, "FROM alerts WHERE resolved_at IS NULL ORDER BY status, severity, alert_id")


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
    return [
        (Notice(*row[:-1]), row[-1]) for row in db.execute(load_query("alerts/unsent"), {"target": label}).fetchall()
    ]


def record_attempt(db: Database, notice: Notice, label: str, error: str | None) -> None:
    key = [notice.alert_id, notice.event, label]
    query = "DELETE FROM store.alert_deliveries WHERE alert_id = ? AND event = ? AND target = ? RETURNING attempts"
    earlier = sum(attempts for (attempts,) in db.execute(query, key).fetchall())
    db.execute(
        "INSERT INTO store.alert_deliveries VALUES (?, ?, ?, ?, now(), ?, ?, ?)",
        [*key, earlier + 1, error, notice.title, notice.body],
    )


def failing_targets(db: Database) -> list[tuple[str, str]]:
    """With the newest error of each. One that is no longer tried has been removed from the environment."""
    return db.execute("""
        SELECT target, arg_max(error, tried_at) FROM store.alert_deliveries
        WHERE error IS NOT NULL AND tried_at > now() - INTERVAL 2 HOUR
        GROUP BY target ORDER BY target
    """).fetchall()
