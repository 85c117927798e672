"""The SQLite file of the workspace's own Prefect server. It holds logs and no forecast, so it can be made anew."""

import asyncio
import sqlite3
import sys
from contextlib import closing, suppress
from pathlib import Path
from zlib import crc32

import prefect
from prefect.server.database import provide_database_interface

from stlf_core.store.connection import write_failure

# Kept in the file once its migrations are through, so that they need not be loaded at each start.
_RELEASE_MARK = crc32(prefect.__version__.encode()) >> 1
_LONGEST_WAIT_S = 60


def make_ready(path: Path) -> None:
    """The caller holds the lock."""
    mark = _mark_if_sound(path)
    if mark == _RELEASE_MARK:
        return
    if mark:
        with suppress(Exception):  # it may be from a newer Prefect
            _migrate(path)
            return
    try:
        for suffix in ("-wal", "-shm", ""):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        _migrate(path)
    except Exception as error:
        raise write_failure(path, error) from error


def _mark_if_sound(path: Path) -> int:
    try:
        with closing(sqlite3.connect(path, timeout=_LONGEST_WAIT_S)) as db:
            is_sound = db.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]
            return int(db.execute("PRAGMA user_version").fetchall()[0][0]) if is_sound else 0
    except sqlite3.OperationalError as error:  # the disk's fault, not the file's
        raise write_failure(path, error) from error
    except sqlite3.DatabaseError:
        return 0


def _migrate(path: Path) -> None:
    search_path = list(sys.path)
    try:
        asyncio.run(provide_database_interface().create_db())
    finally:
        sys.path[:] = search_path  # Alembic puts the current folder first, where the user's own flows/ may be
    with closing(sqlite3.connect(path, timeout=_LONGEST_WAIT_S)) as db:
        db.execute(f"PRAGMA user_version = {_RELEASE_MARK}")
