"""The change log. Each step remembers the last change that it processed, and redoes only what changed since."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from stlf_core.store.connection import Database
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.variables import LOAD

# Changes other than to readings, which are logged under their variable.
WEATHER_FORECAST = "weather_forecast"
ISSUED_FORECAST = "issued_forecast"

_CHANGES_KEPT = 5000  # several weeks of runs


def newest_change(db: Database) -> int:
    return int(get_metadata(db, "newest_change") or 0)


def log_changes(db: Database, query: str, parameters: Sequence[Any] = ()) -> None:
    """`query` gives the variable, the name and the earliest time of each thing that changed."""
    change_id = newest_change(db) + 1
    if db.execute(f"INSERT INTO store.changes SELECT {change_id}, * FROM ({query})", parameters).fetchall()[0][0]:
        set_metadata(db, "newest_change", change_id)


def log_change(db: Database, variable: str, name: str, first_hour: datetime) -> None:
    log_changes(db, "SELECT ?, ?, ?", [variable, name, first_hour])


def log_calendar_change(db: Database, since: datetime, series: Sequence[str] | None = None) -> None:
    """The prefilter and the models read the calendar, so load from then on has to go through them again."""
    query = "SELECT variable, name, greatest(first_hour, $1) FROM store.spans WHERE variable = $2 AND last_hour >= $1"
    log_changes(db, f"{query} AND ($3::VARCHAR[] IS NULL OR name IN (SELECT unnest($3)))", [since, LOAD, series])


def changes_after(db: Database, change_id: int, names: Sequence[str] | None = None) -> dict[tuple[str, str], datetime]:
    """The earliest changed time of each variable and name, or of each of those named."""
    query = """
        SELECT variable, name, epoch(min(first_hour)) FROM store.changes
        WHERE change_id > $1 AND ($2::VARCHAR[] IS NULL OR name IN (SELECT unnest($2::VARCHAR[])))
        GROUP BY ALL ORDER BY ALL
    """
    rows = db.execute(query, [change_id, names]).fetchall()
    return {(variable, name): datetime.fromtimestamp(first_s, UTC) for variable, name, first_s in rows}


def seen_by(db: Database, step: str) -> int:
    """The last change that a step has processed."""
    return int(get_metadata(db, f"{step}_change") or 0)


def mark_seen(db: Database, step: str) -> None:
    set_metadata(db, f"{step}_change", newest_change(db))


def forget_old_changes(db: Database) -> None:
    """Trim the log. Model state that is older than what remains counts as out of date."""
    forgotten = min(newest_change(db) - _CHANGES_KEPT, seen_by(db, "prefilter"), seen_by(db, "score"))
    if forgotten > 0:
        db.execute("DELETE FROM store.changes WHERE change_id <= ?", [forgotten])
        set_metadata(db, "forgotten_change", forgotten)


def forgotten_change(db: Database) -> int:
    return int(get_metadata(db, "forgotten_change") or 0)
