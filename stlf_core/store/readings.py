"""Raw readings and weather forecasts. Both only grow: a value that differs from the stored one is a revision."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from stlf_core.clock import Clock
from stlf_core.series.averaging import Readings
from stlf_core.series.weather import LEAD_DAYS, Vintages
from stlf_core.store import changes
from stlf_core.store.columns import Range, as_ranges, as_table, read_ranges, within_ranges
from stlf_core.store.connection import Database
from stlf_core.variables import LOAD

# A lone load reading cannot show its interval, so it takes the series' own, if that fits its stamp.
_LOAD_INTERVAL = """
    CASE WHEN incoming.interval_s > 0 THEN incoming.interval_s
    ELSE gcd(coalesce(spans.interval_s, 3600), epoch_ms(start) // 1000 - {phase_s}) END
"""

_APPEND_READINGS = """
    INSERT INTO store.readings
    WITH offered AS (
        SELECT incoming.name::VARCHAR AS name, start, ({interval})::INTEGER AS interval_s, value
        FROM incoming
        LEFT JOIN (FROM store.spans WHERE variable = $variable AND NOT is_forecast) AS spans USING (name)
        WHERE NOT isnan(value)
    ), stored AS (
        SELECT name, start, arg_max(interval_s, batch_id) AS interval_s, arg_max(value, batch_id) AS value
        FROM store.readings
        WHERE variable = $variable AND start BETWEEN $first AND $last AND name IN (SELECT unnest($names))
        GROUP BY name, start
    )
    SELECT $variable, name, start, interval_s, value, $batch_id
    FROM offered ANTI JOIN stored USING (name, start, interval_s, value)
"""

_APPEND_FORECASTS = """
    INSERT INTO store.weather_forecasts
    WITH offered AS (
        SELECT name::VARCHAR AS name, start AS hour_start, issued_at, round(avg(value), 9) AS value
        FROM incoming
        WHERE NOT isnan(value)
        GROUP BY ALL
    ), stored AS (
        SELECT name, hour_start, issued_at, arg_max(value, batch_id) AS value
        FROM store.weather_forecasts
        WHERE variable = $variable AND hour_start BETWEEN $first AND $last AND name IN (SELECT unnest($names))
            AND issued_at >= $first_issue
        GROUP BY ALL
    )
    SELECT $variable, name, hour_start, issued_at, value, $batch_id, 'infinity'
    FROM offered ANTI JOIN stored USING (name, hour_start, issued_at, value)
    ORDER BY name, hour_start, issued_at
"""

_WIDEN_FORECAST_SPANS = """
    MERGE INTO store.spans
    USING (
        SELECT true AS is_forecast, variable, name, min(hour_start) AS first_hour, max(hour_start) AS last_hour
        FROM store.weather_forecasts WHERE batch_id = ? GROUP BY ALL
    ) AS added USING (is_forecast, variable, name)
    WHEN MATCHED THEN UPDATE SET
        first_hour = least(spans.first_hour, added.first_hour), last_hour = greatest(spans.last_hour, added.last_hour)
    WHEN NOT MATCHED THEN INSERT BY NAME
"""

# Which whole day of lead a forecast belongs to. Of past hours, models see the newest vintage in each.
_LEAD_DAY = f"least(floor((epoch_ms(hour_start) - epoch_ms(issued_at)) / 86400000), {LEAD_DAYS - 1})"

# Hourly issues give 24 vintages in each day of lead. Settled here once, they need no sorting out at every run.
_MARK_SUPERSEDED = f"""
    UPDATE store.weather_forecasts SET superseded_at = next_issue
    FROM (
        SELECT rowid AS row_id, lead(issued_at) OVER same_lead_day AS next_issue
        FROM store.weather_forecasts
        WHERE hour_start BETWEEN $first AND $last AND name IN (SELECT unnest($names)) AND superseded_at >= $first_issue
        WINDOW same_lead_day AS (PARTITION BY variable, name, hour_start, {_LEAD_DAY} ORDER BY issued_at, batch_id)
        QUALIFY next_issue < superseded_at
    )
    WHERE rowid = row_id
"""


def append_readings(db: Database, clock: Clock, batch_id: int, rows: pd.DataFrame, variables: Sequence[str]) -> int:
    """Returns how many values were new or revised."""
    interval = _LOAD_INTERVAL.format(phase_s=clock.phase_s) if LOAD in variables else "0"
    added = _append(db, _APPEND_READINGS.format(interval=interval), batch_id, rows, variables)
    query = "SELECT variable, name, min(start) FROM store.readings WHERE batch_id = ? GROUP BY ALL"
    changes.log_changes(db, query, [batch_id])
    return added


def append_forecasts(db: Database, clock: Clock, batch_id: int, rows: pd.DataFrame, variables: Sequence[str]) -> int:
    phase = pd.Timedelta(seconds=clock.phase_s)
    hourly = rows.assign(start=(rows["start"] - phase).dt.floor("h") + phase)
    added = _append(db, _APPEND_FORECASTS, batch_id, hourly, variables)
    db.execute(_MARK_SUPERSEDED, _bounds(hourly))
    db.execute(_WIDEN_FORECAST_SPANS, [batch_id])
    query = "SELECT ?, name, min(hour_start) FROM store.weather_forecasts WHERE batch_id = ? GROUP BY name"
    changes.log_changes(db, query, [changes.WEATHER_FORECAST, batch_id])
    return added


def count_readings(db: Database, clock: Clock, ranges: Sequence[Range]) -> list[int]:
    with as_ranges(db, clock, ranges) as bounds:
        query = f"SELECT position, count(*) FROM store.readings {within_ranges('start')} GROUP BY position"
        counts = dict(db.execute(query, bounds).fetchall())
    return [counts.get(position, 0) for position in range(len(ranges))]


def read_readings(db: Database, clock: Clock, ranges: Sequence[Range]) -> list[Readings]:
    query = f"""
        SELECT position, start, interval_s, value, batch_id FROM store.readings {within_ranges("start")}
        ORDER BY position, start, batch_id
    """
    return [Readings(*columns.values()) for columns in read_ranges(db, clock, ranges, query)]


def read_forecasts(db: Database, clock: Clock, ranges: Sequence[Range], origins: range) -> list[Vintages]:
    """The vintages that views at these origins can use, with times as hour numbers."""
    first, last = (f"TIMESTAMPTZ '{clock.start_of(hour).isoformat()}'" for hour in (origins[0], origins[-1]))
    query = f"""
        SELECT position, hour_start, issued_at AS issued, value
        FROM store.weather_forecasts {within_ranges("hour_start")}
            AND issued_at <= {last} AND superseded_at > {first} AND superseded_at > issued_at
        ORDER BY position, hour_start, issued
    """
    return [
        Vintages(
            np.zeros(len(rows["value"]), np.int64), rows["hour_start"].astype(np.int64), rows["issued"], rows["value"]
        )
        for rows in read_ranges(db, clock, ranges, query)
    ]


def _append(db: Database, statement: str, batch_id: int, rows: pd.DataFrame, variables: Sequence[str]) -> int:
    keys = {column: pa.array(rows[column]) for column in ("name", "start", "interval_s", "issued_at") if column in rows}
    parameters, added = {**_bounds(rows), "batch_id": batch_id}, 0
    for variable in variables:
        with as_table(db, "incoming", {**keys, "value": rows[variable].to_numpy(np.float64)}):
            added += db.execute(statement, {**parameters, "variable": variable}).fetchall()[0][0]
    return added


def _bounds(rows: pd.DataFrame) -> dict[str, object]:
    """Of the stored rows that these can bear on."""
    issues = {"first_issue": rows["issued_at"].min().floor("s").to_pydatetime()} if "issued_at" in rows else {}
    return {
        "first": rows["start"].min().floor("s").to_pydatetime(),
        "last": rows["start"].max().ceil("s").to_pydatetime(),
        "names": [str(name) for name in rows["name"].unique()],
        **issues,
    }
