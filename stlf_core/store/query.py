"""Read-only SQL on the published copy."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import duckdb

from stlf_core.errors import InputError, StoreError
from stlf_core.store.connection import Database, connected, quoted
from stlf_core.store.facts import get_fact
from stlf_core.store.schema import stored_version
from stlf_core.store.working import reading
from stlf_core.workspace import Workspace

_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Rows:
    columns: list[str]
    rows: Iterator[tuple[Any, ...]]


@contextmanager
def published(workspace: Workspace) -> Iterator[Database]:
    """The views as analysts see them, with times in the workspace's zone."""
    with ExitStack() as stack:
        try:
            db = stack.enter_context(connected(workspace.published_database, read_only=True))
        except StoreError:  # not published yet, or held by a client that opened it for writing
            db = stack.enter_context(reading(workspace))
        stored_version(db, workspace.published_database)
        db.execute(f"SET TimeZone = {quoted(get_fact(db, 'timezone') or 'UTC')}")
        yield db


def records(db: Database, sql: str, parameters: Sequence[Any] | dict[str, Any] = ()) -> list[dict[str, Any]]:
    result = db.execute(sql, parameters)
    return [dict(zip((column[0] for column in result.description), row, strict=True)) for row in result.fetchall()]


@contextmanager
def run_query(workspace: Workspace, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Rows]:
    """A user's own SQL."""
    with published(workspace) as db:
        try:
            if not db.extract_statements(sql):
                raise InputError("The query is empty. Try: stlf query 'FROM latest_forecast'")
            result = db.execute(sql, parameters)
            batches = iter(lambda: result.fetchmany(_ROWS_AT_ONCE), [])
            yield Rows([column[0] for column in result.description], (row for batch in batches for row in batch))
        except duckdb.Error as error:
            raise InputError(f"The query failed. {error}\n`stlf query 'SHOW TABLES'` lists the views.") from None
