"""Mirrors the published views as tables in one PostgreSQL schema.

Each view's rows are divided into buckets by name and period, and each bucket has a digest. The digests of what was
sent are committed with the rows, so a sync replaces just the buckets that differ, whatever changed them.
"""

import io
import math
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import psycopg
import pyarrow as pa
import pyarrow.parquet as pq
from psycopg import sql

from stlf_core.clock import DAY_HOURS, HOUR_S
from stlf_core.errors import StlfError
from stlf_core.store.columns import as_table
from stlf_core.store.connection import Database, connected, duckdb_name, quoted
from stlf_core.store.metadata import get_metadata
from stlf_core.workspace import Workspace

CONNECT_TIMEOUT_S = 10
STALL_TIMEOUT_S = 60.0  # for any one statement, or piece of a copy
SYNC_TIMEOUT_S = 600.0  # `stlf serve` starts no other run meanwhile
# A longer backlog of history goes newest first, over several runs.
VINTAGES_PER_SYNC = 10_000  # of series and origins
DAYS_PER_SYNC = 200_000  # of series and days

_STATE_TABLE = "_stlf_sync"
_TABLE_COLUMNS = "SELECT column_name FROM information_schema.columns WHERE table_schema = %s AND table_name = %s"
_BUCKETS_PER_DELETE = 2000
_COPY_PIECE_BYTES = 2**20
_DAY_S = DAY_HOURS * HOUR_S
_NEWEST_PERIODS = 3  # are sent whatever the backlog, so that a large fleet gains on it
_NO_PERIOD = -(2**62)  # of the bucket of rows that lack a name or a time
_TYPES = {  # any other becomes JSON
    **{name: name for name in ("BOOLEAN", "SMALLINT", "INTEGER", "BIGINT", "DATE", "TIME", "INTERVAL", "UUID")},
    **{name: name for name in ("TIMESTAMP", "TIMESTAMP WITH TIME ZONE", "JSON")},
    **dict.fromkeys(("HUGEINT", "UBIGINT", "UINTEGER", "USMALLINT", "DECIMAL"), "NUMERIC"),
    **dict.fromkeys(("TINYINT", "UTINYINT"), "SMALLINT"),
    **dict.fromkeys(("VARCHAR", "ENUM"), "TEXT"),
    "DOUBLE": "DOUBLE PRECISION",
    "FLOAT": "REAL",
    "VARCHAR[]": "TEXT[]",
}
_NO_DIGESTS = pa.table({"key": pa.nulls(0, "string"), "period": pa.nulls(0, "int64"), "digest": pa.nulls(0, "int64")})

_Waiting = Callable[[], AbstractContextManager[Callable[[], None]]]


class PostgresError(StlfError):
    """The sync failed and changed nothing. The message holds no part of the address."""


@dataclass(frozen=True)
class _Buckets:
    """`key` and `time` are expressions that DuckDB and PostgreSQL both take."""

    key: str = "''"
    time: str = "TIMESTAMPTZ '1970-01-01 00:00:00+00'"
    period_s: int = _DAY_S
    source: str | None = None  # a query that is cheaper than the view, and changes in a bucket whenever the view does
    is_by_vintage: bool = False

    @property
    def lacks_either(self) -> str:
        return f"({self.key} IS NULL OR {self.time} IS NULL OR NOT isfinite({self.time}))"

    @property
    def of_row(self) -> str:
        """A row's key and period, in DuckDB."""
        period = f"floor(epoch({self.time}) / {self.period_s})::BIGINT"
        return f"if({self.lacks_either}, '', {self.key}), if({self.lacks_either}, {_NO_PERIOD}, {period})"


