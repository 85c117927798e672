"""The record of submissions, and the forecast that a gate would submit."""

from __future__ import annotations

from dataclasses import astuple, dataclass, fields
from datetime import date, datetime
from typing import TYPE_CHECKING

from stlf_core.clock import intervals_an_hour
from stlf_core.settings.file import Settings
from stlf_core.settings.submissions import Gate
from stlf_core.store.connection import Database
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.spans import read_spans
from stlf_core.store.sql_files import load_query
from stlf_core.store.tables import delete_rows, insert_rows

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True)
class Submission:
    """One file, as store.submissions has it."""

    name: str
    delivery_date: date
    gate: datetime
    frozen_at: datetime
    file: str
    digest: str
    left_out: list[str]
    run_id: str | None

    @property
    def is_late(self) -> bool:
        return self.frozen_at > self.gate


_COLUMNS = ", ".join(field.name for field in fields(Submission))


def newest_origins(db: Database, issued_by: datetime) -> dict[str, datetime]:
    """By series, the origin of the newest forecast published in the week up to a moment."""
    rows = db.execute(load_query("submissions/newest_vintages"), {"issued_by": issued_by}).fetchall()
    return {series: origin for series, _, origin in rows}


def expected_series(db: Database, settings: Settings, gate: Gate, issued_by: datetime) -> list[str]:
    """Those that the settings list, or else the enabled ones whose load had begun."""
    if gate.settings.series:
        return sorted(set(gate.settings.series))
    spans, hour = read_spans(db, gate.clock).series, gate.clock.hour_of(issued_by)
    return [name for name, span in spans.items() if span.first_hour < hour and settings.of_series(name).enabled]


def read_draft(
    db: Database, settings: Settings, gate: Gate, issued_by: datetime, adjusted_at: datetime | None
) -> pa.Table:
    """The rows of store.submitted_forecasts for a gate. Without `adjusted_at`, today's adjustments apply."""
    start, stop = gate.period
    parameters = {
        "series": [name for name in expected_series(db, settings, gate, issued_by) if settings.of_series(name).enabled],
        "start": start,
        "stop": stop,
        "per_hour": intervals_an_hour(gate.settings.interval_minutes or settings.forecast.interval_minutes),
        "issued_by": issued_by,
        "adjusted_at": adjusted_at,
    }
    query = load_query("submissions/draft", newest_vintages=load_query("submissions/newest_vintages"))
    return db.sql(query, params=parameters).to_arrow_table()


def find_submission(db: Database, gate: Gate) -> Submission | None:
    return next(
        iter(_read(db, "NOT is_staged AND name = ? AND delivery_date = ?", gate.name, gate.delivery_date)), None
    )


def submissions_of_run(db: Database, run_id: str) -> list[Submission]:
    return _read(db, "NOT is_staged AND run_id = ?", run_id)


def staged_submissions(db: Database) -> list[Submission]:
    return _read(db, "is_staged")


def stage(db: Database, submission: Submission, draft: pa.Table) -> None:
    """Store a submission that no view shows until it is settled."""
    submission_id = db.execute("SELECT coalesce(max(submission_id), 0) + 1 FROM store.submissions").fetchall()[0][0]
    db.execute(
        "INSERT INTO store.submissions VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, true)", [submission_id, *astuple(submission)]
    )
    db.register("draft", draft)
    query = "SELECT ? AS submission_id, series AS submitted_as, * FROM draft"
    insert_rows(db, "submitted_forecasts", query, [submission_id])
    db.unregister("draft")


def settle(db: Database, staged: Submission, is_written: bool) -> None:
    """A staged submission replaces the earlier version if its file was written, and is dropped if not."""
    key, of_gate = [staged.name, staged.delivery_date], "name = ? AND delivery_date = ?"
    statement = f"DELETE FROM store.submissions WHERE {of_gate} AND is_staged <> ? RETURNING submission_id"
    for (dropped_id,) in db.execute(statement, [*key, is_written]).fetchall():
        delete_rows(db, "submitted_forecasts", "submission_id = ?", [dropped_id])
    db.execute(f"UPDATE store.submissions SET is_staged = false WHERE {of_gate}", key)


def expected_since(db: Database, name: str) -> datetime | None:
    """When a run first saw the submission in the settings. No gate before that was missed."""
    since = get_metadata(db, f"submission_since:{name}")
    return datetime.fromisoformat(since) if since else None


def expect(db: Database, name: str, now: datetime) -> None:
    if (since := expected_since(db, name)) is None or now < since:
        set_metadata(db, f"submission_since:{name}", now.isoformat())


def write_error(db: Database, name: str) -> str | None:
    """Why the last attempt to write the submission's file failed, if it did."""
    return get_metadata(db, f"submission_error:{name}") or None


def set_write_error(db: Database, name: str, error: str | None) -> None:
    set_metadata(db, f"submission_error:{name}", error or "")


def _read(db: Database, condition: str, *parameters: object) -> list[Submission]:
    query = f"SELECT {_COLUMNS} FROM store.submissions WHERE {condition} ORDER BY gate, name"
    return [Submission(*row) for row in db.execute(query, parameters).fetchall()]
