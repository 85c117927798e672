"""Counts the `implausible_forecast` alerts that the real cases' own load raises, with no prefilter and no forecast."""

import json
from datetime import UTC, datetime, timedelta

import duckdb

from benchmarks.cases import SHARED
from stlf_core.store.connection import Database
from stlf_core.store.monitoring import implausible_levels

_DAYS, _FIRST_DAY, _EVERY_DAYS = 4 * 364, 42, 5
_START = datetime(2000, 1, 1, tzinfo=UTC)  # every case is moved here, so that one query checks them all
_TABLES = """
    SET TimeZone = 'UTC';
    CREATE SCHEMA store;
    CREATE TABLE store.hours (name TEXT, variable TEXT, hour_start TIMESTAMPTZ, value DOUBLE, flag TEXT);
    CREATE TABLE store.published (series TEXT, target_time TIMESTAMPTZ, forecast_mw DOUBLE);
    CREATE TABLE store.overrides (
        name TEXT, action TEXT, variable TEXT, first_hour TIMESTAMPTZ, last_hour TIMESTAMPTZ, withdrawn_at TIMESTAMPTZ
    );
"""
_ADD_CASE = """
    INSERT INTO store.hours
    SELECT $case || '/' || series, 'load_mw', $start::TIMESTAMPTZ + (time - min(time) OVER ()), load_mw::DOUBLE, NULL
    FROM (
        SELECT timestamp::TIMESTAMPTZ AS time, series, load_mw FROM read_csv($file, all_varchar = true)
        WHERE load_mw IS NOT NULL
        QUALIFY time >= max(time) OVER () - to_days($days)
    )
"""


def count_alerts(db: Database) -> None:
    ends = dict(db.execute("SELECT name, max(hour_start) FROM store.hours GROUP BY name").fetchall())
    checks = alerts = 0
    before: set[str] = set()
    for day in range(_FIRST_DAY, _DAYS + 1, _EVERY_DAYS):
        origin = _START + timedelta(days=day)
        series = [name for name, end in ends.items() if end >= origin]
        found = implausible_levels(db, series, origin)
        for name, _, mw, lowest_mw, highest_mw in found:
            if name not in before:
                alerts += 1
                print(f"{name}, day {day}: {mw:.4g} MW, against {lowest_mw:.4g} to {highest_mw:.4g}")
        checks, before = checks + len(series), {name for name, *_ in found}
    print(f"{alerts} alerts in {checks * _EVERY_DAYS / 365:.0f} series-years of {len(ends)} series")


def main() -> None:
    with duckdb.connect() as db:
        db.execute(_TABLES)
        for case in json.loads((SHARED / "data" / "cases.json").read_text()):
            file = str(SHARED / "data" / case / "load.csv")
            db.execute(_ADD_CASE, {"case": case, "file": file, "start": _START, "days": _DAYS})
        count_alerts(db)


if __name__ == "__main__":
    main()
