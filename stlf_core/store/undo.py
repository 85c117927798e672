"""Takes a batch's values out of the store, and drops what was derived from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from stlf_core.store import changes
from stlf_core.store.connection import Database
from stlf_core.store.readings import FORECASTS, INPUTS, RAW_TABLES, READINGS, RawTable, mark_superseded
from stlf_core.store.sql_files import load_query
from stlf_core.store.tables import delete_rows, insert_rows
from stlf_core.variables import LOAD, WEATHER_VARIABLES

_IS_TOUCHED = "(variable, name) IN (SELECT variable, name FROM touched)"

# The earliest time that changed, for each variable and name.
Since = Mapping[tuple[str, str], datetime]


@dataclass(frozen=True)
class Extent:
    """What a batch holds of one variable of one series or station."""

    table: RawTable
    variable: str
    name: str
    first: datetime
    last: datetime
    values: int


def batch_extents(db: Database, batch_id: int) -> list[Extent]:
    """Empty if the batch holds nothing."""
    return [
        Extent(table, *row)
        for table in RAW_TABLES
        for row in db.execute(
            f"SELECT variable, name, min(start), max(start), count(*) FROM ({table.select}) "
            "WHERE batch_id = ? GROUP BY ALL ORDER BY ALL",
            [batch_id],
        ).fetchall()
    ]


def remove_batch_values(db: Database, batch_id: int) -> int:
    """May be repeated. Returns how many values stay because a later batch repeated them."""
    extents, inherited = batch_extents(db, batch_id), 0
    for table in RAW_TABLES:
        since = {(e.variable, e.name): e.first for e in extents if e.table is table}
        if not since:
            continue
        heirs = load_query("readings/inherited", stored=table.select)
        inherited += table.append(db, heirs, {"batch_id": batch_id})
        columns = "variable, name, start, issued_at, interval_s, value, batch_id"
        db.execute(
            f"INSERT INTO store.undone_readings SELECT {columns} FROM ({table.select}) WHERE batch_id = ?", [batch_id]
        )
        delete_rows(db, table.name, "batch_id = ?", [batch_id])
        rebuild_derived(db, since, table)
    for name in ("repeats", "register_ends"):
        db.execute(f"DELETE FROM store.{name} WHERE batch_id = ?", [batch_id])
    return inherited


def store_repeated_values(db: Database, is_station: bool, names: Sequence[str]) -> None:
    """Before a merge. A repeat of one name's value may revise the other's, and so must become a row of its own."""
    is_named = f"name IN (SELECT unnest($names)) AND variable {'' if is_station else 'NOT '}IN {WEATHER_VARIABLES}"
    for table in RAW_TABLES:
        query = load_query("readings/repeated_values", stored=table.select, is_named=is_named)
        table.append(db, query, {"names": names})
    db.execute(f"DELETE FROM store.repeats WHERE {is_named}", {"names": names})


def rebuild_derived(db: Database, since: Since, table: RawTable = READINGS) -> None:
    """After raw rows were removed or moved. Cleaned hours are dropped, and the logged change has them made again."""
    if not since:
        return
    variables, names = zip(*since, strict=True)
    db.execute(
        "CREATE OR REPLACE TEMP TABLE touched AS "
        "SELECT unnest(?) AS variable, unnest(?) AS name, unnest(?::TIMESTAMPTZ[]) AS since",
        [list(variables), list(names), list(since.values())],
    )
    if table is FORECASTS:
        _rebuild_forecasts(db, sorted(set(names)), min(since.values()))
    else:
        if table is not INPUTS:
            db.execute(load_query("readings/drop_hours", load=LOAD))
            delete_rows(db, "hours", _IS_TOUCHED)
        changes.log_changes(db, "FROM touched")
    db.execute("DROP TABLE touched")


def drop_orphaned_forecasts(db: Database, series: list[str]) -> None:
    """A series left without readings leaves `latest_forecast`. Its vintages stay on record in `forecasts`."""
    is_orphaned = """
        series IN (
            SELECT unnest($names::VARCHAR[])
            EXCEPT SELECT total FROM store.totals
            EXCEPT SELECT name FROM store.readings WHERE variable = $load AND name IN (SELECT unnest($names))
        )
    """
    delete_rows(db, "published", is_orphaned, {"names": series, "load": LOAD})


def _rebuild_forecasts(db: Database, names: list[str], first: datetime) -> None:
    is_affected = f"{_IS_TOUCHED} AND hour_start >= ?"
    query = f"SELECT * EXCLUDE superseded_at FROM store.superseded_weather_forecasts WHERE {is_affected}"
    insert_rows(db, "newest_weather_forecasts", query, [first])
    delete_rows(db, "superseded_weather_forecasts", is_affected, [first])
    mark_superseded(db, {"first": first, "last": datetime.max, "names": names, "first_issue": "-infinity"})
    db.execute(f"DELETE FROM store.spans WHERE is_forecast AND {_IS_TOUCHED}")
    db.execute(load_query("readings/widen_forecast_spans", condition=_IS_TOUCHED))
    changes.log_changes(db, "SELECT ?, name, min(since) FROM touched GROUP BY name", [changes.WEATHER_FORECAST])
