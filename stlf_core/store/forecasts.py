"""Issued forecasts. A vintage is the forecast of one series and model from one origin; only a reissue replaces it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import pyarrow as pa

from stlf_core.clock import Clock
from stlf_core.models.base import Forecast
from stlf_core.store import changes
from stlf_core.store.columns import as_table
from stlf_core.store.compact import Key, compact_columns
from stlf_core.store.connection import Database
from stlf_core.store.layout import partition_of
from stlf_core.store.parquet import ParquetFile, replace_files, write_file
from stlf_core.store.sql_files import load_query
from stlf_core.store.tables import delete_rows, insert_rows, update_rows

_NAMED_NUMBERS = pa.map_(pa.string(), pa.float64())
_INCOMING = "SELECT *, $origin AS origin, $run_id AS run_id FROM incoming"
_VINTAGES_AT_ONCE = 2000  # bounds the memory used


@dataclass(frozen=True)
class Issue:
    """What the vintages of one run share."""

    run_id: str
    origin_hour: int
    is_daily: bool
    published_model: str
    reissue: bool = False


@dataclass(frozen=True)
class Stored:
    """What became of a run's forecasts."""

    keys: set[Key]  # those that were stored
    superseded: int  # how many of them replaced an earlier one
    outdated: int  # how many of the others differ from the earlier one, which stands


@dataclass(frozen=True)
class Written:
    """Forecasts that a worker has put in a file of the fleet layout."""

    file: ParquetFile
    keys: frozenset[Key]


def is_issued(db: Database, clock: Clock, issue: Issue) -> bool:
    """Whether the origin has any forecast."""
    query = "SELECT 1 FROM store.vintages WHERE origin = ? LIMIT 1"
    return bool(db.execute(query, [clock.start_of(issue.origin_hour)]).fetchall())


def write_forecasts(db: Database, clock: Clock, issue: Issue, forecasts: Mapping[Key, Forecast]) -> Written:
    """The connection may be read-only. `store_forecasts` then makes them count."""
    origin, table = clock.start_of(issue.origin_hour), "compact_forecasts"
    with as_table(db, "incoming", compact_columns(dict(sorted(forecasts.items())))):
        types = db.execute(f"SELECT column_name, column_type FROM (DESCRIBE store.recent_{table})").fetchall()
        query = f"SELECT {', '.join(f'{name}::{kind} AS {name}' for name, kind in types)} FROM ({_INCOMING})"
        file = write_file(db, table, partition_of(table, origin), query, {"origin": origin, "run_id": issue.run_id})
    return Written(file, frozenset(forecasts))


def store_forecasts(
    db: Database, clock: Clock, issue: Issue, forecasts: Mapping[Key, Forecast], written: Sequence[Written] = ()
) -> Stored:
    """`written` holds those whose hours are in files already. None of them may have been issued before."""
    origin = clock.start_of(issue.origin_hour)
    earlier = db.execute("SELECT series, model, is_daily FROM store.vintages WHERE origin = ?", [origin]).fetchall()
    if issue.is_daily:
        update_rows(db, "vintages", "is_daily = true", "origin = ? AND NOT is_daily", [origin])
    issue = replace(issue, is_daily=issue.is_daily or any(is_daily for *_, is_daily in earlier))
    repeated_keys = forecasts.keys() & {(series, model) for series, model, _ in earlier}
    keys, outdated = set(forecasts) if issue.reissue else forecasts.keys() - repeated_keys, 0
    if repeated_keys:
        repeats = {key: forecasts[key] for key in repeated_keys}
        with as_table(db, "incoming", compact_columns(repeats)):
            if issue.reissue:
                _supersede(db, origin, issue)
            else:
                outdated = db.execute(load_query("forecasts/count_outdated"), {"origin": origin}).fetchall()[0][0]
    if keys:
        _insert(db, clock, issue, {key: forecasts[key] for key in sorted(keys)}, written)
    return Stored(keys, len(keys & repeated_keys), outdated)


def _supersede(db: Database, origin: datetime, issue: Issue) -> None:
    """Move the vintages in `incoming` from the forecasts to the record of superseded ones."""
    db.execute(load_query("forecasts/supersede"), {"origin": origin, "run_id": issue.run_id})
    for table in ("forecasts", "vintages", "published"):
        delete_rows(db, table, "origin = ? AND (series, model) IN (SELECT (series, model) FROM incoming)", [origin])


def _insert(db: Database, clock: Clock, issue: Issue, new: Mapping[Key, Forecast], written: Sequence[Written]) -> None:
    origin = clock.start_of(issue.origin_hour)
    vintages = {
        "series": [series for series, _ in new],
        "model": [model for _, model in new],
        "is_published": [model == issue.published_model for _, model in new],
        "parameters": pa.array([list(forecast.parameters.items()) for forecast in new.values()], _NAMED_NUMBERS),
    }
    shared = {"origin": origin, "run_id": issue.run_id}
    with as_table(db, "incoming", vintages):
        if issue.reissue:  # the published model may have changed
            is_replaced = "origin = ? AND is_published AND series IN (SELECT series FROM incoming WHERE is_published)"
            update_rows(db, "vintages", "is_published = false", is_replaced, [origin])
        query = "SELECT *, $origin AS origin, $run_id AS run_id, $is_daily AS is_daily FROM incoming"
        insert_rows(db, "vintages", query, {**shared, "is_daily": issue.is_daily})
        changes.log_changes(db, "SELECT DISTINCT ?, series, ? FROM incoming", [changes.ISSUED_FORECAST, origin])
    if written:
        replace_files(db, "compact_forecasts", [], [one.file for one in written])
    # A model's rows are alike, and compress best side by side.
    by_model = sorted(set(new).difference(*(one.keys for one in written)), key=lambda key: key[::-1])
    for start in range(0, len(by_model), _VINTAGES_AT_ONCE):
        keys = by_model[start : start + _VINTAGES_AT_ONCE]
        with as_table(db, "incoming", compact_columns({key: new[key] for key in keys})):
            insert_rows(db, "compact_forecasts", _INCOMING, shared)

    db.execute(load_query("forecasts/newest"), {**shared, "model": issue.published_model})
    is_outdated = "target_time >= ? AND (series, target_time) IN (SELECT series, target_time FROM newest)"
    delete_rows(db, "published", is_outdated, [origin])
    insert_rows(db, "published", "FROM newest")
    db.execute("DROP TABLE newest")
