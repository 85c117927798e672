"""Similar days for stored series: the table of `stlf similar-days`, and the report's overlay."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice

from stlf_core.calendars.days import build_days
from stlf_core.errors import InputError, SettingsError, suggest
from stlf_core.models.similar_days import HISTORY_HOURS, SimilarDay, SimilarDays, find_similar_days
from stlf_core.report.page_data import Record
from stlf_core.store.connection import Database
from stlf_core.store.query import published
from stlf_core.store.report import newest_run, upgrade_published
from stlf_core.store.series import Period, SeriesRequest, read_series
from stlf_core.store.spans import Spans, read_spans
from stlf_core.store.summaries import end_of_load
from stlf_core.workspace import Workspace

_MOST_DAYS_AHEAD = 366
_SERIES_READ_AT_ONCE = 25


@dataclass(frozen=True)
class SimilarDaysTable:
    day: date
    temperature_c: tuple[float, float] | None
    rows: list[Record]


def similar_days_table(workspace: Workspace, series: str, day: date | None, count: int) -> SimilarDaysTable:
    """As known at the newest run, or with no run, where the load ends. `day` is by default the first to come whole."""
    clock, settings = workspace.clock, workspace.settings
    upgrade_published(workspace)
    with published(workspace) as db:
        spans, run = read_spans(db, clock), newest_run(db)
        if not (now := run["as_of"] if run else end_of_load(db)) or not spans.series:
            raise InputError("No load is stored yet. Run `stlf ingest load FILE` first.")
        stations = settings.stations_by_series(spans.series, spans.stations)
        if series not in stations:
            hint = "It has `enabled = false` in stlf.toml." if series in spans.series else suggest(series, stations)
            raise SettingsError(f"No series named {series!r} is in use. {hint}")
        origin_hour = clock.hour_of(now)
        today = clock.local(origin_hour if run else origin_hour - 1).date()
        day = day or today + timedelta(days=1)
        if (day - today).days > _MOST_DAYS_AHEAD:
            raise SettingsError(
                f"{day} is more than a year after {today}, where the data stands. Give an earlier date."
            )
        found = search(db, workspace, spans, {series: stations[series]}, origin_hour, day, count).get(series)
    if not found or not found.days:
        first = clock.label(spans.series[series].first_hour)
        raise InputError(
            f"{series!r} has no whole day of good load in the three years before {day}. It starts at {first}."
        )
    return SimilarDaysTable(day, found.temperature_c, [_row(workspace, series, similar, day) for similar in found.days])


def search(
    db: Database,
    workspace: Workspace,
    spans: Spans,
    stations: Mapping[str, tuple[str, ...]],
    origin_hour: int,
    day: date,
    count: int,
) -> dict[str, SimilarDays]:
    """For each series in `stations` that has load before `day`."""
    clock, found = workspace.clock, {}
    until_hour = min(origin_hour, clock.hour_at(max(day, date(1970, 1, 1))))
    wanted = (
        SeriesRequest(name, until_hour - HISTORY_HOURS, own)
        for name, own in stations.items()
        if spans.series[name].first_hour < until_hour
    )
    while batch := list(islice(wanted, _SERIES_READ_AT_ONCE)):
        period = Period(range(origin_hour, origin_hour + 1), max(origin_hour, clock.hour_at(day + timedelta(days=1))))
        for data in read_series(db, clock, workspace.settings.calendar, spans, batch, period):
            found[data.name] = find_similar_days(data, origin_hour, day, count)
    return found


def _row(workspace: Workspace, series: str, similar: SimilarDay, day: date) -> Record:
    clock, (lowest_c, highest_c) = workspace.clock, similar.temperature_c or (None, None)
    return {
        "date": similar.date,
        "peak_mw": float(similar.load_mw.max()),
        "peak_hour": f"{clock.local(clock.hour_at(day) + int(similar.load_mw.argmax())):%H:%M}",
        "energy_mwh": float(similar.load_mw.sum()),
        "actual_peak_mw": similar.actual_peak_mw,
        "lowest_c": lowest_c,
        "highest_c": highest_c,
        "distance_c": similar.distance_c,
        "weekday": f"{similar.date:%a}",
        "occasion": occasion_of(workspace, series, similar.date),
    }


def occasion_of(workspace: Workspace, series: str, day: date) -> str | None:
    [named] = build_days(workspace.settings.calendar.of(series), day, day)
    return named.holiday_name or named.event_name
