"""Renames, merges and removes a series or station in every table that names it, and undoes that.

Tables are found by their columns, so a new one is covered without an edit here. A series is named in a column `series`,
`total`, `member` or `name`; beside a `variable`, `name` holds stations too.

A change spans the database, stlf.toml and the model state. The database's transaction decides whether it happened.
A journal file, written first, lets `finish_series_change` bring the other two into line after a kill.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass

from stlf_core.files import replacing
from stlf_core.settings.series_changes import SeriesChange, patch_settings
from stlf_core.store.changes import WEATHER_FORECAST
from stlf_core.store.connection import Database, quoted
from stlf_core.store.states import delete_states, rename_states
from stlf_core.store.tables import JOINED_TABLES, delete_rows, insert_rows, stored_tables, update_rows
from stlf_core.store.working import read_connection
from stlf_core.variables import WEATHER_VARIABLES
from stlf_core.workspace import Workspace

BATCH_KIND = "series-change"

_IS_WEATHER = f"variable IN {(*WEATHER_VARIABLES, WEATHER_FORECAST)}"
_SERIES_ALERTS = ("stale_load", "bad_readings", "fallback", "accuracy_drift", "peak_limit", "implausible_forecast")
# Computed again after a merge, a removal or their undoing, from the readings and the settings.
_DERIVED_TABLES = ("hours", "spans", "changes", "totals", "disabled_series", "alert_members")
# The record of what was sent follows a rename, and outlasts a merge or a removal.
_RECORD_TABLES = ("submitted_forecasts",)
# A table with one of these holds what a user supplied, which a merge carries over. Other tables hold results.
_INPUT_IDS = {"batch_id", "override_id"}
_TIME_COLUMNS = {"start", "hour_start", "target_time", "issued_at", "first_start", "read_at"}
_KEY_COLUMNS = {*_INPUT_IDS, *_TIME_COLUMNS, "variable", "add_mw", "add_pct"}  # a transfer's two rows differ in sign
_SERIES_COLUMNS = ("series", "total", "member")


@dataclass(frozen=True)
class RecordedChange:
    batch_id: int
    change: SeriesChange
    settings_before: str
    settings_after: str
    is_undone: bool = False


@dataclass(frozen=True)
class _NameColumn:
    """A column of the `store` schema that holds names, in the rows that meet `condition`."""

    table: str
    column: str
    condition: str
    key: tuple[str, ...]  # with the name, identifies a row of an input table; empty for a table of results

    def holds(self, name: str) -> str:
        return f"({self.column} = {quoted(name)} AND {self.condition})"

    def rename(self, db: Database, old: str, new: str, among: str | None = None) -> None:
        """`among` is a table of keys, to whose rows the change is limited."""
        condition = self.holds(old)
        if among:
            same_key = " AND ".join(f"{self.table}.{c} IS NOT DISTINCT FROM m.{c}" for c in self.key)
            condition += f" AND EXISTS (FROM {among} AS m WHERE {same_key})"
        update_rows(db, self.table, f"{self.column} = {quoted(new)}", condition)


def count_rows(db: Database, is_station: bool, name: str) -> dict[str, int]:
    """The rows that name it, for each table that has any."""
    counts: dict[str, int] = {}
    for place in _name_columns(db, is_station):
        if count := db.execute(f"SELECT count(*) FROM store.{place.table} WHERE {place.holds(name)}").fetchall()[0][0]:
            table = next((view for view, parts in JOINED_TABLES.items() if place.table in parts), place.table)
            counts[table] = counts.get(table, 0) + count
    return counts


def apply_change(db: Database, record: RecordedChange) -> None:
    """After a merge or a removal, the caller rebuilds the derived tables."""
    change = record.change
    db.execute(
        "INSERT INTO store.series_changes VALUES (?, ?, ?, ?, ?, ?, ?, false)",
        [record.batch_id, *astuple(change), record.settings_before, record.settings_after],
    )
    if change.action == "rename":
        _rename(db, change.is_station, change.old_name, str(change.new_name))
        return
    places = [
        place for place in _name_columns(db, change.is_station) if place.table not in _DERIVED_TABLES + _RECORD_TABLES
    ]
    for place in places:
        if change.new_name is not None and place.key:
            _move_rows(db, record.batch_id, place, change.old_name, change.new_name)
        condition = place.holds(change.old_name)
        if _save(db, _saved_table(record.batch_id, "removed", place), f"FROM store.{place.table} WHERE {condition}"):
            delete_rows(db, place.table, condition)


def revert_change(db: Database, record: RecordedChange) -> None:
    change = record.change
    db.execute("UPDATE store.series_changes SET is_undone = true WHERE batch_id = ?", [record.batch_id])
    if change.action == "rename":
        _rename(db, change.is_station, str(change.new_name), change.old_name)
        return
    query = "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'set_aside'"
    saved = {f"set_aside.{table}" for (table,) in db.execute(query).fetchall()}
    for place in _name_columns(db, change.is_station):
        if (moved := _saved_table(record.batch_id, "moved", place)) in saved:
            place.rename(db, str(change.new_name), change.old_name, among=moved)
            db.execute(f"DROP TABLE {moved}")
        if (removed := _saved_table(record.batch_id, "removed", place)) in saved:
            insert_rows(db, place.table, f"FROM {removed}")
            db.execute(f"DROP TABLE {removed}")


def read_changes(db: Database) -> dict[int, RecordedChange]:
    """By batch number, oldest first."""
    rows = db.execute("FROM store.series_changes ORDER BY batch_id").fetchall()
    return {row[0]: RecordedChange(row[0], SeriesChange(*row[1:5]), *row[5:]) for row in rows}


def undone_batches(db: Database) -> list[int]:
    """In the order in which they were undone."""
    query = "SELECT batch_id FROM store.batches WHERE undone_at IS NOT NULL AND kind != ? ORDER BY undone_at"
    return [batch_id for (batch_id,) in db.execute(query, [BATCH_KIND]).fetchall()]


def write_journal(workspace: Workspace, batch_id: int, is_undo: bool, old_text: str, new_text: str) -> None:
    """Call it before the change's transaction commits. The texts are those of stlf.toml."""
    with replacing(workspace.series_journal) as temporary:
        temporary.write_text(json.dumps([batch_id, is_undo, old_text, new_text]), encoding="utf-8")


