"""The SQL macro `wall_clock`, which carries the rules of the workspace's zone inside the database."""

from datetime import UTC, datetime
from functools import cache
from itertools import pairwise

from stlf_core.store.changes import log_calendar_change
from stlf_core.store.connection import Database
from stlf_core.store.metadata import get_metadata, set_metadata
from stlf_core.store.sql_files import load_query
from stlf_core.zones import clock_changes, find_zone, offset_at

# Before and after these, the nearest offset holds.
_FIRST_S, _LAST_S = (int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in (1900, 2100))

_KEEP_OLD_TIMES = """
    CREATE TEMP TABLE old_times AS
    SELECT moment, wall_clock(moment) AS local_time
    FROM (SELECT unnest(generate_series(min(first_hour), max(last_hour), INTERVAL 1 HOUR)) AS moment FROM store.spans)
"""


@cache
def macro_sql(zone_name: str) -> str:
    zone = find_zone(zone_name)
    changes_s = clock_changes(zone, _FIRST_S, _LAST_S)
    period_s = min((later - earlier for earlier, later in pairwise(changes_s)), default=_LAST_S - _FIRST_S)
    starts_s = range(_FIRST_S, _LAST_S + period_s + 1, period_s)
    change_of_period = {(change_s - _FIRST_S) // period_s: change_s for change_s in changes_s}
    return load_query(
        "wall_clock",
        first_s=_FIRST_S,
        period_s=period_s,
        last_period=len(starts_s) - 2,
        offsets_s=[offset_at(zone, start_s - 1) for start_s in starts_s],
        changes_s=[change_of_period.get(period, 0) for period in range(len(starts_s) - 1)],
    )


def set_timezone(db: Database, name: str) -> None:
    set_metadata(db, "timezone", name)
    renew_wall_clock(db)


def renew_wall_clock(db: Database) -> None:
    """Write the stored zone's rules. Load whose local time they change is cleaned, scored and learned again."""
    zone_name = get_metadata(db, "timezone")
    if not (zone_name and get_metadata(db, "newest_change")):
        db.execute(macro_sql(zone_name or "UTC"))
        return
    db.execute(_KEEP_OLD_TIMES)
    db.execute(macro_sql(zone_name))
    since = db.execute("SELECT min(moment) FROM old_times WHERE local_time <> wall_clock(moment)").fetchall()[0][0]
    db.execute("DROP TABLE old_times")
    if since:
        log_calendar_change(db, since)
