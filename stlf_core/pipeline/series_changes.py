"""Lists, renames, merges and removes series and stations, and undoes those changes."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from stlf_core.errors import SettingsError, suggest
from stlf_core.files import storable
from stlf_core.pipeline.upkeep import refresh_views
from stlf_core.settings.file import parse_settings
from stlf_core.settings.series_changes import SeriesChange, edit_settings, edited_keys, patch_settings
from stlf_core.store import series_changes as store
from stlf_core.store.batches import BatchRecord, mark_undone, next_batch_id, record_batch
from stlf_core.store.connection import Database, is_locked, lock
from stlf_core.store.query import published
from stlf_core.store.readings import FORECASTS
from stlf_core.store.series_changes import RecordedChange
from stlf_core.store.spans import Span, Spans, read_spans
from stlf_core.store.undo import rebuild_derived, remove_batch_values, store_repeated_values
from stlf_core.store.working import check_usable, read_connection, write_transaction
from stlf_core.variables import ALL_SERIES, LOAD, WEATHER_VARIABLES
from stlf_core.workspace import Workspace

Listing = tuple[list[str], list[tuple[Any, ...]]]  # column names and rows

_BEFORE_ANY_READING = datetime(1850, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Plan:
    """What a change will touch."""

    rows: dict[str, int]  # by table of the store
    edited_keys: list[str]  # of stlf.toml
    warnings: list[str]


def list_series(workspace: Workspace) -> Listing:
    settings, spans = workspace.settings, _current_spans(workspace)
    stations = settings.stations_by_series(spans.series, spans.stations)
    return ["series", "is_total", "enabled", "first_hour", "last_hour", "stations", "members"], [
        (
            name,
            name in settings.totals,
            name in stations,
            *_extent(workspace, [span]),
            ", ".join(stations.get(name, ())),
            ", ".join(settings.totals.get(name, ())),
        )
        for name, span in spans.series.items()
    ]


def list_stations(workspace: Workspace) -> Listing:
    spans = _current_spans(workspace)
    stations = workspace.settings.stations_by_series(spans.series, spans.stations)
    return ["station", "first_hour", "last_hour", "last_forecast_hour", "series"], [
        (
            name,
            *_extent(workspace, _spans_of(spans.hours, True, name)),
            _extent(workspace, _spans_of(spans.weather_forecasts, True, name))[1],
            ", ".join(series for series, used in stations.items() if name in used),
        )
        for name in spans.stations
    ]


def change_series(
    workspace: Workspace,
    change: SeriesChange,
    announce: Callable[[Plan], None] = lambda plan: None,
    *,
    add_alias: bool = False,
    dry_run: bool = False,
) -> int | None:
    """Returns the batch number that undoes the change, or None for a dry run. `announce` is called beforehand."""
    with lock(workspace, "run"):
        store.finish_series_change(workspace)
        workspace = Workspace(workspace.folder)  # the settings may have changed during the wait
        check_usable(workspace)
        before = workspace.read_settings_text()
        with read_connection(workspace) as db:
            spans = read_spans(db, workspace.clock)
            _check(db, workspace, change, spans)
            rows = store.count_rows(db, change.is_station, change.old_name)
        after = edit_settings(before, change, spans.series, spans.stations, add_alias)
        parse_settings(after, f"Cannot {change}, as stlf.toml would be invalid")
        announce(Plan(rows, edited_keys(before, after), _warnings(workspace, change, spans)))
        if dry_run:
            return None
        with write_transaction(workspace) as db:
            batch_id = next_batch_id(db)
            record_batch(db, batch_id, BatchRecord(store.BATCH_KIND, str(change)))
            if change.action == "merge":
                store_repeated_values(db, change.is_station, change.names)
            store.apply_change(db, RecordedChange(batch_id, change, before, after))
            _rebuild(db, change)
            store.write_journal(workspace, batch_id, False, before, after)
        _finish(workspace)
    return batch_id


def undo_series_change(workspace: Workspace, batch_id: int) -> None:
    """Does nothing if it is already undone."""
    with lock(workspace, "run"):
        store.finish_series_change(workspace)
        workspace = Workspace(workspace.folder)
        with write_transaction(workspace) as db:
            records = store.read_changes(db)
            record = records[batch_id]
            if record.is_undone:
                return
            _check_undo(db, workspace, record, records.values())
            text = workspace.read_settings_text()
            reverted = patch_settings(text, record.settings_after, record.settings_before)
            parse_settings(reverted, f"Cannot undo batch {batch_id}, as stlf.toml would be invalid")
            store.revert_change(db, record)
            for undone in store.undone_batches(db):  # restored rows may belong to a batch that was undone meanwhile
                remove_batch_values(db, undone)
            mark_undone(db, batch_id)
            _rebuild(db, record.change)
            store.write_journal(workspace, batch_id, True, text, reverted)
        _finish(workspace)


def finish_interrupted_change(workspace: Workspace) -> None:
    """Does nothing while the command or a run is still going, since either finishes the change."""
    if not is_locked(workspace, "run"):
        with lock(workspace, "run"):
            _finish(workspace)


def _finish(workspace: Workspace) -> None:
    store.finish_series_change(workspace, then=lambda: refresh_views(workspace))


def _rebuild(db: Database, change: SeriesChange) -> None:
    if change.action == "rename":
        return
    variables = WEATHER_VARIABLES if change.is_station else (LOAD,)
    since = {(variable, name): _BEFORE_ANY_READING for variable in variables for name in change.names}
    rebuild_derived(db, since)
    if change.is_station:
        rebuild_derived(db, since, FORECASTS)


def _check(db: Database, workspace: Workspace, change: SeriesChange, spans: Spans) -> None:
    old, new, noun = change.old_name, change.new_name, change.noun
    totals = {} if change.is_station else workspace.settings.totals
    if any(name != storable(name) for name in change.names):
        raise SettingsError("A name is not UTF-8 text. Use a UTF-8 locale.")
    for name in change.names if change.action == "merge" else [old]:
        if not _exists(db, workspace, change.is_station, name):
            known, others = (spans.stations, spans.series) if change.is_station else (spans.series, spans.stations)
            other_kind = (
                "It is a series: leave out --station." if change.is_station else "It is a station: add --station."
            )
            raise SettingsError(
                f"No {noun} is named {name!r}. {other_kind if name in others else suggest(name, known)}"
            )
        if change.action == "merge" and name in totals:
            raise SettingsError(f"{name!r} is a total, which cannot be merged. Edit [totals] in stlf.toml instead.")
    if new is None:
        for total in (total for total, members in totals.items() if members == (old,)):
            raise SettingsError(f"{old!r} is the only member of the total {total!r}. Remove that total first.")
    elif new == old:
        raise SettingsError(f"Both names are {old!r}. Give two different ones.")
    elif change.action == "rename":
        _check_new_name(db, workspace, change, new)


def _check_new_name(db: Database, workspace: Workspace, change: SeriesChange, name: str) -> None:
    aliases = workspace.settings.aliases.stations if change.is_station else workspace.settings.aliases.series
    if not name or name != name.strip() or not name.isprintable():
        raise SettingsError(f"{name!r} is empty, or has control characters or spaces at its ends. Choose another name.")
    if name == ALL_SERIES:
        raise SettingsError(f"{name!r} stands for all series. Choose another name.")
    if _exists(db, workspace, change.is_station, name):
        raise SettingsError(
            f"A {change.noun} named {name!r} exists. If the two are the same {change.noun}, use `stlf series merge`."
        )
    if aliases.get(name, change.old_name) != change.old_name:
        raise SettingsError(f"{name!r} is an alias of {aliases[name]!r}. Delete it from [aliases] in stlf.toml first.")


def _check_undo(
    db: Database, workspace: Workspace, record: RecordedChange, records: Collection[RecordedChange]
) -> None:
    change = record.change
    for later in records:
        is_in_force = later.batch_id > record.batch_id and not later.is_undone
        if is_in_force and (later.change.is_station, later.change.old_name) == (change.is_station, change.new_name):
            raise SettingsError(
                f"Batch {later.batch_id} changed {change.new_name!r} since. Run `stlf undo {later.batch_id}` first."
            )
    if _exists(db, workspace, change.is_station, change.old_name):
        raise SettingsError(
            f"Another {change.noun} is named {change.old_name!r}. Rename it with `stlf series rename`, and undo again."
        )


def _exists(db: Database, workspace: Workspace, is_station: bool, name: str) -> bool:
    """A name whose readings were all undone still exists while it has forecasts."""
    tables = store.count_rows(db, is_station, name).keys()
    is_total = not is_station and name in workspace.settings.totals
    return is_total or bool(tables & {"readings", "weather_forecasts", "inputs", "published", "vintages"})


def _warnings(workspace: Workspace, change: SeriesChange, spans: Spans) -> list[str]:
    settings, old = workspace.settings, change.old_name
    if change.action == "merge":
        one, other = (_extent(workspace, _spans_of(spans.hours, change.is_station, name)) for name in change.names)
        if one[0] and one[1] and other[0] and other[1] and max(one[0], other[0]) <= min(one[1], other[1]):
            period = f"{max(one[0], other[0]):%Y-%m-%d %H:%M} to {min(one[1], other[1]):%Y-%m-%d %H:%M}"
            return [f"Both cover {period}. Where both have a reading, the higher priority or else later batch holds."]
    elif change.action == "remove" and change.is_station:
        stations = settings.stations_by_series(spans.series, spans.stations)
        if users := [series for series, used in stations.items() if used == (old,)]:
            return [f"It is the only station of {', '.join(users)}, which will use any that remain."]
    elif change.action == "remove" and (totals := [t for t in settings.totals if old in settings.members_of(t)]):
        return [f"Its past load also leaves {', '.join(totals)}. To retire it instead, set `enabled = false`."]
    return []


def _current_spans(workspace: Workspace) -> Spans:
    with published(workspace) as db:
        return read_spans(db, workspace.clock)


def _spans_of(spans: dict[tuple[str, str], Span], is_station: bool, name: str) -> list[Span]:
    variables = WEATHER_VARIABLES if is_station else (LOAD,)
    return [spans[variable, name] for variable in variables if (variable, name) in spans]


def _extent(workspace: Workspace, spans: Collection[Span]) -> tuple[datetime | None, datetime | None]:
    """The first and the last hour, in local time."""
    if not spans:
        return None, None
    clock = workspace.clock
    return clock.local(min(span.first_hour for span in spans)), clock.local(max(span.stop_hour for span in spans) - 1)
