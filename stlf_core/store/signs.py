"""What the newest load and weather show. Each query reads recent rows only, however long the history."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from stlf_core.store.connection import Database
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
