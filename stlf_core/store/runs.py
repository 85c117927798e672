"""The record of flow runs."""

from datetime import datetime

from stlf_core.store.connection import Database


def record_crashes(db: Database) -> None:
    """The caller holds the run lock, so any run that still shows as running has died."""
    db.execute(
        "UPDATE store.runs SET status = 'crashed', message = 'The process ended before the run did.' "
        "WHERE status = 'running'"
    )


def record_start(db: Database, run_id: str, flow: str, as_of: datetime, origin: datetime, is_replay: bool) -> None:
    record_crashes(db)
    db.execute(
        "INSERT INTO store.runs VALUES (?, ?, ?, ?, ?, now(), NULL, 'running', NULL)",
        [run_id, flow, as_of, origin, is_replay],
    )


def count_finished(db: Database) -> int:
    return int(db.execute("SELECT count(finished_at) FROM store.runs").fetchall()[0][0])


def record_end(db: Database, run_id: str, status: str, message: str | None) -> None:
    db.execute(
        "UPDATE store.runs SET finished_at = now(), status = ?, message = ? WHERE run_id = ?", [status, message, run_id]
    )
