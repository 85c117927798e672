"""Mirrors the published views as tables in one PostgreSQL schema.

The digests of what was sent are committed with the rows, so a sync that is cut short leaves nothing to repair.
"""

import math
import shutil
import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any

import psycopg
from psycopg import sql

from stlf_core.errors import StlfError
from stlf_core.store.connection import Database, connected
from stlf_core.store.metadata import get_metadata
from stlf_core.store.view_changes import NO_PERIOD, Buckets, Changes, View, find_changes, postgres_type, read_views
from stlf_core.workspace import Workspace

CONNECT_TIMEOUT_S = 10
STALL_TIMEOUT_S = 60.0  # for any one statement, or piece of a copy
SYNC_TIMEOUT_S = 600.0  # `stlf serve` starts no other run meanwhile

_STATE_TABLE = "_stlf_sync"
_TABLE_COLUMNS = "SELECT column_name FROM information_schema.columns WHERE table_schema = %s AND table_name = %s"
_BUCKETS_PER_DELETE = 2000
_COPY_PIECE_BYTES = 2**20
_SETTINGS = {
    "TimeZone": "'UTC'",  # of the times that are sent
    "lock_timeout": "'10s'",
    "idle_in_transaction_session_timeout": "'10min'",  # frees the locks, should this process vanish with its network
    # Buckets are to be deleted through the index, which the planner may misjudge.
    **dict.fromkeys(("jit", "enable_hashjoin", "enable_mergejoin", "enable_seqscan"), "off"),
}

_Waiting = Callable[[], AbstractContextManager[Callable[[], None]]]


class PostgresError(StlfError):
    """The sync failed and changed nothing. The message holds no part of the address."""


def sync_postgres(workspace: Workspace, url: str, schema: str) -> dict[str, int]:
    """Bring the schema up to date with the published copy, in one transaction. Returns the rows sent to each table."""
    csv_folder = workspace.private / "postgres-rows"
    csv_folder.mkdir(exist_ok=True)
    try:
        with (
            closing(_connect(url)) as server,
            _watchdog(server) as waiting,
            connected(workspace.published_database, read_only=True) as db,
        ):
            return _Sync(server, waiting, schema).run(db, csv_folder)
    except psycopg.Error as error:
        message = _describe(error, schema)
    finally:
        shutil.rmtree(csv_folder, ignore_errors=True)
    raise PostgresError(message)  # out here, so that it does not carry the driver's error, which quotes the address


