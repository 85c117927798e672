"""Short summaries of a run, for the terminal and for Prefect's artifacts."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from stlf_core.store.connection import Database
from stlf_core.store.query import records
from stlf_core.store.sql_files import load_query


def end_of_load(db: Database) -> datetime | None:
    query = "SELECT max(last_hour) + INTERVAL 1 HOUR AS moment FROM store.spans WHERE variable = 'load_mw'"
    end: datetime | None = records(db, query)[0]["moment"]
    return end


def forecast_series(db: Database) -> list[str]:
    return [row["series"] for row in records(db, "SELECT DISTINCT series FROM store.published ORDER BY series")]


def coming_peaks(db: Database, origin: datetime, most_series: int) -> list[dict[str, Any]]:
    """Each day's highest hour in the forecast published from an origin, totals first."""
    return records(db, load_query("summaries/daily_peaks"), [origin, most_series])


def fallbacks(db: Database, origin: datetime) -> list[dict[str, Any]]:
    return records(db, load_query("summaries/fallbacks"), [origin])


def run_warnings(db: Database, run_id: str, other_than: Sequence[str]) -> list[tuple[str, str]]:
    """The check and message of each, worst first."""
    query = """
        SELECT check_name, message FROM store.quality_events
        WHERE run_id = ? AND severity <> 'info' AND NOT list_contains(?, check_name)
        ORDER BY severity, check_name, series, first_hour
    """
    return db.execute(query, [run_id, list(other_than)]).fetchall()


def quality_summary(db: Database, run_id: str, origin: datetime) -> list[dict[str, Any]]:
    """A run's events by check, and the readings flagged in the day before its origin."""
    return records(db, load_query("summaries/quality"), [run_id, origin - timedelta(days=1), origin])
