"""The calendar table."""

from collections.abc import Sequence
from datetime import date

import pyarrow as pa

from stlf_core.calendars.days import Day, DayType
from stlf_core.store.columns import as_table
from stlf_core.store.connection import Database


def years_in_use(db: Database) -> list[int]:
    """The first and last year of the readings and of the stored calendar, as far as there are any."""
    query = """
        SELECT year(wall_clock(min(start))), year(wall_clock(max(start))) + 1 FROM store.readings
        UNION ALL SELECT year(min(date)), year(max(date)) FROM store.calendar
    """
    return [year for row in db.execute(query).fetchall() for year in row if year is not None]


def replace_calendar(db: Database, days: Sequence[Day]) -> date | None:
    """Returns the earliest stored date whose description changed."""
    columns = {
        "date": [day.date for day in days],
        "day_type": [day.label for day in days],
        "holiday_name": pa.array([day.holiday_name for day in days], pa.string()),
        "event_name": pa.array([day.event_name for day in days], pa.string()),
        "is_bridge_day": [day.is_bridge_day for day in days],
        "is_day_off": [day.day_type in (DayType.SATURDAY, DayType.SUNDAY, DayType.HOLIDAY) for day in days],
    }
    with as_table(db, "incoming", columns):
        changed: date | None = db.execute(
            "SELECT min(date) FROM (FROM store.calendar EXCEPT FROM incoming)"
        ).fetchall()[0][0]
        db.execute("DELETE FROM store.calendar; INSERT INTO store.calendar BY NAME FROM incoming")
    return changed
