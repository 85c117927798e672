"""The page that an operator reads at the start of a shift."""

from collections.abc import Iterator
from contextlib import nullcontext
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

from stlf_core.alerts.health import read_health
from stlf_core.calendars.days import DayType, build_days
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.export import check_destination
from stlf_core.report.details import describe_series
from stlf_core.report.gates import describe_gates
from stlf_core.report.overview import summarise_series
from stlf_core.report.page import MOST_CHARTED_SERIES, write_page
from stlf_core.report.page_data import Record, describe_days, format_time
from stlf_core.report.weather_checks import MOST_CHECKED_SERIES, WhatIf, weather_checks
from stlf_core.settings.feeds import OpenMeteoFeed
from stlf_core.store.connection import Database, lock
from stlf_core.store.query import published
from stlf_core.store.report import ReportQueries, newest_run, upgrade_published
from stlf_core.store.spans import read_spans
from stlf_core.store.summaries import end_of_load
from stlf_core.workspace import Workspace

_DAYS_BACK, _DAYS_AHEAD = 28, 8
_SCRIPTS = ("peaks", "outlook", "why", "similar", "quality", "hours", "refresh", "shift")
_DAYS_OFF = (DayType.SATURDAY, DayType.SUNDAY, DayType.HOLIDAY)


def write_report(workspace: Workspace, path: Path | None = None, what_if: WhatIf | None = None) -> Path:
    """Write report.html. Today is the local date of the newest run's origin, and nothing later is shown."""
    path = path or workspace.report_file
    check_destination(path, (".html", ".htm"))
    upgrade_published(workspace)
    # Flows and commands take turns at the workspace's own page. Any other needs no right to write there.
    with lock(workspace, "report") if path.resolve() == workspace.report_file.resolve() else nullcontext():
        with published(workspace) as db:
            context, data, charted, details = _read_page(db, workspace)
        first_hour, tomorrow = data["first_hour"], date.fromisoformat(data["days"][_DAYS_BACK + 1]["date"])
        checks = weather_checks(workspace, what_if, charted, first_hour, first_hour + data["now"], tomorrow)
        regions = workspace.settings.calendar.series_regions
        checked = (
            detail
            | checks.get(detail["name"], {})
            | {"is_checked": position < MOST_CHECKED_SERIES, "region": regions.get(detail["name"])}
            for position, detail in enumerate(details)
        )
        write_page(path, "shift.html", _SCRIPTS, context, data, checked)
    return path


def _read_page(db: Database, workspace: Workspace) -> tuple[Record, Record, list[Record], Iterator[Record]]:
    """What the template reads, what the scripts read, and the summaries and details of the series that get charts."""
    clock, written_at, run = workspace.clock, datetime.now(UTC), newest_run(db)
    as_of = run["as_of"] if run else end_of_load(db) or written_at
    origin_hour = clock.hour_of(as_of)
    today = clock.local(origin_hour).date()
    midnight = partial(_midnight, clock, today)
    queries = ReportQueries(
        db,
        start=midnight(-_DAYS_BACK),
        yesterday=midnight(-1),
        today=midnight(0),
        origin=clock.start_of(origin_hour),
        as_of=as_of,
        stop=midnight(_DAYS_AHEAD + 1),
    )
    health, days = read_health(db, workspace), _timeline(clock, workspace.settings.calendar, today)
    spans = read_spans(db, clock)
    stations = workspace.settings.stations_by_series(spans.series, spans.stations)
    summaries = summarise_series(queries, workspace.settings, stations, health)
    # The control room looks at the system's total first, so totals are charted first.
    charted = sorted(summaries, key=lambda summary: -summary["members"])[:MOST_CHARTED_SERIES]
    data = {
        "days": days,
        "regional_days": _regional_timelines(workspace, today),
        "today": _DAYS_BACK,
        "first_hour": clock.hour_of(queries.start),
        "written_at": written_at.isoformat(),
        "now": origin_hour - clock.hour_of(queries.start),
        "series": [_listed(summary, days[_DAYS_BACK : _DAYS_BACK + 2]) for summary in summaries],
        "live": {"today_ends": midnight(1).isoformat()} if run and not run["is_replay"] else None,
    }
    context = {
        "name": workspace.folder.name,
        "timezone": clock.timezone,
        "format_time": partial(format_time, clock=clock),
        "run": run,
        "written_at": written_at,
        "health": health,
        "gates": list(describe_gates(db, workspace, as_of)),
        "series_with_concerns": sum(any(level != "info" for level, _ in summary["concerns"]) for summary in summaries),
        "credits_open_meteo": any(isinstance(feed, OpenMeteoFeed) for feed in workspace.settings.feeds.values()),
        "days_back": _DAYS_BACK,
        "most_checked_series": MOST_CHECKED_SERIES,
    }
    return context, data, charted, describe_series(queries, charted, stations, days[_DAYS_BACK:])


def _midnight(clock: Clock, today: date, days_later: int) -> datetime:
    return clock.start_of(clock.hour_at(today + timedelta(days=days_later)))


def _timeline(clock: Clock, settings: CalendarSettings, today: date) -> list[Record]:
    first, last = today - timedelta(days=_DAYS_BACK), today + timedelta(days=_DAYS_AHEAD)
    calendar = build_days(settings, first, last)
    return [
        record
        | {
            "is_day_off": day.day_type in _DAYS_OFF,
            "occasion": day.holiday_name or day.event_name or ("Bridge day" if day.is_bridge_day else None),
            "is_holiday": day.holiday_name is not None,
            "is_named": bool(day.holiday_name or day.event_name),
        }
        for record, day in zip(describe_days(clock, first, last), calendar, strict=True)
    ]


def _regional_timelines(workspace: Workspace, today: date) -> Record:
    """For each region whose holidays some series follows."""
    calendar = workspace.settings.calendar
    a_series_of = {region: series for series, region in calendar.series_regions.items()}
    return {region: _timeline(workspace.clock, calendar.of(series), today) for region, series in a_series_of.items()}


def _listed(summary: Record, days: list[Record]) -> Record:
    """Only what the list shows, since it has a row for every series, charted or not."""
    today, tomorrow = days
    peaks = {
        day["date"]: [day["mw"], day["place"]]
        for day in summary["days"]
        if summary["has_forecast"] and (day["date"] == today["date"] or day["hours"] == tomorrow["hours"])
    }
    return {
        **{key: summary[key] for key in ("name", "model", "members", "limit_mw", "decimals", "concerns")},
        "peaks": [peaks.get(day["date"]) for day in days],
        "error": summary["error"] and {key: summary["error"][key] for key in ("mape", "mae", "peak_share_pct")},
    }
