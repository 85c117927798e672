"""Incidents and their members."""

from dataclasses import fields
from datetime import datetime
from typing import Any

from stlf_core.alerts.incidents import Incident, Member
from stlf_core.alerts.wording import WORDINGS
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