class _Sync:
    def __init__(self, server: psycopg.Connection, waiting: _Waiting, schema: str) -> None:
        self.server, self.waiting, self.schema = server, waiting, schema

    def run(self, db: Database, csv_folder: Path) -> dict[str, int]:
        """The server takes in one view's changes while the next one's are found."""
        stored, version = self._begin(), f"{get_metadata(db, 'views')} {get_metadata(db, 'timezone')}"
        views = read_views(db)
        digests = {name: held for name, (its_version, held) in stored.items() if its_version == version}
        for view in views:
            if view.name not in digests:
                self._define_table(view, exists=view.name in stored)
        sent, sending = {}, list[Future[None]]()
        with ThreadPoolExecutor(1) as sender:
            for view in views:
                if any(one.done() and one.exception() for one in sending):
                    break
                if changes := find_changes(db, view, digests.get(view.name), csv_folder / f"{view.name}.csv"):
                    sending.append(sender.submit(self._apply, view, changes, version))
                    sent[view.name] = changes.row_count
        for one in sending:
            one.result()
        with self.waiting():
            self.server.commit()
        return sent

    def _begin(self) -> dict[str, tuple[str, bytes]]:
        """Returns the version and the digests of each table that stlf has made."""
        self._execute("; ".join(f"SET LOCAL {name} = {value}" for name, value in _SETTINGS.items()))
        if not self._execute("SELECT FROM pg_namespace WHERE nspname = %s", [self.schema]):
            self._execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(self.schema)))
        self._execute(sql.SQL("SET LOCAL search_path = {}").format(sql.Identifier(self.schema)))
        self._execute(f"CREATE TABLE IF NOT EXISTS {_STATE_TABLE} (name TEXT PRIMARY KEY, version TEXT, digests BYTEA)")
        self._execute(f"LOCK TABLE {_STATE_TABLE} IN EXCLUSIVE MODE")  # one sync at a time; readers are not blocked
        query = f"SELECT * FROM {_STATE_TABLE} WHERE name IN (SELECT tablename FROM pg_tables WHERE schemaname = %s)"
        return {name: (version, digests) for name, version, digests in self._execute(query, [self.schema])}

    def _execute(self, statement: str | sql.Composed, parameters: list[object] | None = None) -> list[tuple[Any, ...]]:
        with self.waiting():
            cursor = self.server.execute(statement, parameters, prepare=False)
            return cursor.fetchall() if cursor.description is not None else []

    def _define_table(self, view: View, exists: bool) -> None:
        """Creates or empties it. Columns are only ever added, so that grants and the users' own views survive."""
        table, buckets = sql.Identifier(view.name), view.buckets
        self._execute(sql.SQL("DELETE FROM {}" if exists else "CREATE TABLE {} ()").format(table))
        present = {row[0] for row in self._execute(_TABLE_COLUMNS, [self.schema, view.name])}
        statements = [sql.SQL("COMMENT ON TABLE {} IS {}").format(table, view.comment)]
        for name, duckdb_type, comment in view.columns:
            column = sql.Identifier(name)
            if name not in present:
                column_type = sql.SQL(postgres_type(duckdb_type) or "JSON")
                statements.append(sql.SQL("ALTER TABLE {} ADD {} {}").format(table, column, column_type))
            statements.append(sql.SQL("COMMENT ON COLUMN {}.{} IS {}").format(table, column, comment))
        if not exists and buckets.time != Buckets.time:
            keys = [f"({buckets.key})"] * (buckets.key != Buckets.key) + [f"({buckets.time})"]
            statements.append(sql.SQL("CREATE INDEX ON {} ({})").format(table, sql.SQL(", ".join(keys))))
        self._execute(sql.SQL("; ").join(statements))

    def _apply(self, view: View, changes: Changes, version: str) -> None:
        buckets, stale = view.buckets, [bucket for bucket in changes.stale if bucket[1] != NO_PERIOD]
        if len(stale) < len(changes.stale):
            self._execute(f'DELETE FROM "{view.name}" WHERE {buckets.lacks_either}')
        for first in range(0, len(stale), _BUCKETS_PER_DELETE):
            keys, periods = zip(*stale[first : first + _BUCKETS_PER_DELETE], strict=True)
            self._execute(
                f"""
                DELETE FROM "{view.name}" USING unnest(%s::TEXT[], %s::BIGINT[]) AS stale(stale_key, stale_period)
                WHERE {buckets.key} = stale_key AND {buckets.time} >= {buckets.start_of("stale_period")}
                    AND {buckets.time} < {buckets.start_of("stale_period + 1")}
                """,
                [list(keys), list(periods)],
            )
        if changes.row_count:
            self._copy(view, changes.csv_file)
        self._execute(f"DELETE FROM {_STATE_TABLE} WHERE name = %s", [view.name])
        self._execute(f"INSERT INTO {_STATE_TABLE} VALUES (%s, %s, %b)", [view.name, version, changes.digests])

    def _copy(self, view: View, csv_file: Path) -> None:
        columns = sql.SQL(", ").join(sql.Identifier(name) for name, _, _ in view.columns)
        statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(sql.Identifier(view.name), columns)
        with self.waiting() as progress, csv_file.open("rb") as file, self.server.cursor().copy(statement) as copy:
            while piece := file.read(_COPY_PIECE_BYTES):
                copy.write(piece)
                progress()
        csv_file.unlink()


def _connect(url: str) -> psycopg.Connection:
    return psycopg.connect(url, connect_timeout=CONNECT_TIMEOUT_S, client_encoding="UTF8", application_name="stlf")


@contextmanager
def _watchdog(server: psycopg.Connection) -> Iterator[_Waiting]:
    """Cuts the connection when a `waiting()` block stalls, or time is up. A hung server enforces no timeout itself."""
    is_done, deadline_s, last_deadline_s = Event(), math.inf, time.monotonic() + SYNC_TIMEOUT_S

    def progress() -> None:
        nonlocal deadline_s
        deadline_s = min(time.monotonic() + STALL_TIMEOUT_S, last_deadline_s)

    @contextmanager
    def waiting() -> Iterator[Callable[[], None]]:
        nonlocal deadline_s
        progress()
        yield progress
        deadline_s = math.inf

    def watch(connection: socket.socket) -> None:
        with connection, suppress(OSError):
            while not is_done.wait(0.2):
                if time.monotonic() > deadline_s:
                    connection.shutdown(socket.SHUT_RDWR)

    Thread(target=watch, args=(socket.socket(fileno=socket.dup(server.fileno())),), daemon=True).start()
    try:
        yield waiting
    finally:
        is_done.set()


def _describe(error: psycopg.Error, schema: str) -> str:
    errors = psycopg.errors
    if isinstance(error, errors.InsufficientPrivilege):
        cause = f"Its role may not write the schema {schema!r}. Make that role the schema's owner."
    elif isinstance(error, errors.DuplicateTable):
        cause = f"The schema {schema!r} holds a table that is not stlf's. Give stlf a schema of its own."
    elif isinstance(error, errors.LockNotAvailable):
        cause = "Another session holds a lock on its tables. End that session."
    elif error.sqlstate:
        cause = "The server refused a statement. Its log says why."
    elif isinstance(error, psycopg.OperationalError):
        cause = (
            "It is down or too slow, or refused the login. Check the server, the network, the role and the password."
        )
    else:
        cause = "The address cannot be read. Write it as postgresql://user:password@host:5432/database."
    return f"PostgreSQL was not updated ({type(error).__name__}). {cause}"
