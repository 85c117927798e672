"""The report's queries, in sql/queries/report. Each is bounded in time, so a long history costs nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from stlf_core.clock import intervals_an_hour
from stlf_core.store import schema
from stlf_core.store.connection import Database
from stlf_core.store.metadata import get_metadata
from stlf_core.store.query import published, records
from stlf_core.store.sql_files import load_query
from stlf_core.store.working import publish
from stlf_core.workspace import Workspace
from stlf_core.zones import find_zone

_FRAGMENTS = {
    # Dates before today only: in a replay, later ones may have been scored against load that was yet to come.
    "scores": "(FROM store.scores WHERE date >= wall_clock($start)::DATE AND date < wall_clock($today)::DATE)",
    # A short list of origins lets DuckDB skip the blocks of hourly forecasts, which are most of the table.
    "daily": "IN (SELECT DISTINCT origin FROM store.vintages WHERE is_daily AND origin >= $start - INTERVAL 1 DAY)",
    "chosen": "IN (SELECT unnest($names::VARCHAR[]))",
    "start_ms": "epoch_ms($start::TIMESTAMPTZ)",
}


def upgrade_published(workspace: Workspace) -> None:
    """A copy that an earlier release published lacks tables and views that the report reads."""
    with published(workspace) as db:
        is_current = schema.is_current(db, schema.stored_version(db, workspace.published_database))
    if not is_current:
        publish(workspace)


def newest_run(db: Database) -> dict[str, Any] | None:
    """The run with the latest origin, since replaying an earlier time does not displace a newer forecast."""
    found = records(db, "SELECT origin, as_of, is_replay FROM runs ORDER BY origin DESC, started_at DESC LIMIT 1")
    return found[0] if found else None


@dataclass(frozen=True)
class ReportQueries:
    """The workspace as it stood at `origin`. In hourly tables, `place` counts hours from `start`."""

    db: Database
    start: datetime
    yesterday: datetime
    today: datetime
    origin: datetime
    as_of: datetime
    stop: datetime

    def days(self) -> pd.DataFrame:
        """Each series' days from yesterday on: load as far as it is known, and the forecast for the rest."""
        return self._table("days")

    def conditions(self) -> pd.DataFrame:
        """For each series: its newest forecast, and its flagged readings in the last day."""
        return self._table("conditions")

    def day_ahead_errors(self) -> pd.DataFrame:
        """Errors in the first 24 hours of the daily runs, the only runs in which every model takes part."""
        return self._table("day_ahead_errors")

    def hour_ahead_errors(self, names: Sequence[str]) -> pd.DataFrame:
        return self._table("hour_ahead_errors", names)

    def errors_by_lead(self, names: Sequence[str]) -> pd.DataFrame:
        return self._table("errors_by_lead", names)

    def errors_by_hour_and_day_type(self, names: Sequence[str]) -> pd.DataFrame:
        """The same forecasts as `day_ahead_errors`. Each row has either an `hour` or a `day_type`."""
        return self._table("errors_by_hour_and_day_type", names)

    def load(self, names: Sequence[str]) -> pd.DataFrame:
        return self._table("load", names)

    def forecast(self, names: Sequence[str]) -> pd.DataFrame:
        return self._table("forecast", names)

    def parts(self, names: Sequence[str]) -> pd.DataFrame:
        return self._table("parts", names)

    def outside_forecasts(self, names: Sequence[str]) -> pd.DataFrame:
        """Each provider's newest, as the run had it."""
        return self._table("outside_forecasts", names)

    @property
    def intervals(self) -> int:
        """In an hour."""
        return intervals_an_hour(int(get_metadata(self.db, "interval_minutes") or 60))

    def by_interval(self, names: Sequence[str]) -> pd.DataFrame:
        return self._table("intervals", names, intervals=self.intervals)

    def earlier_forecast(self, names: Sequence[str]) -> pd.DataFrame:
        """For each hour of the past week, what the last daily run before it published."""
        return self._table("earlier_forecast", names)

    def temperature(self, names: Sequence[str]) -> pd.DataFrame:
        """By station, from a week ago: observed where it was, and elsewhere the newest forecast that the run had."""
        return self._table("temperature", names)

    def _table(self, name: str, names: Sequence[str] = (), **more: object) -> pd.DataFrame:
        query = load_query(f"report/{name}", measures=load_query("report/measures"), **_FRAGMENTS)
        zone = find_zone(get_metadata(self.db, "timezone") or "UTC")
        week_ago = (self.today.astimezone(zone) - timedelta(days=7)).astimezone(UTC)
        offered = {**vars(self), "names": list(names), "week_ago": week_ago, **more}
        return self.db.execute(query, {key: value for key, value in offered.items() if f"${key}" in query}).df()