_VINTAGES = _Buckets("series", "origin", 1, "SELECT * EXCLUDE (parameters, is_daily) FROM store.vintages", True)
_BUCKETS = {
    "forecasts": _VINTAGES,
    "forecast_parts": _VINTAGES,
    "model_parameters": _VINTAGES,
    "interval_forecasts": _Buckets("series", "origin", 1, "FROM interval_forecasts WHERE lead_hours = 1", True),
    "readings": _Buckets("name", "start", source="FROM store.readings"),
    "load_hourly": _Buckets(
        "series", "hour_start", source="SELECT name AS series, * FROM store.hours WHERE variable = 'load_mw'"
    ),
    "weather_hourly": _Buckets(
        "station", "hour_start", source="SELECT name AS station, * FROM store.hours WHERE variable <> 'load_mw'"
    ),
    "weather_forecasts": _Buckets(
        "station", "issued_at", HOUR_S, "SELECT name AS station, * EXCLUDE superseded_at FROM store.weather_forecasts"
    ),
    "quality_events": _Buckets("coalesce(series, '')", "coalesce(first_hour, raised_at)"),
}
_TIME_COLUMNS = ("target_time", "interval_start", "hour_start", "start", "date", "received_at", "started_at")


@dataclass(frozen=True)
class _View:
    name: str
    comment: str | None
    columns: list[tuple[str, str, str | None]]  # name, DuckDB's type and comment

    @property
    def buckets(self) -> _Buckets:
        names = [name for name, _, _ in self.columns]
        key = next((name for name in ("series", "station") if name in names), _Buckets.key)
        moment = next((name for name in _TIME_COLUMNS if name in names), _Buckets.time)
        return _BUCKETS.get(self.name) or _Buckets(key, moment)


def sync_postgres(workspace: Workspace, url: str, schema: str) -> dict[str, int]:
    """Bring the schema up to date with the published copy, in one transaction. Returns the rows sent to each table."""
    try:
        with (
            closing(_connect(url)) as server,
            _watchdog(server) as waiting,
            connected(workspace.published_database, read_only=True) as db,
        ):
            return _Sync(db, server, waiting, schema, workspace.private / "postgres.csv").run()
    except psycopg.Error as error:
        message = _describe(error, schema)
    raise PostgresError(message)  # out here, so that it does not carry the driver's error, which quotes the address


