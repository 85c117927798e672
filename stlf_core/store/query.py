"""Read-only SQL on the published copy."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import Any
from zoneinfo import ZoneInfo

import duckdb
import pytz

from stlf_core.errors import InputError, StoreError
from stlf_core.files import storable
from stlf_core.store.connection import Database, connected, duckdb_name, quoted, write_failure
from stlf_core.store.metadata import get_metadata
from stlf_core.store.schema import stored_version
from stlf_core.store.working import read_connection
from stlf_core.workspace import Workspace
from stlf_core.zones import RULES_VERSION, find_zone

_ROWS_AT_ONCE = 10_000
_WEEKS_COMPARED = range(-52, 53)  # from today


@dataclass(frozen=True)
class Rows:
    columns: list[str]
    rows: Iterator[tuple[Any, ...]]
    warning: str | None = None


@contextmanager
def published(workspace: Workspace) -> Iterator[Database]:
    """The views as analysts see them, with times in the workspace's zone."""
    with ExitStack() as stack:
        try:
            db = stack.enter_context(connected(workspace.published_database, read_only=True))
        except StoreError:  # not published yet, or held by a client that opened it for writing
            db = stack.enter_context(read_connection(workspace))
        stored_version(db, workspace.published_database)
        _use_workspace_zone(db)
        yield db


def open_published(workspace: Workspace) -> Database:
    """A connection for the caller to keep. It is never to the working database, where it would block runs."""
    path = workspace.published_database
    db = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    try:
        # Attaching, unlike connecting, never shares an older file of the same name that this process has open.
        db.execute(f"ATTACH {quoted(duckdb_name(path))} AS stlf (READ_ONLY)")
    except duckdb.Error as error:
        db.close()
        raise write_failure(path, error) from None
    # A cursor, as pandas.read_sql takes, starts in the memory database whatever USE says.
    # As if it had been opened directly, which tells the fleet layout's views where their files are.
    db.execute(f"SET GLOBAL temp_directory = {quoted(duckdb_name(path) + '.tmp')}")
    query = "SELECT view_name FROM duckdb_views() WHERE database_name = 'stlf' AND schema_name = 'main'"
    for (view,) in db.execute(query).fetchall():
        db.execute(f'CREATE VIEW memory."{view}" AS FROM stlf."{view}"')
    db.execute("USE stlf")
    stored_version(db, path)
    _use_workspace_zone(db)
    return db


def _use_workspace_zone(db: Database) -> None:
    with suppress(duckdb.Error, pytz.UnknownTimeZoneError):  # a zone newer than their rules: keep the default
        zone = pytz.timezone(get_metadata(db, "timezone") or "UTC")  # DuckDB's client returns instants through pytz
        db.execute(f"SET GLOBAL TimeZone = {quoted(str(zone))}; SET TimeZone = {quoted(str(zone))}")


def records(db: Database, sql: str, parameters: Sequence[Any] | dict[str, Any] = ()) -> list[dict[str, Any]]:
    result = db.execute(sql, parameters)
    return [dict(zip((column[0] for column in result.description), row, strict=True)) for row in result.fetchall()]


@contextmanager
def run_query(workspace: Workspace, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Rows]:
    """A user's own SQL. Instants come in the workspace's zone."""
    if sql != storable(sql):
        raise InputError("The query is not UTF-8 text. Save it again as UTF-8.")
    with published(workspace) as db:
        zone = find_zone(get_metadata(db, "timezone") or "UTC")
        warning = _warning_of_other_rules(db, zone)
        try:
            if not db.extract_statements(sql):
                raise InputError("The query is empty. Try: stlf query 'FROM latest_forecast'")
            result = db.execute(sql, parameters)
            rows = chain.from_iterable(iter(lambda: result.fetchmany(_ROWS_AT_ONCE), []))
            yield Rows(
                [column[0] for column in result.description], _localised(rows, result.description, zone), warning
            )
        except duckdb.Error as error:
            raise InputError(f"The query failed. {error}\n`stlf query 'SHOW TABLES'` lists the views.") from None


def _warning_of_other_rules(db: Database, zone: ZoneInfo) -> str | None:
    """DuckDB applies its own rules to `::DATE`, `hour()` and literals."""
    moments = [datetime.now(UTC).replace(microsecond=0) + timedelta(weeks=weeks) for weeks in _WEEKS_COMPARED]
    local_times = ", ".join(f"TIMESTAMPTZ '{moment}'::TIMESTAMP" for moment in moments)
    by_duckdb = db.execute(f"SELECT {local_times}").fetchall()[0]
    if by_duckdb == tuple(moment.astimezone(zone).replace(tzinfo=None) for moment in moments):
        return None
    return (
        f"DuckDB's date functions have other rules for {zone.key} than tzdata {RULES_VERSION}. "
        "For local dates and hours use local_time or wall_clock(), and give times in the query an offset."
    )


def _localised(rows: Iterable[tuple[Any, ...]], columns: Sequence[Any], zone: ZoneInfo) -> Iterator[tuple[Any, ...]]:
    """DuckDB's client gives instants the offsets of pytz."""
    positions = [position for position, (_, sql_type, *_) in enumerate(columns) if "TIME ZONE" in str(sql_type)]
    for row in rows:
        values = list(row)
        for position in positions:
            values[position] = _in_zone(values[position], zone)
        yield tuple(values)


def _in_zone(value: Any, zone: ZoneInfo) -> Any:
    if isinstance(value, datetime):
        return value.astimezone(zone) if value.tzinfo else value
    if isinstance(value, dict):
        return {_in_zone(key, zone): _in_zone(item, zone) for key, item in value.items()}
    return type(value)(_in_zone(item, zone) for item in value) if isinstance(value, list | tuple) else value
