"""The tables that grow, and the one way to write them. They are read as `store.NAME` in either layout."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from stlf_core.store.connection import Database
from stlf_core.store.metadata import get_metadata
from stlf_core.store.parquet import Parameters, listed_files, replace_files, scan, write_file

Layout = Literal["file", "fleet"]


@dataclass(frozen=True)
class GrowingTable:
    """How the fleet layout keeps a table in Parquet."""

    time_column: str
    period: Literal["day", "month"]  # of a partition; a day where rows expire
    order: str
    is_rewritten: bool = False  # each run replaces its newest rows, so they stay in the database for a few days


GROWING_TABLES = {
    "readings": GrowingTable("start", "month", "variable, name, start, batch_id"),
    "inputs": GrowingTable("start", "month", "variable, name, start, issued_at"),
    "hours": GrowingTable("hour_start", "month", "variable, name, hour_start", is_rewritten=True),
    "intervals": GrowingTable("hour_start", "month", "series, hour_start, minute", is_rewritten=True),
    "newest_weather_forecasts": GrowingTable(
        "hour_start", "month", "name, variable, hour_start, issued_at", is_rewritten=True
    ),
    "superseded_weather_forecasts": GrowingTable("hour_start", "day", "name, variable, issued_at, hour_start"),
    "vintages": GrowingTable("origin", "day", "series, model, origin"),
    "compact_forecasts": GrowingTable("origin", "day", "series, model, origin, lead_hours"),
    "exact_forecasts": GrowingTable("origin", "day", "series, model, origin, lead_hours"),
    "interval_shapes": GrowingTable("origin", "day", "series, origin, target_time"),
    "published": GrowingTable("target_time", "month", "series, target_time", is_rewritten=True),
    "submitted_forecasts": GrowingTable("target_time", "month", "series, target_time", is_rewritten=True),
    "scores": GrowingTable("date", "month", "series, model, date", is_rewritten=True),
}

# Views that join two tables. Rows can be deleted by the view's name, and inserted by it into the first table.
JOINED_TABLES = {
    "forecasts": ("compact_forecasts", "exact_forecasts"),
    "weather_forecasts": ("newest_weather_forecasts", "superseded_weather_forecasts"),
}


def stored_layout(db: Database) -> Layout:
    return "fleet" if get_metadata(db, "layout") == "fleet" else "file"


def stored_tables(db: Database) -> dict[str, list[str]]:
    """The columns of each table of the store, by the name that the functions here take."""
    query = """
        SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
        WHERE table_oid IN (SELECT table_oid FROM duckdb_tables() WHERE schema_name = 'store') GROUP BY ALL
    """
    names = {f"recent_{table}": table for table in GROWING_TABLES}
    return dict(sorted((names.get(table, table), columns) for table, columns in db.execute(query).fetchall()))


def insert_rows(db: Database, table: str, query: str, parameters: Parameters = ()) -> int:
    """Columns are matched by name. Returns the number of rows."""
    table = JOINED_TABLES.get(table, (table,))[0]
    count: int = db.execute(f"INSERT INTO {_writable(db, table)} BY NAME {query}", parameters).fetchall()[0][0]
    return count


def delete_rows(db: Database, table: str, condition: str, parameters: Parameters = ()) -> None:
    """The condition may refer to the table by its bare name. A plain bound on time or name lets files be skipped."""
    for part in JOINED_TABLES.get(table, (table,)):
        if _is_in_parquet(db, part):
            _take_out_of_files(db, part, f"AS {table} WHERE ({condition})", parameters, keep=False)
        db.execute(f"DELETE FROM {_writable(db, part)} AS {table} WHERE {condition}", parameters)


def update_rows(db: Database, table: str, assignments: str, condition: str, parameters: Parameters = ()) -> None:
    """As `delete_rows`. Only the condition takes parameters."""
    if _is_in_parquet(db, table):
        _take_out_of_files(db, table, f"AS {table} WHERE ({condition})", parameters, keep=True)
    db.execute(f"UPDATE {_writable(db, table)} AS {table} SET {assignments} WHERE {condition}", parameters)


def _is_in_parquet(db: Database, table: str) -> bool:
    return table in GROWING_TABLES and stored_layout(db) == "fleet"


def _writable(db: Database, table: str) -> str:
    return f"store.recent_{table}" if _is_in_parquet(db, table) else f"store.{table}"


def _take_out_of_files(db: Database, table: str, where: str, parameters: Parameters, keep: bool) -> None:
    """Replace each file that has such rows by one without them. With `keep`, the rows move to the database."""
    if not (files := listed_files(db, table)):
        return
    found = db.execute(f"SELECT filename, count(*) FROM {scan(files)} {where} GROUP BY ALL", parameters).fetchall()
    counts: Mapping[str, int] = {Path(path).name: count for path, count in found}
    if not (touched := [file for file in files if file.file_id in counts]):
        return
    if keep:
        db.execute(f"INSERT INTO store.recent_{table} FROM {scan(touched)} {where}", parameters)
    order = GROWING_TABLES[table].order
    remainders = [
        write_file(db, table, file.partition, f"FROM {scan([file])} {where} IS NOT TRUE ORDER BY {order}", parameters)
        for file in touched
        if counts[file.file_id] < file.row_count
    ]
    replace_files(db, table, touched, remainders)
