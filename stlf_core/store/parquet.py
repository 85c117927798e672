"""The fleet layout's Parquet files, and the views over them.

A growing table `store.T` is there a view: the table `store.recent_T`, and the files that store.parquet_files lists.
A file is written once. It counts from the commit of the transaction that lists it, so a kill leaves only unlisted ones.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any
from uuid import uuid4

from stlf_core.files import sync_to_disk
from stlf_core.store.connection import Database, duckdb_name, folder_of, quoted, write_failure
from stlf_core.store.sql_files import load_query
from stlf_core.workspace import Workspace

Parameters = Sequence[Any] | Mapping[str, Any]

# Rows are sorted by series, so small row groups let a query for one series skip most of a file.
_FORMAT = "FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, PARQUET_VERSION V2, ROW_GROUP_SIZE 32768"


@dataclass(frozen=True)
class ParquetFile:
    table_name: str
    partition: str  # such as month=2024-05
    file_id: str
    row_count: int


def listed_files(db: Database, table: str | None = None) -> list[ParquetFile]:
    query = "FROM store.parquet_files WHERE table_name = coalesce(?, table_name) ORDER BY ALL"
    return [ParquetFile(*row) for row in db.execute(query, [table]).fetchall()]


def scan(files: Iterable[ParquetFile]) -> str:
    """SQL that reads the files."""
    ids = ", ".join(quoted(file.file_id) for file in files)
    return f"read_parquet(store.parquet_paths([{ids}]), hive_partitioning = false)"


def write_file(db: Database, table: str, partition: str, query: str, parameters: Parameters = ()) -> ParquetFile:
    """Write a query's rows to a new file, which nothing reads until it is listed."""
    file_id = uuid4().hex
    path = Workspace(folder_of(db)).parquet_files / file_id
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        copy = f"COPY ({query}) TO {quoted(duckdb_name(path))} ({_FORMAT})"
        row_count = db.execute(copy, parameters).fetchall()[0][0]
        sync_to_disk(path)  # before the commit that lists it
    except OSError as error:
        raise write_failure(path, error) from error
    return ParquetFile(table, partition, file_id, row_count)


def replace_files(db: Database, table: str, old: Iterable[ParquetFile], new: Iterable[ParquetFile]) -> None:
    """Change which files the table's view reads. The old ones stay on disk until nobody needs them."""
    db.execute("DELETE FROM store.parquet_files WHERE file_id IN (SELECT unnest(?))", [[f.file_id for f in old]])
    if rows := [asdict(file) for file in new]:
        db.execute("INSERT INTO store.parquet_files BY NAME SELECT unnest(?, recursive := true)", [rows])
    files = listed_files(db, table)
    older = f" UNION ALL FROM {scan(files)}" if files else ""
    db.execute(f"CREATE OR REPLACE VIEW store.{table} AS FROM store.recent_{table}{older}")


def record_folder(db: Database) -> None:
    """Tell the views where the workspace is now."""
    db.execute(load_query("parquet_paths", folder=quoted(duckdb_name(folder_of(db)))))
