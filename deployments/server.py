"""A real Prefect server on loopback, in a thread: it shares this process's imports and cannot outlive it."""

import gc
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from deployments.environment import LOOPBACK, prefect_home, prefect_settings
from stlf_core.errors import SettingsError, StlfError
from stlf_core.store.connection import holding
from stlf_core.workspace import Workspace

_USUAL_PORT = 4200
_LONGEST_STOP_S = 30

# The environment may change these.
_DEFAULTS = {
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": "P30D",
}


@contextmanager
def own_server(workspace: Workspace, port: int | None = 0, scheduling: bool = False) -> Iterator[str]:
    """Yields the API's address. Port 0 is any free one; None is Prefect's usual one, if that is free."""
    home = prefect_home(workspace)
    home.mkdir(parents=True, exist_ok=True)
    with _listening(port) as listener:
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
        with prefect_settings(_settings(home, address, scheduling)), _running(workspace, listener):
            yield f"{address}/api"


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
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
def _running(workspace: Workspace, listener: socket.socket) -> Iterator[None]:
    with _without_collection():
        import uvicorn
        from prefect.server.api.server import create_app

        from deployments.server_database import make_ready

        with holding(workspace, "prefect"):
            make_ready(prefect_home(workspace) / "prefect.db")
        app = create_app(ignore_cache=True)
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
        thread.join(_LONGEST_STOP_S)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Prefect builds a million lasting objects as it loads, and searching them for garbage takes seconds."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def send_queued_logs_and_events() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=_LONGEST_STOP_S)
    EventsWorker.drain_all(timeout=_LONGEST_STOP_S)
