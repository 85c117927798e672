"""The queries behind alerts and `stlf status`: on data, forecasts, batches and runs."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from stlf_core.fallback_reasons import Code
from stlf_core.store.connection import Database
from stlf_core.store.query import records
from stlf_core.store.sql_files import load_query
from stlf_core.variables import TEMPERATURE

# The newest row of each name is looked for in ever longer periods, so that a long history is seldom read.
_SEARCH_PERIODS = timedelta(hours=2), timedelta(days=2), timedelta(days=30), timedelta(days=200 * 366)


class Stretch(NamedTuple):
    variable: str
    name: str
    first_hour: datetime
    last_hour: datetime
    flags: list[str]


class EndedRun(NamedTuple):
    flow: str
    as_of: datetime
    started_at: datetime
    status: str
    message: str | None


class FeedFailure(NamedTuple):
    since: datetime
    message: str


def newest_reported_hours(db: Database, variable: str, names: Sequence[str], before: datetime) -> dict[str, datetime]:
    query = """
        SELECT name, max(hour_start) FROM store.hours
        WHERE hour_start >= $since AND hour_start < $until AND variable = $variable AND reported IS NOT NULL
        GROUP BY name
    """
    return _newest(db, query, variable, names, before)


def newest_issues(db: Database, stations: Sequence[str], until: datetime) -> dict[str, datetime]:
    """The issue time of each station's newest weather forecast."""
    query = """
        SELECT name, max(issued_at) FROM store.weather_forecasts
        WHERE issued_at BETWEEN $since AND $until AND variable = $variable GROUP BY name
    """
    return _newest(db, query, TEMPERATURE, stations, until)


def _newest(db: Database, query: str, variable: str, names: Sequence[str], until: datetime) -> dict[str, datetime]:
    found: dict[str, datetime] = {}
    for period in _SEARCH_PERIODS:
        if found.keys() >= set(names):
            break
        found = dict(db.execute(query, {"since": until - period, "until": until, "variable": variable}).fetchall())
    return {name: found[name] for name in names if name in found}


def flagged_stretches(db: Database, since: datetime, until: datetime, fewest_hours: int) -> list[Stretch]:
    parameters = {"since": since, "until": until, "fewest_hours": fewest_hours}
    return [Stretch(*row) for row in db.execute(load_query("alerts/flagged_stretches"), parameters).fetchall()]


def fallbacks(db: Database, first: datetime, stop: datetime) -> list[tuple[str, Code, list[str]]]:
    """Each series with published fallback hours in the period: its reasons' codes, and their texts."""
    query = """
        SELECT series, bit_or(fallback_codes), list_sort(list_distinct(flatten(list(split(fallback_reason, '; ')))))
        FROM store.published WHERE target_time >= ? AND target_time < ? AND fallback_codes IS NOT NULL GROUP BY series
    """
    return [(series, Code(codes), texts) for series, codes, texts in db.execute(query, [first, stop]).fetchall()]


def typical_errors(db: Database, model: str, usual: date, recent: date, today: date) -> list[tuple[str, float, float]]:
    """Each series that has enough scores, with its recent and its usual error in MW."""
    parameters = {"model": model, "usual": usual, "recent": recent, "today": today}
    return db.execute(load_query("alerts/typical_errors"), parameters).fetchall()


def implausible_levels(
    db: Database, series: Sequence[str], origin: datetime
) -> list[tuple[str, bool, float, float, float]]:
    """The series, whether it is the forecast or the load, its worst daily mean, and the lowest and highest before."""
    parameters = {"series": list(series), "origin": origin}
    return db.execute(load_query("alerts/implausible_levels"), parameters).fetchall() if series else []


