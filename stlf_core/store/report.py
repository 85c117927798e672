"""What the report reads. Every query is bounded in time, so a long history costs nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import pandas as pd

from stlf_core.store.connection import Database
from stlf_core.store.metadata import get_metadata
from stlf_core.store.query import records
from stlf_core.zones import find_zone

# Dates before today only: in a replay, later ones may have been scored against load that was yet to come.
_SCORES = """(
    FROM store.scores WHERE date >= wall_clock($start)::DATE AND date < wall_clock($today)::DATE
)"""
_MEASURES = """
    sum(hours)::BIGINT AS hours,
    sum(absolute_error_mw) / sum(hours) AS mae,
    CASE WHEN sum(positive_hours) = sum(hours) THEN sum(absolute_error_pct) / sum(hours) END AS mape,
    100 * mae / nullif(max(peak_mw), 0) AS peak_share_pct,
    sum(error_mw) / sum(hours) AS bias,
    100 * sum(hours_in_80) / nullif(sum(quantile_hours), 0) AS coverage_80,
    100 * sum(hours_in_90) / nullif(sum(quantile_hours), 0) AS coverage_90
"""
# A short list of origins lets DuckDB skip the blocks of hourly forecasts, which are most of the table.
_DAILY = "IN (SELECT DISTINCT origin FROM store.vintages WHERE is_daily AND origin >= $start - INTERVAL 1 DAY)"
_CHOSEN = "IN (SELECT unnest($names::VARCHAR[]))"


def _place(column: str) -> str:
    return f"(epoch_ms({column}) - epoch_ms($start::TIMESTAMPTZ)) // 3600000 AS place"


def newest_run(db: Database) -> dict[str, Any] | None:
    """By origin, since replaying an earlier time does not displace a newer forecast."""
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
        return self._table(f"""
            WITH actual AS (
                SELECT series, hour_start AS target_time, load_mw FROM load_hourly
                WHERE hour_start >= $yesterday AND hour_start < $origin AND load_mw IS NOT NULL
            ), forecast AS (
                FROM latest_forecast WHERE target_time >= $yesterday AND target_time < $stop
            ), hours AS (
                SELECT
                    series, wall_clock(target_time)::DATE AS date, coalesce(load_mw, forecast_mw) AS mw,
                    {_place("target_time")}, load_mw IS NOT NULL AS is_actual, q10, q90
                FROM actual FULL JOIN forecast USING (series, target_time)
            )
            SELECT
                series, date::VARCHAR AS date, count(*) AS hours, min(mw) AS min_mw, sum(mw) AS energy_mwh,
                unnest(arg_max(struct_pack(mw, place, is_actual, q10, q90), (mw, -place)))
            FROM hours GROUP BY series, hours.date ORDER BY series, hours.date
        """)

    def conditions(self) -> pd.DataFrame:
        """For each series: its newest forecast, and its flagged readings in the last day."""
        return self._table("""
            WITH ahead AS (
                SELECT
                    series, arg_max(model, origin) AS model, max(origin) AS origin, max(forecast_mw) AS highest_mw,
                    count(fallback_reason) AS fallback_hours, count(adjustment_reason) AS adjusted_hours
                FROM latest_forecast WHERE target_time >= $origin GROUP BY series
            ), flagged AS (
                SELECT series, count(flag) AS flagged_hours FROM load_hourly
                WHERE hour_start >= $origin - INTERVAL 24 HOUR AND hour_start < $origin AND flag <> 'excluded'
                GROUP BY series
            )
            FROM ahead FULL JOIN flagged USING (series)
        """)

    def day_ahead_errors(self) -> pd.DataFrame:
        """Of the daily runs, the only ones in which every model takes part, over their first 24 hours."""
        return self._table(
            f"SELECT series, model, {_MEASURES} FROM {_SCORES} WHERE is_daily AND last_lead_hours <= 24 GROUP BY ALL"
        )

    def hour_ahead_errors(self, names: Sequence[str]) -> pd.DataFrame:
        query = f"SELECT series, model, {_MEASURES} FROM {_SCORES} WHERE last_lead_hours = 1 AND series {_CHOSEN}"
        return self._table(f"{query} GROUP BY ALL HAVING NOT bool_and(is_daily)", names)

    def errors_by_lead(self, names: Sequence[str]) -> pd.DataFrame:
        query = f"""
            SELECT
                series, model, concat_ws('-', first_lead_hours, nullif(last_lead_hours, 1)) AS lead, {_MEASURES}
            FROM {_SCORES} WHERE is_daily AND series {_CHOSEN}
            GROUP BY series, model, first_lead_hours, last_lead_hours ORDER BY first_lead_hours
        """
        return self._table(query, names)

    def errors_by_hour_and_day_type(self, names: Sequence[str]) -> pd.DataFrame:
        """The same forecasts as `day_ahead_errors`. Each row has either an `hour` or a `day_type`."""
        query = f"""
            WITH actual AS (
                SELECT series, hour_start AS target_time, hour(local_time) AS hour, day_type, load_mw
                FROM load_hourly JOIN calendar ON date = local_time::DATE
                WHERE hour_start >= $start AND hour_start < $today AND flag IS NULL AND series {_CHOSEN}
            )
            SELECT
                series, model, hour, day_type, count(*) AS hours, avg(abs(forecast_mw - load_mw)) AS mae,
                CASE WHEN min(load_mw) > 0 THEN 100 * avg(abs(forecast_mw / load_mw - 1)) END AS mape
            FROM store.forecasts
            JOIN actual USING (series, target_time)
            WHERE origin {_DAILY} AND lead_hours <= 24
            GROUP BY GROUPING SETS ((series, model, hour), (series, model, day_type))
            ORDER BY hour, day_type
        """
        return self._table(query, names)

    def load(self, names: Sequence[str]) -> pd.DataFrame:
        query = f"""
            SELECT series, {_place("hour_start")}, load_mw, reported_mw, flag FROM load_hourly
            WHERE hour_start >= $start AND hour_start < $origin AND series {_CHOSEN}
        """
        return self._table(query, names)

    def forecast(self, names: Sequence[str]) -> pd.DataFrame:
        query = f"""
            SELECT
                series, {_place("target_time")}, f.forecast_mw, q05, q10, q90, q95, peak_chance, fallback_reason,
                adjustment_reason, base_mw, calendar_mw, weather_mw, recent_mw, f.adjustment_mw
            FROM latest_forecast AS f JOIN forecast_explanation USING (series, target_time)
            WHERE target_time >= $today AND target_time < $stop AND series {_CHOSEN}
        """
        return self._table(query, names)

    def earlier_forecast(self, names: Sequence[str]) -> pd.DataFrame:
        """For each hour of the past week, what the last daily run before it published."""
        query = f"""
            SELECT series, {_place("target_time")}, arg_max(forecast_mw, origin) AS earlier_mw
            FROM store.forecasts
            SEMI JOIN (FROM store.vintages WHERE is_published AND origin >= $start) USING (series, model, origin)
            WHERE origin {_DAILY} AND target_time >= $week_ago AND target_time < $origin
                AND series {_CHOSEN}
            GROUP BY ALL
        """
        return self._table(query, names)

    def temperature(self, names: Sequence[str]) -> pd.DataFrame:
        """By station, from a week ago: observed where it was, and elsewhere the newest forecast that the run had."""
        wanted = f"variable = 'temperature_c' AND name {_CHOSEN} AND hour_start >= $week_ago"
        query = f"""
            WITH observed AS (
                SELECT name, hour_start, value FROM store.hours WHERE {wanted} AND hour_start < $origin
            ), expected AS (
                SELECT name, hour_start, arg_max(value, (issued_at, batch_id)) AS value FROM store.weather_forecasts
                WHERE {wanted} AND hour_start < $stop AND issued_at <= $as_of GROUP BY ALL
            )
            SELECT name AS station, {_place("hour_start")}, coalesce(observed.value, expected.value) AS temperature_c
            FROM observed FULL JOIN expected USING (name, hour_start)
        """
        return self._table(query, names)

    def _table(self, query: str, names: Sequence[str] = ()) -> pd.DataFrame:
        zone = find_zone(get_metadata(self.db, "timezone") or "UTC")
        week_ago = (self.today.astimezone(zone) - timedelta(days=7)).astimezone(UTC)
        offered = {**vars(self), "names": list(names), "week_ago": week_ago}
        return self.db.execute(query, {key: value for key, value in offered.items() if f"${key}" in query}).df()
