"""The workspace's own Prefect server: on loopback, in a thread of this process, with a SQLite database.

Prefect is imported inside the functions, because it reads its settings on import.
"""

import asyncio
import gc
import os
import socket
import sqlite3
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from zlib import crc32

from deployments.environment import LOOPBACK, prefect_home, prefect_settings
from stlf_core.errors import SettingsError, StlfError
from stlf_core.store.connection import lock, write_failure
from stlf_core.workspace import Workspace

_DEFAULT_PORT = 4200
_STOP_TIMEOUT_S = 30
_SQLITE_TIMEOUT_S = 60
_UPKEEP_EVERY_S = 7 * 24 * 3600

# The environment may change these.
_DEFAULTS = {
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": "P30D",
}


@contextmanager
def own_server(workspace: Workspace, port: int | None = 0, scheduling: bool = False) -> Iterator[str]:
    """Run the server for the block, and yield its API URL. Port 0 is any free port; None is 4200 if that is free."""
    home = prefect_home(workspace)
    home.mkdir(parents=True, exist_ok=True)
    with _listen(port) as listener:
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
        with prefect_settings(_settings(home, address, scheduling)), _running(workspace, listener, scheduling):
            yield f"{address}/api"


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, _DEFAULT_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        raise SettingsError(
            f"Cannot listen on {LOOPBACK}:{port}: {os.strerror(error.errno or 0)}. Choose another --port."
        ) from None


def _settings(home: Path, address: str, scheduling: bool) -> dict[str, str]:
    from sqlalchemy import URL

    database = URL.create("sqlite+aiosqlite", database=str(home / "prefect.db"))
    return {name: os.environ.get(name, value) for name, value in _DEFAULTS.items()} | {
        "PREFECT_API_URL": f"{address}/api",
        "PREFECT_HOME": str(home),
        "PREFECT_UI_URL": address,
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database.render_as_string(),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(scheduling),
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": address,  # by default any web page could call it
        "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": str(scheduling),
        "PREFECT_SERVER_UI_ENABLED": str(scheduling),
        "PREFECT_SERVER_UI_API_URL": "/api",  # so that it works through a tunnel
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
    }


@contextmanager
def _running(workspace: Workspace, listener: socket.socket, scheduling: bool) -> Iterator[None]:
    with _gc_paused():
        import uvicorn

        with lock(workspace, "prefect"):
            _prepare_database(database := prefect_home(workspace) / "prefect.db")
        if scheduling or _needs_whole_server(database):
            from prefect.server.api.server import create_app

            app = create_app(ignore_cache=True)
        else:
            from deployments.recording_app import create_recording_app

            app = create_recording_app()
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=2))
        thread = threading.Thread(target=server.run, args=([listener],), name="prefect-server", daemon=True)
        thread.start()
        while not server.started:
            thread.join(0.02)
            if not thread.is_alive():
                raise StlfError("The Prefect server did not start. Run the command with `stlf --verbose` to see why.")
    try:
        yield
    finally:
        send_queued_logs_and_events()
        server.should_exit = True
        thread.join(_STOP_TIMEOUT_S)


def _needs_whole_server(database: Path) -> bool:
    """For a password, for a user's automations, and once a week to delete old runs."""
    from prefect.settings import get_current_settings

    settings, mark = get_current_settings().server.api, database.with_name("last-upkeep")
    is_upkeep_due = mark.exists() and abs(time.time() - mark.stat().st_mtime) > _UPKEEP_EVERY_S
    if is_upkeep_due or not mark.exists():
        mark.touch()
    with closing(sqlite3.connect(database, timeout=_SQLITE_TIMEOUT_S)) as db:
        has_automations = bool(db.execute("SELECT 1 FROM automation WHERE enabled LIMIT 1").fetchall())
    return is_upkeep_due or has_automations or settings.auth_string is not None or settings.csrf_protection_enabled


@contextmanager
def _gc_paused() -> Iterator[None]:
    """Pause garbage collection, which would spend seconds on the long-lived objects that importing Prefect creates."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def send_queued_logs_and_events() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=_STOP_TIMEOUT_S)
    EventsWorker.drain_all(timeout=_STOP_TIMEOUT_S)


def _prepare_database(path: Path) -> None:
    """Migrate the database, or replace a damaged one: it holds logs and no forecasts. The caller holds the lock."""
    import prefect

    # Stored once the migrations have run, so that they need not be loaded at each start.
    version = crc32(prefect.__version__.encode()) >> 1
    stored_version = _stored_version(path)
    if stored_version == version:
        return
    if stored_version:
        with suppress(Exception):  # it may be from a newer Prefect
            _migrate(path, version)
            return
    try:
        for suffix in ("-wal", "-shm", ""):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
        _migrate(path, version)
    except Exception as error:
        raise write_failure(path, error) from error


def _stored_version(path: Path) -> int:
    """0 for a new or damaged database."""
    try:
        with closing(sqlite3.connect(path, timeout=_SQLITE_TIMEOUT_S)) as db:
            is_intact = db.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]
            return int(db.execute("PRAGMA user_version").fetchall()[0][0]) if is_intact else 0
    except sqlite3.OperationalError as error:  # the disk's fault, not the file's
        raise write_failure(path, error) from error
    except sqlite3.DatabaseError:
        return 0


def _migrate(path: Path, version: int) -> None:
    from prefect.server.database import provide_database_interface

    search_path = list(sys.path)
    try:
        asyncio.run(provide_database_interface().create_db())
    finally:
        sys.path[:] = search_path  # Alembic puts the current folder first, where the user's own flows/ may be
    with closing(sqlite3.connect(path, timeout=_SQLITE_TIMEOUT_S)) as db:
        db.execute(f"PRAGMA user_version = {version}")