class _Sync:
    def __init__(
        self, db: Database, server: psycopg.Connection, waiting: _Waiting, schema: str, csv_file: Path
    ) -> None:
        self.db, self.server, self.waiting, self.schema, self.csv_file = db, server, waiting, schema, csv_file

    def run(self) -> dict[str, int]:
        self._execute("SET LOCAL TimeZone = 'UTC'; SET LOCAL lock_timeout = '10s'; SET LOCAL jit = off")
        # Should this process vanish with its network, the server must not keep the locks.
        self._execute("SET LOCAL idle_in_transaction_session_timeout = '10min'")
        if not self._execute("SELECT FROM pg_namespace WHERE nspname = %s", [self.schema]):
            self._execute(sql.SQL("CREATE SCHEMA {}").format(sql.Identifier(self.schema)))
        self._execute(sql.SQL("SET LOCAL search_path = {}").format(sql.Identifier(self.schema)))
        self._execute(f"CREATE TABLE IF NOT EXISTS {_STATE_TABLE} (name TEXT PRIMARY KEY, version TEXT, digests BYTEA)")
        self._execute(f"LOCK TABLE {_STATE_TABLE} IN EXCLUSIVE MODE")  # one sync at a time; readers are not blocked
        stored = {name: state for name, *state in self._execute(f"SELECT * FROM {_STATE_TABLE}")}
        tables = {
            name for (name,) in self._execute("SELECT tablename FROM pg_tables WHERE schemaname = %s", [self.schema])
        }
        version = f"{get_metadata(self.db, 'views')} {get_metadata(self.db, 'timezone')}"

        sent = {}
        for view in _read_views(self.db):
            is_known = view.name in stored and view.name in tables
            if is_known and stored[view.name][0] == version:
                digests = pq.read_table(io.BytesIO(stored[view.name][1]))
            else:
                self._define_table(view, is_known)
                digests = _NO_DIGESTS
            with as_table(self.db, "sent", dict(zip(digests.column_names, digests.columns, strict=True))):
                if _compare(self.db, view) or digests is _NO_DIGESTS:
                    sent[view.name] = self._replace_buckets(view)
                    self._save_digests(view, version)
        with self.waiting():
            self.server.commit()
        return sent

    def _execute(self, statement: str | sql.Composed, parameters: list[object] | None = None) -> list[tuple]:
        with self.waiting():
            cursor = self.server.execute(statement, parameters, prepare=False)
            return cursor.fetchall() if cursor.description is not None else []

    def _define_table(self, view: _View, exists: bool) -> None:
        """Creates or empties it. Columns are only ever added, so that grants and the users' own views survive."""
        table, buckets = sql.Identifier(view.name), view.buckets
        self._execute(sql.SQL("DELETE FROM {}" if exists else "CREATE TABLE {} ()").format(table))
        present = {row[0] for row in self._execute(_TABLE_COLUMNS, [self.schema, view.name])}
        statements = [sql.SQL("COMMENT ON TABLE {} IS {}").format(table, view.comment)]
        for name, duckdb_type, comment in view.columns:
            column = sql.Identifier(name)
            if name not in present:
                column_type = sql.SQL(_postgres_type(duckdb_type) or "JSON")
                statements.append(sql.SQL("ALTER TABLE {} ADD {} {}").format(table, column, column_type))
            statements.append(sql.SQL("COMMENT ON COLUMN {}.{} IS {}").format(table, column, comment))
        if not exists and buckets.time != _Buckets.time:
            keys = [f"({buckets.key})"] * (buckets.key != _Buckets.key) + [f"({buckets.time})"]
            statements.append(sql.SQL("CREATE INDEX ON {} ({})").format(table, sql.SQL(", ".join(keys))))
        self._execute(sql.SQL("; ").join(statements))

    def _replace_buckets(self, view: _View) -> int:
        buckets = view.buckets
        stale = self.db.execute("SELECT key, period FROM differing WHERE was_sent ORDER BY ALL").fetchall()
        if ("", _NO_PERIOD) in stale:
            stale.remove(("", _NO_PERIOD))
            self._execute(f'DELETE FROM "{view.name}" WHERE {buckets.lacks_either}')
        for first in range(0, len(stale), _BUCKETS_PER_DELETE):
            keys, periods = zip(*stale[first : first + _BUCKETS_PER_DELETE], strict=True)
            self._execute(
                f"""
                DELETE FROM "{view.name}" USING unnest(%s::TEXT[], %s::BIGINT[]) AS stale(stale_key, stale_period)
                WHERE {buckets.key} = stale_key AND {buckets.time} >= to_timestamp(stale_period * {buckets.period_s})
                    AND {buckets.time} < to_timestamp((stale_period + 1) * {buckets.period_s})
                """,
                [list(keys), list(periods)],
            )
        try:
            count = _write_csv(self.db, view, self.csv_file)
            if count:
                self._copy(view)
            return count
        finally:
            self.csv_file.unlink(missing_ok=True)

    def _copy(self, view: _View) -> None:
        columns = sql.SQL(", ").join(sql.Identifier(name) for name, _, _ in view.columns)
        statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(sql.Identifier(view.name), columns)
        with self.waiting() as progress, self.csv_file.open("rb") as file, self.server.cursor().copy(statement) as copy:
            while piece := file.read(_COPY_PIECE_BYTES):
                copy.write(piece)
                progress()

    def _save_digests(self, view: _View, version: str) -> None:
        query = "FROM digests ANTI JOIN (FROM differing WHERE NOT is_due) USING (key, period) ORDER BY ALL"
        digests = io.BytesIO()
        pq.write_table(pa.table(self.db.sql(query)), digests)
        self._execute(f"DELETE FROM {_STATE_TABLE} WHERE name = %s", [view.name])
        self._execute(f"INSERT INTO {_STATE_TABLE} VALUES (%s, %s, %s)", [view.name, version, digests.getvalue()])


