"""Operators' instructions: periods to exclude, readings to accept, adjustments, and transfers of load."""

from dataclasses import astuple, dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from stlf_core.clock import Clock
from stlf_core.quality.cleaned import LASTING_HOURS
from stlf_core.series.levels import NEVER
from stlf_core.store.changes import log_changes
from stlf_core.store.connection import Database

Action = Literal["exclude", "accept", "adjust", "transfer"]

FOR_GOOD = datetime(9999, 1, 1, tzinfo=UTC)  # the last hour of a transfer with no end; the view shows NULL
_NEARLY_ALL_PCT = 80  # a series that gives up this much would be taken for a dead meter for as long as it does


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


@dataclass(frozen=True)
class Transfer:
    """Load moved from one series to another. It is stored as two overrides with one number: one for each series."""

    giver: str  # empty if that series is gone
    receiver: str
    start_hour: int
    stop_hour: int
    share: float  # of the giver's load
    mw: float


def add_override(db: Database, *rows: Override) -> int:
    """Stores one instruction, and returns its number."""
    override_id: int = db.execute("SELECT coalesce(max(override_id), 0) + 1 FROM store.overrides").fetchall()[0][0]
    statement = "INSERT INTO store.overrides VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, now(), NULL)"
    db.executemany(statement, [[override_id, *astuple(row)] for row in rows])
    _log_change(db, override_id)
    return override_id


def withdraw_override(db: Database, override_id: int) -> bool:
    """Whether there was such an override in force."""
    statement = "UPDATE store.overrides SET withdrawn_at = now() WHERE override_id = ? AND withdrawn_at IS NULL"
    if not db.execute(statement, [override_id]).fetchall()[0][0]:
        return False
    _log_change(db, override_id)
    return True


def read_overrides(db: Database) -> list[Override]:
    """Those in force, oldest first. The hours after each switching of a transfer are given as accepted."""
    query = """
        SELECT action, variable, name, first_hour, last_hour, add_mw, add_pct, reason
        FROM store.overrides WHERE withdrawn_at IS NULL ORDER BY action <> 'transfer', override_id
    """
    found = []
    for override in (Override(*row) for row in db.execute(query).fetchall()):
        if override.action != "transfer":
            found.append(override)
            continue
        if override.add_pct <= -_NEARLY_ALL_PCT:
            found.append(replace(override, action="accept"))
        for switched in (override.first_hour, override.last_hour + timedelta(hours=1)):
            last_hour = switched + timedelta(hours=LASTING_HOURS - 1)
            found.append(replace(override, action="accept", first_hour=switched, last_hour=last_hour))
    return found


def read_transfers(db: Database, clock: Clock) -> list[Transfer]:
    """Those in force. One whose two series have been merged moves nothing, and is left out."""
    query = """
        SELECT
            coalesce(any_value(name) FILTER (add_mw + add_pct < 0), '') AS giver,
            coalesce(any_value(name) FILTER (add_mw + add_pct > 0), '') AS receiver,
            min(first_hour), max(last_hour), max(abs(add_pct)) / 100, max(abs(add_mw))
        FROM store.overrides WHERE action = 'transfer' AND withdrawn_at IS NULL
        GROUP BY override_id HAVING giver <> receiver ORDER BY override_id
    """
    return [
        Transfer(giver, receiver, clock.hour_of(first), NEVER if last == FOR_GOOD else clock.hour_of(last) + 1, *amount)
        for giver, receiver, first, last, *amount in db.execute(query).fetchall()
    ]


def recently_transferred(db: Database) -> set[str]:
    """The series of the transfers that were declared or withdrawn in the last week."""
    query = """
        SELECT name FROM store.overrides
        WHERE action = 'transfer' AND coalesce(withdrawn_at, created_at) > now() - to_hours(168)
    """
    return {name for (name,) in db.execute(query).fetchall()}


def _log_change(db: Database, override_id: int) -> None:
    query = "SELECT variable, name, first_hour FROM store.overrides WHERE override_id = ? AND action <> 'adjust'"
    log_changes(db, query, [override_id])
