"""Operators' instructions: periods to exclude, readings to accept, and adjustments to the forecast."""

from dataclasses import astuple, dataclass
from datetime import datetime
from typing import Literal

from stlf_core.store.changes import log_changes
from stlf_core.store.connection import Database

Action = Literal["exclude", "accept", "adjust"]


@dataclass(frozen=True)
class Override:
    action: Action
    variable: str
    name: str
    first_hour: datetime
    last_hour: datetime
    add_mw: float
    add_pct: float
    reason: str


def add_override(db: Database, override: Override) -> int:
    override_id: int = db.execute("SELECT coalesce(max(override_id), 0) + 1 FROM store.overrides").fetchall()[0][0]
    db.execute(
        "INSERT INTO store.overrides VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, now(), NULL)", [override_id, *astuple(override)]
    )
    _log(db, override_id)
    return override_id


def withdraw_override(db: Database, override_id: int) -> bool:
    """Whether there was such an override in force."""
    statement = "UPDATE store.overrides SET withdrawn_at = now() WHERE override_id = ? AND withdrawn_at IS NULL"
    if not db.execute(statement, [override_id]).fetchall()[0][0]:
        return False
    _log(db, override_id)
    return True


def read_overrides(db: Database) -> dict[int, Override]:
    """Those in force, by number, oldest first."""
    query = """
        SELECT override_id, action, variable, name, first_hour, last_hour, add_mw, add_pct, reason
        FROM store.overrides WHERE withdrawn_at IS NULL ORDER BY override_id
    """
    return {row[0]: Override(*row[1:]) for row in db.execute(query).fetchall()}


def _log(db: Database, override_id: int) -> None:
    query = "SELECT variable, name, first_hour FROM store.overrides WHERE override_id = ? AND action <> 'adjust'"
    log_changes(db, query, [override_id])
