"""Batches that were quarantined or lost rows in validation, and the good ones that followed."""

from collections.abc import Sequence
from datetime import datetime

from stlf_core.store.connection import Database

_QUARANTINES = "SELECT source, message, raised_at FROM store.quality_events WHERE check_name = 'quarantine'"

# A batch and its events are stored in one transaction, so their times are equal. Readings that are merely absent are
# for other alerts.
_FAILED_CHECKS = """
    SELECT source, message, raised_at, last_hour, run_id
    FROM store.quality_events AS events
    SEMI JOIN store.batches
        ON batches.source = events.source AND received_at = raised_at AND quarantine_reason IS NULL
    WHERE severity = 'warning' AND check_name NOT IN ('reading', 'missing_values', 'missing_intervals', 'broken_suite')
"""

# Each file has a name of its own, so any file of the same kind counts as the same source.
_ACCEPTED = f"""
    FROM store.batches AS later ANTI JOIN ({_FAILED_CHECKS}) AS failed ON failed.raised_at = received_at
    WHERE received_at > $since AND quarantine_reason IS NULL AND (
        later.source = $source OR digest IS NOT NULL AND EXISTS (
            FROM store.batches AS refused
            WHERE refused.source = $source AND refused.digest IS NOT NULL AND coalesce(refused.kind = later.kind, true)
        )
    )
    LIMIT 1
"""

_BROKEN_SUITES = """
    WITH own AS (
        FROM store.validation_results WHERE list_contains(?, check_name)
        QUALIFY batch_id = max(batch_id) OVER (PARTITION BY check_name)
    )
    SELECT check_name, min(error) FROM own WHERE error IS NOT NULL GROUP BY check_name ORDER BY check_name
"""


def refusals_since(db: Database, since: datetime, whole: bool, recent: datetime) -> list[tuple[str, str]]:
    """The source and message of each quarantine if `whole`, and else of each failed check.

    A check counts if it is about hours from `recent` on. Of one that names no hour, a person who ingested the file by
    hand has been told already. A user's own expectation always counts: its check_name is its file.
    """
    failed = f"{_FAILED_CHECKS} AND (coalesce(last_hour >= ?, run_id IS NOT NULL) OR check_name LIKE 'expectations/%')"
    query = f"SELECT source, message FROM ({_QUARANTINES if whole else failed}) WHERE raised_at > ? ORDER BY raised_at"
    return db.execute(query, [since] if whole else [recent, since]).fetchall()


def accepted_since(db: Database, source: str, since: datetime) -> bool:
    return bool(db.execute(_ACCEPTED, {"source": source, "since": since}).fetchall())


def broken_suites(db: Database, files: Sequence[str]) -> list[tuple[str, str]]:
    """Those of these suite files that had an error in the last batch they were run on, each with the error."""
    return db.execute(_BROKEN_SUITES, [files]).fetchall() if files else []