def coming_peaks(db: Database, series: Sequence[str], origin: datetime) -> list[tuple[str, float, datetime]]:
    """Each series' highest forecast from the origin on, adjustments included, and its hour or interval."""
    query = """
        SELECT series, max(forecast_mw), arg_max(target_time, forecast_mw)
        FROM (
            SELECT series, target_time, forecast_mw FROM latest_forecast
            UNION ALL SELECT series, target_time, forecast_mw FROM latest_interval_forecast
        )
        WHERE target_time >= ? AND series IN (SELECT unnest(?)) GROUP BY series
    """
    return db.execute(query, [origin, list(series)]).fetchall() if series else []


def quarantines_since(db: Database, since: datetime) -> list[tuple[str, str]]:
    """The source and message of each."""
    query = "SELECT source, message FROM store.quality_events WHERE check_name = 'quarantine' AND raised_at > ?"
    return db.execute(f"{query} ORDER BY raised_at", [since]).fetchall()


def failed_checks_since(db: Database, since: datetime, recent: datetime) -> list[tuple[str, str]]:
    """The source and message of each failed check that is about hours from `recent` on, or is a user's own.

    One that names no hour counts only in a run, as a person who ingested the file by hand has seen it.
    """
    query = f"""
        SELECT source, message FROM ({load_query("alerts/failed_checks")})
        WHERE raised_at > ? AND (coalesce(last_hour >= ?, run_id IS NOT NULL) OR check_name LIKE 'expectations/%')
        ORDER BY raised_at
    """
    return db.execute(query, [since, recent]).fetchall()


def accepted_since(db: Database, source: str, since: datetime) -> bool:
    query = load_query("alerts/accepted_since", failed_checks=load_query("alerts/failed_checks"))
    return bool(db.execute(query, {"source": source, "since": since}).fetchall())


def broken_suites(db: Database, files: Sequence[str]) -> list[tuple[str, str]]:
    return db.execute(load_query("alerts/broken_suites"), [files]).fetchall() if files else []


def real_time(db: Database) -> datetime:
    """The clock that stamps runs, batches and events."""
    now: datetime = db.execute("SELECT now()").fetchall()[0][0]
    return now


def running_since(db: Database) -> datetime | None:
    since: datetime | None = db.execute("SELECT max(as_of) FROM store.runs WHERE status = 'running'").fetchall()[0][0]
    return since


def newest_as_of(db: Database, is_replay: bool, other_than: str | None = None) -> dict[str, datetime]:
    """By flow, the time of its newest run, whatever became of it."""
    query = "SELECT flow, max(as_of) FROM store.runs WHERE is_replay = ? AND run_id IS DISTINCT FROM ? GROUP BY flow"
    return dict(db.execute(query, [is_replay, other_than]).fetchall())


def newest_live_runs(db: Database) -> dict[str, datetime]:
    """By flow, the time of its newest completed run that was no replay."""
    query = "SELECT flow, max(as_of) FROM store.runs WHERE status = 'completed' AND NOT is_replay GROUP BY flow"
    return dict(db.execute(query).fetchall())


def ended_runs(db: Database, started_after: datetime, with_replays: bool) -> list[EndedRun]:
    query = f"""
        SELECT {", ".join(EndedRun._fields)} FROM store.runs
        WHERE started_at > ? AND status <> 'running' AND (? OR NOT is_replay) ORDER BY started_at
    """
    return [EndedRun(*row) for row in db.execute(query, [started_after, with_replays]).fetchall()]


def last_runs(db: Database, with_replays: bool) -> list[dict[str, Any]]:
    query = "SELECT DISTINCT ON (flow) * FROM runs WHERE ? OR NOT is_replay ORDER BY started_at DESC"
    return records(db, query, [with_replays])


def failed_steps(db: Database, origin: datetime) -> list[tuple[str, datetime, str]]:
    """The name of each, since when it has failed, and the newest message."""
    return db.execute(load_query("alerts/failed_steps"), {"origin": origin}).fetchall()


def failed_feeds(db: Database, origin: datetime) -> dict[str, FeedFailure]:
    rows = db.execute(load_query("alerts/failed_feeds"), {"origin": origin}).fetchall()
    return {feed: FeedFailure(*rest) for feed, *rest in rows}
