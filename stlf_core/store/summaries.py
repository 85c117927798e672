"""Short summaries of a run, for the terminal and for Prefect's artifacts."""

from datetime import datetime, timedelta
from typing import Any

from stlf_core.store.connection import Database
from stlf_core.store.query import records


def end_of_load(db: Database) -> datetime | None:
    query = "SELECT max(last_hour) + INTERVAL 1 HOUR AS moment FROM store.spans WHERE variable = 'load_mw'"
    end: datetime | None = records(db, query)[0]["moment"]
    return end


def forecast_series(db: Database) -> list[str]:
    return [row["series"] for row in records(db, "SELECT DISTINCT series FROM store.published ORDER BY series")]


def coming_peaks(db: Database, origin: datetime, most_series: int) -> list[dict[str, Any]]:
    """Each day's highest hour in the forecast published from an origin, totals first.

    A later day that the horizon cuts short is left out, as its peak may be missing.
    """
    query = """
        WITH shown AS (
            SELECT series, series IN (SELECT total FROM store.totals) AS is_total
            FROM store.vintages WHERE origin = $1 AND is_published ORDER BY is_total DESC, series LIMIT $2
        )
        SELECT
            series,
            strftime(local_time::DATE, '%a %Y-%m-%d') AS day,
            max(forecast_mw) AS peak_mw,
            strftime(arg_max(local_time, forecast_mw), '%H:%M') AS hour,
            arg_max(q10, forecast_mw) AS q10,
            arg_max(q90, forecast_mw) AS q90
        FROM latest_forecast JOIN shown USING (series)
        WHERE origin = $1
        GROUP BY is_total, series, local_time::DATE
        HAVING min(lead_hours) = 1 OR max(hour(local_time)) = 23
        ORDER BY is_total DESC, series, local_time::DATE
    """
    return records(db, query, [origin, most_series])


def run_warnings(db: Database, run_id: str) -> list[dict[str, Any]]:
    query = """
        SELECT check_name, message FROM store.quality_events WHERE run_id = ? AND severity <> 'info'
        ORDER BY severity, check_name, series, first_hour
    """
    return records(db, query, [run_id])


def quality_summary(db: Database, run_id: str, origin: datetime) -> list[dict[str, Any]]:
    """A run's events by check, and the readings flagged in the day before its origin."""
    query = """
        SELECT severity, check_name, count(*) AS count, count(DISTINCT series) AS series, min(message) AS example
        FROM store.quality_events WHERE run_id = $1 GROUP BY ALL
        UNION ALL
        SELECT 'warning', flag, count(*), count(DISTINCT name), min(name || ': ' || variable)
        FROM store.hours WHERE flag IS NOT NULL AND hour_start >= $2 AND hour_start < $3 GROUP BY ALL
        ORDER BY ALL
    """
    return records(db, query, [run_id, origin - timedelta(days=1), origin])
