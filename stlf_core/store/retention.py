"""Removes what the retention settings no longer keep. Readings, scores and `latest_forecast` are kept for ever."""

from datetime import datetime, timedelta

from stlf_core.clock import WEEK_HOURS
from stlf_core.series.weather import LEAD_DAYS
from stlf_core.settings.forecast import RetentionSettings
from stlf_core.store.changes import forget_old_changes
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import load_query
from stlf_core.store.tables import delete_rows


def prune(db: Database, retention: RetentionSettings, now: datetime) -> None:
    def days_ago(days: int | None) -> datetime | None:
        return None if days is None else now - timedelta(days=days)

    db.execute(
        "CREATE TEMP TABLE old AS SELECT DISTINCT origin, is_daily FROM store.vintages "
        "WHERE origin < if(is_daily, ?::TIMESTAMPTZ, ?::TIMESTAMPTZ)",
        [days_ago(retention.daily_forecast_days), days_ago(retention.hourly_forecast_days)],
    )
    for (newest,) in db.execute("SELECT max(origin) FROM old HAVING count(*) > 0").fetchall():
        for table in ("forecasts", "vintages"):
            delete_rows(db, table, "origin <= ? AND origin IN (SELECT origin FROM old)", [newest])
    db.execute(load_query("expire_forecasts", horizon_hours=WEEK_HOURS))

    # The newest vintage in each day of lead is what models learn from, and it stays.
    delete_rows(db, "superseded_weather_forecasts", "hour_start < ?", [days_ago(retention.weather_forecast_days)])
    is_expired = load_query("readings/expire_inputs", last_lead_day=LEAD_DAYS - 1)
    delete_rows(db, "inputs", is_expired, [days_ago(retention.weather_forecast_days)])
    db.execute("DELETE FROM store.quality_events WHERE raised_at < ?", [days_ago(retention.event_days)])
    db.execute(
        "DELETE FROM store.validation_results "
        "WHERE batch_id <= (SELECT max(batch_id) FROM store.batches WHERE received_at < ?)",
        [days_ago(retention.event_days)],
    )
    forget_old_changes(db)
