"""Model state, in a database of its own so that publishing does not copy it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, fields
from itertools import count

import duckdb

from stlf_core.errors import StoreError
from stlf_core.files import replacing
from stlf_core.models.state_format import DamagedState
from stlf_core.store.columns import as_table
from stlf_core.store.connection import Database, connected, lock, transaction
from stlf_core.workspace import Workspace

# DuckDB reads and rewrites thousands of rows to get at one, and a row here can weigh megabytes. So series are
# partitioned, with one table for a partition's large daily states and another for those that change every hour.
# The table `shelves` maps each series to its partition.
_SERIES_PER_PARTITION = 10
_COLUMNS = """
    series VARCHAR, model VARCHAR, fingerprint VARCHAR, until_hour BIGINT, change_id BIGINT, learns_hourly BOOLEAN,
    arrays BLOB USING COMPRESSION uncompressed, learning_arrays BLOB USING COMPRESSION uncompressed
"""


@dataclass(frozen=True)
class StoredState:
    """One model's serialised state for one series."""

    series: str
    model: str
    fingerprint: str  # of the settings and stations that it was learned with
    until_hour: int
    change_id: int  # the newest change to the data that it reflects
    learns_hourly: bool
    arrays: bytes
    learning_arrays: bytes = b""  # the model's `learning_only`; empty if it was left unread


def read_states(
    workspace: Workspace, series: Sequence[str], models: Sequence[str], for_learning: bool = True
) -> dict[tuple[str, str], StoredState]:
    columns, rows = "*" if for_learning else "* EXCLUDE learning_arrays", []
    with lock(workspace, "state"):
        if not workspace.state_database.exists():
            return {}
        try:
            with connected(workspace.state_database, read_only=True) as db:
                partitions = _partitions(db)
                for partition in sorted({partitions[name] for name in series if name in partitions}):
                    for learns_hourly in (True, False):
                        rows += db.execute(f"SELECT {columns} FROM {_table(partition, learns_hourly)}").fetchall()
        except (StoreError, duckdb.Error) as error:
            raise DamagedState(f"{workspace.state_database.name} could not be read") from error
    return {(row[0], row[1]): StoredState(*row) for row in rows if row[0] in series and row[1] in models}


def save_states(workspace: Workspace, states: Sequence[StoredState]) -> None:
    if not states:
        return
    with lock(workspace, "state"):
        if not workspace.state_database.exists():
            with replacing(workspace.state_database) as temporary, connected(temporary) as db:
                db.execute("CREATE TABLE shelves (series VARCHAR, shelf INTEGER)")
        with connected(workspace.state_database) as db, transaction(db):
            partitions = _assign_partitions(db, {state.series for state in states})
            for partition in sorted({partitions[state.series] for state in states}):
                _replace(db, partition, [state for state in states if partitions[state.series] == partition])


def delete_states(workspace: Workspace, series: Iterable[str]) -> None:
    """The next run fits these series' models again from history."""
    with _editing(workspace) as db:
        if db:
            _delete(db, series)


def rename_states(workspace: Workspace, old: str, new: str) -> None:
    """Can be repeated: it does nothing once `old` has no state."""
    with _editing(workspace) as db:
        if db and (partition := _partitions(db).get(old)) is not None:
            _delete(db, [new])
            for table in ("shelves", _table(partition, True), _table(partition, False)):
                db.execute(f"UPDATE {table} SET series = ? WHERE series = ?", [new, old])


def discard_states(workspace: Workspace) -> None:
    """For a damaged file. Every state can be learned again from history."""
    with lock(workspace, "state"):
        try:
            for path in workspace.private.glob(f"{workspace.state_database.name}*"):
                if path.is_file():
                    path.unlink()
        except OSError as error:
            raise StoreError(f"Cannot remove the damaged {workspace.state_database}: {error}. Remove it.") from error


@contextmanager
def _editing(workspace: Workspace) -> Iterator[Database | None]:
    """A transaction, or None where there is no file. A damaged file is left for the next run to replace."""
    with lock(workspace, "state"), ExitStack() as stack:
        db = None
        if workspace.state_database.exists():
            with suppress(StoreError, duckdb.Error):
                db = stack.enter_context(connected(workspace.state_database))
                stack.enter_context(transaction(db))
        yield db


def _delete(db: Database, series: Iterable[str]) -> None:
    partitions = _partitions(db)
    for name in partitions.keys() & set(series):
        for table in ("shelves", _table(partitions[name], True), _table(partitions[name], False)):
            db.execute(f"DELETE FROM {table} WHERE series = ?", [name])


def _table(partition: int, learns_hourly: bool) -> str:
    return f"{'hourly' if learns_hourly else 'daily'}_states_{partition}"


def _partitions(db: Database) -> dict[str, int]:
    return dict(db.execute("FROM shelves").fetchall())


def _assign_partitions(db: Database, series: set[str]) -> dict[str, int]:
    partitions = _partitions(db)
    sizes = Counter(partitions.values())
    for name in sorted(series - partitions.keys()):
        partition = partitions[name] = next(number for number in count() if sizes[number] < _SERIES_PER_PARTITION)
        db.execute("INSERT INTO shelves VALUES (?, ?)", [name, partition])
        for learns_hourly in () if sizes[partition] else (True, False):
            db.execute(f"CREATE TABLE IF NOT EXISTS {_table(partition, learns_hourly)} ({_COLUMNS})")
        sizes[partition] += 1
    return partitions


def _replace(db: Database, partition: int, states: Sequence[StoredState]) -> None:
    columns = {field.name: [getattr(state, field.name) for state in states] for field in fields(StoredState)}
    with as_table(db, "incoming", columns):
        for learns_hourly in (True, False):
            table = _table(partition, learns_hourly)
            db.execute(f"DELETE FROM {table} WHERE (series, model) IN (SELECT series, model FROM incoming)")
            db.execute(f"INSERT INTO {table} FROM incoming WHERE learns_hourly = ?", [learns_hourly])
