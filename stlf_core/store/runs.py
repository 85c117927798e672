"""The record of flow runs."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from stlf_core.store.connection import Database, is_locked
from stlf_core.workspace import Workspace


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


def newest_start(db: Database) -> datetime | None:
    """The real time at which the newest run that has ended began."""
    query = "SELECT max(started_at) FROM store.runs WHERE status <> 'running'"
    started_at: datetime | None = db.execute(query).fetchall()[0][0]
    return started_at


def record_end(db: Database, run_id: str, status: str, message: str | None) -> None:
    db.execute(
        "UPDATE store.runs SET finished_at = now(), status = ?, message = ? WHERE run_id = ?", [status, message, run_id]
    )


def mark_unpublished(workspace: Workspace) -> None:
    """Note that the published copy does not show how the newest run ended. An empty file fits on a full disk."""
    with suppress(OSError):
        _marker(workspace).touch()


def mark_published(workspace: Workspace) -> None:
    _marker(workspace).unlink(missing_ok=True)


def unpublished_run_at(workspace: Workspace) -> datetime | None:
    """When a run started that has ended without publishing its outcome, if there is one."""
    with suppress(OSError):  # no marker, or a user who may only read the workspace
        if _marker(workspace).exists() and not is_locked(workspace, "run"):
            return datetime.fromtimestamp(_marker(workspace).stat().st_mtime, UTC)
    return None


def _marker(workspace: Workspace) -> Path:
    return workspace.private / "run-unpublished"