def finish_series_change(workspace: Workspace, then: Callable[[], None] = lambda: None) -> None:
    """Update stlf.toml and the model state if the journal's change was committed.

    The caller holds the run lock. The journal stays until `then` has returned.
    """
    if not workspace.series_journal.exists():
        return
    batch_id, is_undo, old_text, new_text = json.loads(workspace.series_journal.read_text(encoding="utf-8"))
    with read_connection(workspace) as db:
        record = read_changes(db).get(batch_id)
    if record and record.is_undone == is_undo:
        if (text := workspace.read_settings_text()) != new_text:
            workspace.write_settings(patch_settings(text, old_text, new_text))
        names = record.change.names
        if record.change.is_station:
            pass  # a state records its stations, and is fitted again when they differ
        elif record.change.action == "rename":
            rename_states(workspace, *(reversed(names) if is_undo else names))
        else:
            delete_states(workspace, names)
        then()
    workspace.series_journal.unlink()


def _name_columns(db: Database, is_station: bool) -> Iterator[_NameColumn]:
    for table, columns in stored_tables(db).items():
        key = tuple(column for column in columns if column in _KEY_COLUMNS) if _INPUT_IDS & set(columns) else ()
        for column in columns:
            if column == "name" and "variable" in columns:
                yield _NameColumn(table, column, _IS_WEATHER if is_station else f"NOT {_IS_WEATHER}", key)
            elif not is_station and (column in _SERIES_COLUMNS or (column == "name" and key)):
                yield _NameColumn(table, column, "true", key)
    kinds = "kind = 'stale_weather'" if is_station else f"kind IN {_SERIES_ALERTS}"
    yield _NameColumn("alert_members", "subject", kinds, ())


def _rename(db: Database, is_station: bool, old: str, new: str) -> None:
    for place in _name_columns(db, is_station):
        place.rename(db, old, new)


def _move_rows(db: Database, batch_id: int, place: _NameColumn, old: str, new: str) -> None:
    """Give rows the new name, except where it has a row with the same key, as from a file that had both names."""
    moved, key = _saved_table(batch_id, "moved", place), ", ".join(place.key)
    keys = f"SELECT {key} FROM store.{place.table} WHERE"
    if _save(db, moved, f"{keys} {place.holds(old)} EXCEPT {keys} {place.holds(new)}"):
        place.rename(db, old, new, among=moved)


def _saved_table(batch_id: int, fate: str, place: _NameColumn) -> str:
    return f"set_aside.batch_{batch_id}_{fate}_{place.table}_{place.column}"


def _save(db: Database, table: str, query: str) -> bool:
    """Keep a query's rows in a new table, if there are any."""
    has_rows = bool(db.execute(f"CREATE TABLE {table} AS {query}").fetchall()[0][0])
    if not has_rows:
        db.execute(f"DROP TABLE {table}")
    return has_rows