def _read_views(db: Database) -> list[_View]:
    query = """
        SELECT view_name, any_value(v.comment), list((column_name, data_type, c.comment) ORDER BY column_index)
        FROM duckdb_views() AS v JOIN duckdb_columns() AS c ON table_oid = view_oid
        WHERE v.database_name = current_database() AND v.schema_name = 'main' AND NOT v.internal
        GROUP BY view_name ORDER BY view_name
    """
    return [_View(*row) for row in db.execute(query).fetchall()]


def _postgres_type(duckdb_type: str) -> str | None:
    return _TYPES.get(duckdb_type if duckdb_type.endswith("]") else duckdb_type.partition("(")[0])


def _compare(db: Database, view: _View) -> bool:
    """Fills the temporary tables `digests` and, from the table `sent`, `differing`. Returns whether any differs."""
    buckets = view.buckets
    if not buckets.source:  # computed once, for the digests and the rows
        db.execute(f'CREATE OR REPLACE TEMP TABLE view_rows AS FROM "{view.name}"')
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE digests(key, period, digest) AS
        SELECT {buckets.of_row}, (sum(hash(*COLUMNS(*))) % 9223372036854775807)::BIGINT
        FROM ({buckets.source or "FROM view_rows"}) GROUP BY 1, 2
    """)
    is_due = f"""(
        row_number() OVER (ORDER BY new.digest IS NULL, period DESC, key)
            <= {VINTAGES_PER_SYNC if buckets.is_by_vintage else DAYS_PER_SYNC}
        OR dense_rank() OVER (ORDER BY period DESC) <= {_NEWEST_PERIODS}
    )"""
    return bool(
        db.execute(f"""
            CREATE OR REPLACE TEMP TABLE differing AS
            SELECT key, period, old.digest IS NOT NULL AS was_sent,
                new.digest IS NOT NULL AND {is_due} AS is_due
            FROM digests AS new FULL JOIN sent AS old USING (key, period)
            WHERE new.digest IS DISTINCT FROM old.digest
        """).fetchall()[0][0]
    )


def _write_csv(db: Database, view: _View, path: Path) -> int:
    """The rows of the buckets that are due. The range of times lets DuckDB skip the rest of a large table."""
    buckets = view.buckets
    [(first, last)] = db.execute("SELECT min(period), max(period) FROM differing WHERE is_due").fetchall()
    if first is None:
        return 0
    columns = ", ".join(_csv_value(f'"{name}"', duckdb_type) for name, duckdb_type, _ in view.columns)
    start, stop = (f"to_timestamp({period * buckets.period_s})" for period in (first, last + 1))
    query = f"""
        SELECT {columns} FROM "{view.name if buckets.source else "view_rows"}"
        WHERE {"true" if first == _NO_PERIOD else f"{buckets.time} >= {start} AND {buckets.time} < {stop}"}
            AND ({buckets.of_row}) IN (SELECT (key, period) FROM differing WHERE is_due)
    """
    return int(db.execute(f"COPY ({query}) TO {quoted(duckdb_name(path))} (HEADER false)").fetchall()[0][0])


def _csv_value(column: str, duckdb_type: str) -> str:
    """PostgreSQL's text cannot hold NUL, and its arrays are written {"a","b"}."""
    if duckdb_type == "VARCHAR[]":
        item = r"""'"' || regexp_replace(replace(item, chr(0), ''), '["\\]', '\\\0', 'g') || '"'"""
        return f"'{{' || array_to_string(list_transform({column}, lambda item: {item}), ',') || '}}'"
    if _postgres_type(duckdb_type) is None:
        return f"to_json({column})"
    return f"replace({column}, chr(0), '')" if duckdb_type == "VARCHAR" else column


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
