"""The record of each file and feed reply received, its validation results, and how far each feed has got."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from stlf_core.quality.events import ExpectationResult
from stlf_core.store.connection import Database


@dataclass(frozen=True)
class BatchRecord:
    kind: str | None
    source: str
    digest: str | None = None
    how_read: dict[str, str] = field(default_factory=dict)
    rows_kept: int = 0
    rows_dropped: int = 0
    quarantine_reason: str | None = None
    results: list[ExpectationResult] = field(default_factory=list)
    priority: int = 0
    new_values: int = 0
    revised_values: int = 0


@dataclass(frozen=True)
class StoredBatch:
    batch_id: int
    kind: str | None
    source: str
    is_quarantined: bool
    is_undone: bool


def next_batch_id(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(batch_id), 0) + 1 FROM store.batches").fetchall()[0][0])


def record_batch(db: Database, batch_id: int, batch: BatchRecord) -> None:
    how_read = json.dumps(batch.how_read, ensure_ascii=False)
    db.execute(
        "INSERT INTO store.batches VALUES (?, ?, ?, ?, now(), ?, ?, ?, ?, ?, NULL, ?, ?)",
        [
            batch_id,
            batch.kind,
            batch.source,
            batch.digest,
            how_read,
            batch.rows_kept,
            batch.rows_dropped,
            batch.quarantine_reason,
            batch.priority,
            batch.new_values,
            batch.revised_values,
        ],
    )
    if batch.results:
        columns = {name: [getattr(result, name) for result in batch.results] for name in asdict(batch.results[0])}
        unnested = ", ".join(f"unnest(${name}) AS {name}" for name in columns)
        db.execute(
            f"INSERT INTO store.validation_results BY NAME SELECT $batch_id AS batch_id, {unnested}",
            {"batch_id": batch_id, **columns},
        )


def has_batch(db: Database, batch: BatchRecord) -> bool:
    """Whether the same file, read the same way, is already stored, or was quarantined for the same reason."""
    query = "FROM store.batches WHERE digest = ? AND quarantine_reason IS NOT DISTINCT FROM ? AND undone_at IS NULL"
    return bool(db.execute(query, [batch.digest, batch.quarantine_reason]).fetchall())


def read_batch(db: Database, batch_id: int) -> StoredBatch | None:
    query = """
        SELECT batch_id, kind, source, quarantine_reason IS NOT NULL, undone_at IS NOT NULL
        FROM store.batches WHERE batch_id = ?
    """
    return next((StoredBatch(*row) for row in db.execute(query, [batch_id]).fetchall()), None)


def mark_undone(db: Database, batch_id: int) -> None:
    db.execute("UPDATE store.batches SET undone_at = now() WHERE batch_id = ? AND undone_at IS NULL", [batch_id])


def has_later_batch_without_repeats(db: Database, batch_id: int) -> bool:
    """Whether a later batch of the same kind was stored before the format that notes repeated values."""
    query = """
        FROM store.batches
        WHERE batch_id > $1 AND kind = (SELECT kind FROM store.batches WHERE batch_id = $1)
            AND new_values IS NULL AND quarantine_reason IS NULL AND undone_at IS NULL
        LIMIT 1
    """
    return bool(db.execute(query, [batch_id]).fetchall())


def read_cursors(db: Database) -> dict[str, dict[str, Any]]:
    return {feed: json.loads(cursor) for feed, cursor in db.execute("FROM store.feed_cursors").fetchall()}


def save_cursor(db: Database, feed: str, cursor: dict[str, Any]) -> None:
    db.execute("DELETE FROM store.feed_cursors WHERE feed = ?", [feed])
    db.execute("INSERT INTO store.feed_cursors VALUES (?, ?)", [feed, json.dumps(cursor)])
