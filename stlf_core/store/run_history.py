"""What alerts and the health summary ask about past runs and their events."""

from datetime import datetime
from typing import Any, NamedTuple

from stlf_core.store.connection import Database
from stlf_core.store.query import records

# A step that only the daily flow takes is failing until the next daily run says otherwise. Publishing comes after a
# run's alerts, so its failure is seen by the next run.
_FAILED_STEPS = """
    SELECT coalesce(source, check_name) AS step, min(first_hour), arg_max(events.message, first_hour)
    FROM store.quality_events AS events LEFT JOIN store.runs USING (run_id)
    WHERE check_name IN ('step_failed', 'model_failed', 'workers_lost', 'publish_blocked')
        AND first_hour BETWEEN $origin - INTERVAL 26 HOUR AND $origin
    GROUP BY step
    HAVING max(first_hour) >= $origin - to_hours((step = 'publish_blocked')::INTEGER) OR bool_and(flow = 'daily')
        AND max(first_hour) = (SELECT max(origin) FROM store.runs WHERE flow = 'daily' AND origin <= $origin)
"""

_FAILED_FEEDS = """
    WITH origins AS (SELECT DISTINCT origin FROM store.runs WHERE origin <= $origin ORDER BY origin DESC LIMIT 2)
    SELECT source, min(first_hour), arg_max(message, raised_at)
    FROM store.quality_events JOIN origins ON origin = first_hour
    WHERE check_name = 'feed_down'
    GROUP BY source
    HAVING max(first_hour) = $origin
"""


class EndedRun(NamedTuple):
    flow: str
    as_of: datetime
    started_at: datetime
    status: str
    message: str | None


class FeedFailure(NamedTuple):
    since: datetime  # this origin, or the one before if it failed there too
    message: str


def real_time(db: Database) -> datetime:
    """The clock that stamps runs, batches and events."""
    now: datetime = db.execute("SELECT now()").fetchall()[0][0]
    return now


def running_since(db: Database) -> datetime | None:
    since: datetime | None = db.execute("SELECT max(as_of) FROM store.runs WHERE status = 'running'").fetchall()[0][0]
    return since


def newest_as_of(db: Database, is_replay: bool, other_than: str | None = None) -> dict[str, datetime]:
    """For each flow, whatever became of the run."""
    query = "SELECT flow, max(as_of) FROM store.runs WHERE is_replay = ? AND run_id IS DISTINCT FROM ? GROUP BY flow"
    return dict(db.execute(query, [is_replay, other_than]).fetchall())


def ended_runs(db: Database, started_after: datetime, with_replays: bool) -> list[EndedRun]:
    query = f"""
        SELECT {", ".join(EndedRun._fields)} FROM store.runs
        WHERE started_at > ? AND status <> 'running' AND (? OR NOT is_replay)
        ORDER BY started_at
    """
    return [EndedRun(*row) for row in db.execute(query, [started_after, with_replays]).fetchall()]


def last_runs(db: Database, with_replays: bool) -> list[dict[str, Any]]:
    query = "SELECT DISTINCT ON (flow) * FROM runs WHERE ? OR NOT is_replay ORDER BY started_at DESC"
    return records(db, query, [with_replays])


def failed_steps(db: Database, origin: datetime) -> list[tuple[str, datetime, str]]:
    """Each step, model or feed that broke in a run that went on: its name, since when, and the newest message."""
    return db.execute(_FAILED_STEPS, {"origin": origin}).fetchall()


def failed_feeds(db: Database, origin: datetime) -> dict[str, FeedFailure]:
    return {feed: FeedFailure(*rest) for feed, *rest in db.execute(_FAILED_FEEDS, {"origin": origin}).fetchall()}


def newest_live_runs(db: Database) -> dict[str, datetime]:
    """By flow, the time of its newest completed run that was no replay."""
    query = "SELECT flow, max(as_of) FROM store.runs WHERE status = 'completed' AND NOT is_replay GROUP BY flow"
    return dict(db.execute(query).fetchall())
