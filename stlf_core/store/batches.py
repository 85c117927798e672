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


def next_batch_id(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(batch_id), 0) + 1 FROM store.batches").fetchall()[0][0])


def record_batch(db: Database, batch_id: int, batch: BatchRecord) -> None:
    how_read = json.dumps(batch.how_read, ensure_ascii=False)
    db.execute(
        "INSERT INTO store.batches VALUES (?, ?, ?, ?, now(), ?, ?, ?, ?)",
        [
            batch_id,
            batch.kind,
            batch.source,
            batch.digest,
            how_read,
            batch.rows_kept,
            batch.rows_dropped,
            batch.quarantine_reason,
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
    """Whether the same file, read the same way, has already met the same fate."""
    query = "FROM store.batches WHERE digest = ? AND quarantine_reason IS NOT DISTINCT FROM ? LIMIT 1"
    return bool(db.execute(query, [batch.digest, batch.quarantine_reason]).fetchall())


def read_cursors(db: Database) -> dict[str, dict[str, Any]]:
    return {feed: json.loads(cursor) for feed, cursor in db.execute("FROM store.feed_cursors").fetchall()}


def save_cursor(db: Database, feed: str, cursor: dict[str, Any]) -> None:
    db.execute("DELETE FROM store.feed_cursors WHERE feed = ?", [feed])
    db.execute("INSERT INTO store.feed_cursors VALUES (?, ?)", [feed, json.dumps(cursor)])
