"""What the newest load and weather show. Each query reads recent rows only, however long the history."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from stlf_core.store.connection import Database
from stlf_core.store.query import records
from stlf_core.variables import LOAD, TEMPERATURE

_EVER_WIDER = timedelta(hours=2), timedelta(days=2), timedelta(days=30), timedelta(days=200 * 366)

_NEWEST_HOURS = """
    SELECT name, max(hour_start) FROM store.hours
    WHERE hour_start >= $since AND hour_start < $until AND variable = $variable AND reported IS NOT NULL
    GROUP BY name
"""

_NEWEST_ISSUES = """
    SELECT name, max(issued_at) FROM store.weather_forecasts
    WHERE issued_at BETWEEN $since AND $until AND variable = $variable
    GROUP BY name
"""

_FLAGGED_STRETCHES = """
    WITH flagged AS (
        SELECT
            variable, name, flag, hour_start,
            epoch_ms(hour_start) // 3600000 - row_number() OVER (PARTITION BY variable, name ORDER BY hour_start) AS run
        FROM store.hours
        WHERE hour_start >= ? AND hour_start < ? AND variable IN (?, ?) AND flag NOT IN ('gap', 'excluded')
    )
    SELECT variable, name, min(hour_start), max(hour_start), list_sort(list(DISTINCT flag))
    FROM flagged
    GROUP BY variable, name, run
    HAVING count(*) >= ?
    ORDER BY max(hour_start) DESC, variable
"""


class Stretch(NamedTuple):
    variable: str
    name: str
    first_hour: datetime
    last_hour: datetime
    flags: list[str]


def newest_reported_hours(db: Database, variable: str, names: Sequence[str], before: datetime) -> dict[str, datetime]:
    return _newest(db, _NEWEST_HOURS, variable, names, before)


def newest_issues(db: Database, stations: Sequence[str], until: datetime) -> dict[str, datetime]:
    return _newest(db, _NEWEST_ISSUES, TEMPERATURE, stations, until)


def flagged_stretches(db: Database, since: datetime, until: datetime, least_hours: int) -> list[Stretch]:
    """Of load and temperature, newest first."""
    rows = db.execute(_FLAGGED_STRETCHES, [since, until, LOAD, TEMPERATURE, least_hours]).fetchall()
    return [Stretch(*row) for row in rows]


def _newest(db: Database, query: str, variable: str, names: Sequence[str], until: datetime) -> dict[str, datetime]:
    """Looks further back only while some name has not turned up."""
    found: dict[str, datetime] = {}
    for period in _EVER_WIDER:
        if found.keys() >= set(names):
            break
        found = dict(db.execute(query, {"since": until - period, "until": until, "variable": variable}).fetchall())
    return {name: found[name] for name in names if name in found}


_FALLBACK_REASONS = """
    SELECT series, list_sort(list(DISTINCT reason))
    FROM (
        SELECT series, unnest(string_split(fallback_reason, '; ')) AS reason FROM store.published
        WHERE target_time >= ? AND target_time < ? AND fallback_reason IS NOT NULL
    )
    GROUP BY series
"""

# The usual error has a floor, so that a series that was forecast almost exactly does not alarm over nothing.
_TYPICAL_ERRORS = """
    WITH days AS (
        SELECT series, date >= $recent AS is_recent, sum(absolute_error_mw) / sum(hours) AS mae, max(peak_mw) AS peak_mw
        FROM store.scores
        WHERE date >= $usual AND date < $today AND model = $model AND first_lead_hours = 2
        GROUP BY series, date
    )
    SELECT
        series,
        median(mae) FILTER (is_recent),
        greatest(median(mae) FILTER (NOT is_recent), 0.002 * median(peak_mw), 1e-9)
    FROM days
    GROUP BY series
    HAVING count(*) FILTER (is_recent) >= 4 AND count(*) FILTER (NOT is_recent) >= 14
"""

_COMING_PEAKS = """
    SELECT series, max(forecast_mw), arg_max(target_time, forecast_mw) FROM latest_forecast
    WHERE target_time >= ? AND series IN (SELECT unnest(?))
    GROUP BY series
"""


def fallback_reasons(db: Database, first: datetime, stop: datetime) -> list[tuple[str, list[str]]]:
    return db.execute(_FALLBACK_REASONS, [first, stop]).fetchall()


def typical_errors(db: Database, model: str, usual: date, recent: date, today: date) -> list[tuple[str, float, float]]:
    """For each series with enough scores, the median daily MAE at leads 2 to 24: from `recent`, and before it."""
    return db.execute(_TYPICAL_ERRORS, {"model": model, "usual": usual, "recent": recent, "today": today}).fetchall()


def coming_peaks(db: Database, series: Sequence[str], origin: datetime) -> list[tuple[str, float, datetime]]:
    """Operators' adjustments included."""
    return db.execute(_COMING_PEAKS, [origin, list(series)]).fetchall() if series else []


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
