"""Converts a database between the two layouts, and keeps the fleet layout's files few and its database small."""

import math
from collections import defaultdict
from datetime import datetime
from pathlib import Path

from stlf_core.files import replacing
from stlf_core.progress import tracked
from stlf_core.store.connection import Database, connected, duckdb_name, quoted
from stlf_core.store.metadata import set_metadata
from stlf_core.store.parquet import ParquetFile, listed_files, record_folder, replace_files, scan, write_file
from stlf_core.store.tables import GROWING_TABLES, Layout, stored_layout, stored_tables

_UNSETTLED_DAYS = 2  # whole days before the newest run's, in which late readings are common
_PARTITION_FORMATS = {"day": "day=%Y-%m-%d", "month": "month=%Y-%m"}

# Merging only files of like size means that a row is written a few times at most, however many runs there are.
_FILES_TO_MERGE = 8
_LARGE_FILE_ROWS = 2_000_000

_LEAST_FREE_BYTES = 16 * 2**20  # worth rewriting the database for

_SETTLED_BEFORE = f"""
    SELECT date_trunc('day', coalesce(max(origin), (SELECT max(last_hour) FROM store.spans WHERE NOT is_forecast)))
        - INTERVAL {_UNSETTLED_DAYS} DAY
    FROM store.runs
"""


def adopt_layout(db: Database, layout: Layout) -> None:
    """Every view gives the same rows afterwards. In the fleet layout, `move_to_parquet` then moves the rows."""
    if stored_layout(db) == layout:
        return
    for table in GROWING_TABLES.keys() & stored_tables(db).keys():  # an older format has fewer
        if layout == "fleet":
            db.execute(f"ALTER TABLE store.{table} RENAME TO recent_{table}")
            replace_files(db, table, [], [])
            continue
        # New rows come in time order, and this keeps the old ones so too, which lets DuckDB skip blocks.
        db.execute(f"CREATE TEMP TABLE newest AS FROM store.recent_{table}; DELETE FROM store.recent_{table}")
        files = listed_files(db, table)
        for file in tracked(f"Reading {table} from Parquet", files, len(files)):
            db.execute(f"INSERT INTO store.recent_{table} FROM {scan([file])}")
        db.execute(f"INSERT INTO store.recent_{table} FROM newest; DROP TABLE newest; DROP VIEW store.{table}")
        db.execute(f"ALTER TABLE store.recent_{table} RENAME TO {table}")
    db.execute("DELETE FROM store.parquet_files")
    set_metadata(db, "layout", layout)


def partition_of(table: str, moment: datetime) -> str:
    """`moment` is in UTC."""
    return moment.strftime(_PARTITION_FORMATS[GROWING_TABLES[table].period])


def move_to_parquet(db: Database) -> None:
    """Write the rows that have settled as new files, and merge small files."""
    record_folder(db)
    settled_before = db.execute(_SETTLED_BEFORE).fetchall()[0][0]
    for table, growing in GROWING_TABLES.items():
        before = (settled_before or "-infinity") if growing.is_rewritten else "infinity"
        if files := _write_settled_rows(db, table, before):
            replace_files(db, table, [], files)
        _merge_small_files(db, table)


def is_mostly_empty(db: Database) -> bool:
    """DuckDB reuses the room of deleted rows, but does not give it back."""
    query = (
        "SELECT block_size * free_blocks, block_size * used_blocks FROM pragma_database_size() "
        "WHERE database_name = current_database()"
    )
    free_bytes, used_bytes = db.execute(query).fetchall()[0]
    return bool(free_bytes > max(2 * used_bytes, _LEAST_FREE_BYTES))


def shrink_database(path: Path) -> None:
    """Write a closed database afresh."""
    with connected(path):
        pass  # folds in the log of a process that died, which would not match the new file
    with replacing(path) as temporary, connected(temporary) as db:
        db.execute(f"ATTACH {quoted(duckdb_name(path))} AS old (READ_ONLY); COPY FROM DATABASE old TO stlf; DETACH old")


def _write_settled_rows(db: Database, table: str, before: datetime | str) -> list[ParquetFile]:
    growing = GROWING_TABLES[table]
    time = growing.time_column
    settled = f"FROM store.recent_{table} WHERE {time} < $1::TIMESTAMPTZ"
    periods = f"SELECT DISTINCT date_trunc('{growing.period}', make_timestamp(epoch_us({time}))) {settled}"
    in_period = f"{time} >= $2::TIMESTAMPTZ AND {time} < $2::TIMESTAMPTZ + INTERVAL 1 {growing.period}"
    query = f"{settled} AND {in_period} ORDER BY {growing.order}"
    starts = db.execute(periods, [before]).fetchall()
    files = [
        write_file(db, table, partition_of(table, start), query, [before, start])
        for (start,) in tracked(f"Writing {table} as Parquet", starts, len(starts))
    ]
    if files:
        db.execute(f"DELETE {settled}", [before])
    return files


def _merge_small_files(db: Database, table: str) -> None:
    alike: dict[tuple[str, int], list[ParquetFile]] = defaultdict(list)
    for file in listed_files(db, table):
        if file.row_count < _LARGE_FILE_ROWS:
            alike[file.partition, int(math.log(file.row_count, _FILES_TO_MERGE))].append(file)
    for (partition, _), files in alike.items():
        if len(files) >= _FILES_TO_MERGE:
            merged = write_file(db, table, partition, f"FROM {scan(files)} ORDER BY {GROWING_TABLES[table].order}")
            replace_files(db, table, files, [merged])
