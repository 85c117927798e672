"""The calendar tables: the workspace's, and those of regions that some series follow."""

from collections.abc import Mapping, Sequence
from datetime import date

import pyarrow as pa

from stlf_core.calendars.days import Day, DayType
from stlf_core.store.columns import as_table
from stlf_core.store.connection import Database
from stlf_core.store.sql_files import load_query


def years_in_use(db: Database) -> list[int]:
    """The first and last year of the readings and of the stored calendar, as far as there are any."""
    first, last = db.execute("SELECT year(min(date)), year(max(date)) FROM store.calendar").fetchall()[0]
    # Only readings near or beyond the calendar's ends can widen it, so the rest are not read.
    query = """
        SELECT year(wall_clock(min(start))), year(wall_clock(max(start))) + 1
        FROM (
            FROM store.readings WHERE start < ?::TIMESTAMPTZ
            UNION ALL FROM store.readings WHERE start >= ?::TIMESTAMPTZ
        )
    """
    bounds = [f"{first:04}-01-02", f"{last - 1:04}-12-30"] if first else ["infinity", "infinity"]
    return [year for year in (first, last, *db.execute(query, bounds).fetchall()[0]) if year is not None]


def replace_calendars(
    db: Database, by_region: Mapping[str | None, Sequence[Day]], series_regions: Mapping[str, str]
) -> dict[date, list[str]]:
    """The workspace's calendar has the region None. Returns the series whose days changed, by the earliest date."""
    days = [day for own in by_region.values() for day in own]
    columns = {
        "region": pa.array([region for region, own in by_region.items() for _ in own], pa.string()),
        "date": [day.date for day in days],
        "day_type": [day.label for day in days],
        "holiday_name": pa.array([day.holiday_name for day in days], pa.string()),
        "event_name": pa.array([day.event_name for day in days], pa.string()),
        "is_bridge_day": [day.is_bridge_day for day in days],
        "is_day_off": [day.day_type in (DayType.SATURDAY, DayType.SUNDAY, DayType.HOLIDAY) for day in days],
    }
    regions = {
        "series": pa.array(list(series_regions), pa.string()),
        "region": pa.array(list(series_regions.values()), pa.string()),
    }
    with as_table(db, "new_days", columns), as_table(db, "new_regions", regions):
        changed = dict(db.execute(load_query("calendar_changes")).fetchall())
        for table, rows in {
            "calendar": "SELECT * EXCLUDE region FROM new_days WHERE region IS NULL",
            "regional_calendars": "FROM new_days WHERE region IS NOT NULL",
            "series_regions": "FROM new_regions",
        }.items():
            db.execute(f"DELETE FROM store.{table}; INSERT INTO store.{table} BY NAME {rows}")
    return changed
