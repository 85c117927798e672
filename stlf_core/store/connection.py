"""Opening DuckDB files. DuckDB allows one writing process and does not wait, so a file lock makes the queue."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from stlf_core.errors import StoreError
from stlf_core.workspace import PRIVATE_FOLDER, Workspace

Database = duckdb.DuckDBPyConnection

_LONGEST_WAIT_S = 3600
_BRIEF_WAIT_S = 2  # outlasts another process's look through `is_locked`
_CONFIG = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "python_enable_replacements": "false",  # a missing table must not be read from a variable of its name
    "storage_compatibility_version": "v1.4.0",  # analysts' clients lag
}
_WRITER_MEMORY, _FLEET_WRITER_MEMORY = "700MB", "1800MB"  # larger work spills to disk


@contextmanager
def lock(workspace: Workspace, lock_name: str, refusal: str | None = None) -> Iterator[None]:
    """Wait for one of the workspace's locks, or give up soon with `refusal`. The system frees it if its holder dies."""
    try:
        workspace.private.mkdir(exist_ok=True)
        lock = FileLock(workspace.private / f"{lock_name}.lock").acquire(_BRIEF_WAIT_S if refusal else _LONGEST_WAIT_S)
    except Timeout:
        raise StoreError(
            refusal or f"Another stlf process has been using {workspace.folder} for an hour. Let it finish, or end it."
        ) from None
    except OSError as error:
        raise write_failure(workspace.private, error) from error
    with lock:
        yield


def is_locked(workspace: Workspace, lock_name: str) -> bool:
    try:
        with FileLock(workspace.private / f"{lock_name}.lock", timeout=0):
            return False
    except Timeout:
        return True


def duckdb_name(path: Path) -> str:
    """DuckDB opens the UTF-8 bytes of the text that it is given, whatever the locale."""
    if "?" in str(path).removeprefix("\\\\?\\"):
        raise StoreError(f"DuckDB cannot keep a file under {path.parent}, as its path has a '?'. Rename the folder.")
    try:
        return os.fsencode(path).decode("utf-8")
    except UnicodeDecodeError:
        raise StoreError(
            f"DuckDB cannot keep a file under {path.parent}, as its path is not UTF-8 on the disk. Rename the folder "
            "without accents, or do so under a UTF-8 locale such as LC_ALL=C.UTF-8."
        ) from None


@contextmanager
def connected(path: Path, read_only: bool = False) -> Iterator[Database]:
    """Open a database file. The caller holds the lock, unless `path` is the published copy."""
    name, folder = duckdb_name(path), path.parent.parent if path.parent.name == PRIVATE_FOLDER else path.parent
    memory = _FLEET_WRITER_MEMORY if Workspace(folder).parquet_files.exists() else _WRITER_MEMORY
    try:
        limits = {} if read_only else {"memory_limit": memory, "temp_directory": f"{name}.spill"}
        with duckdb.connect(config={**_CONFIG, **limits}) as db:
            db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false; SET parquet_metadata_cache = true")
            db.execute(f"SET VARIABLE stlf_folder = {quoted(duckdb_name(folder))}")  # see parquet_paths.sql
            # Attaching, unlike connecting, never shares an older file of the same name that this process has open.
            db.execute(f"ATTACH {quoted(name)} AS stlf ({'READ_ONLY' if read_only else 'READ_WRITE'}); USE stlf")
            yield db
            if not read_only:
                db.execute("CHECKPOINT")  # closing would do it too, but hides a failure
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise write_failure(path, error) from error


def folder_of(db: Database) -> Path:
    """The workspace that a connection belongs to."""
    name: str = db.execute("SELECT getvariable('stlf_folder')").fetchall()[0][0]
    return Path(os.fsdecode(name.encode("utf-8")))


@contextmanager
def transaction(db: Database) -> Iterator[None]:
    """If the block fails, nothing is committed, and closing the connection discards its work."""
    db.begin()
    yield
    db.commit()


def quoted(text: str) -> str:
    """A SQL string, for the few statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"


def write_failure(path: Path, error: Exception) -> StoreError:
    """An error with a remedy. DuckDB gives its I/O errors no codes, so only their text tells the causes apart."""
    cause = str(error).splitlines()[0]
    if any(sign in cause for sign in ("No space left", "File too large", "quota", "not enough space", "disk is full")):
        remedy = "The disk is full. Free some space and run again; nothing already stored is lost."
    elif "lock" in cause.lower() and "block" not in cause.lower():
        remedy = "Another program has it open. Close that program; analysts should open forecasts.duckdb, read-only."
    elif "disk I/O error" in cause:
        remedy = "Check the disk and its free space; nothing already stored is lost."
    elif "version number" in cause:
        remedy = "It is from a newer release of stlf. Upgrade stlf."
    elif isinstance(error, PermissionError) or "Permission denied" in cause:
        remedy = "Run stlf as the user who owns the workspace."
    else:
        remedy = "Check the disk. If the file is damaged, restore the workspace from a backup."
    return StoreError(f"Cannot use {path}: {cause}. {remedy}")
