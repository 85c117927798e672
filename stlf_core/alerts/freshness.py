"""How old the newest load and weather are. Alerts, `stlf status` and the report share this."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from stlf_core.series.stations import stations_of
from stlf_core.settings.file import Settings
from stlf_core.store.connection import Database
from stlf_core.store.monitoring import newest_issues, newest_reported_hours
from stlf_core.store.spans import Spans, read_spans
from stlf_core.variables import LOAD, TEMPERATURE, Kind
from stlf_core.workspace import Workspace

# Where a station has forecasts, observations that ended this long before the load did were history, and never a feed.
_HISTORY_HOURS = 14 * 24


@dataclass(frozen=True)
class Freshness:
    kind: Kind
    name: str
    newest: datetime  # the end of the newest hour that was reported, or the newest forecast's issue time
    age_hours: int  # whole hours, up to the start of the present one
    is_stale: bool


def read_freshness(db: Database, workspace: Workspace, now: datetime) -> list[Freshness]:
    """Of the series that are switched on and the stations that they use, as it was at `now`."""
    clock, settings = workspace.clock, workspace.settings
    hour, spans = clock.hour_of(now), read_spans(db, clock)
    series = [name for name in spans.series if settings.of_series(name).enabled]
    stations = _stations_in_use(settings, spans, series)

    def stop_hours(variable: str, names: list[str]) -> dict[str, int]:
        known = {name: span for name in names if (span := spans.hours.get((variable, name)))}
        # Totals have no readings of their own.
        stops = {
            n: span.stop_hour for n, span in known.items() if span.interval_s is not None and span.first_hour < hour
        }
        # A replay, or a reading stamped in the future, must not hide a silence.
        ahead = [name for name, stop in stops.items() if stop > hour]
        found = newest_reported_hours(db, variable, ahead, clock.start_of(hour))
        return stops | {name: clock.hour_of(start) + 1 for name, start in found.items()}

    def freshness(kind: Kind, name: str, newest: datetime, limit_hours: int) -> Freshness:
        age_hours = max(0, (clock.start_of(hour) - newest) // timedelta(hours=1))
        return Freshness(kind, name, newest, age_hours, age_hours > limit_hours)

    load, observed, limits = stop_hours(LOAD, series), stop_hours(TEMPERATURE, stations), settings.alerts
    issued = newest_issues(db, [name for name in stations if (TEMPERATURE, name) in spans.weather_forecasts], now)
    history_hour = max(load.values(), default=hour) - _HISTORY_HOURS
    return [
        *(freshness("load", name, clock.start_of(stop), limits.stale_load_hours) for name, stop in load.items()),
        *(
            freshness("weather", name, clock.start_of(stop), limits.stale_weather_hours)
            for name, stop in observed.items()
            if stop > history_hour or name not in issued
        ),
        *(freshness("weather-forecast", name, at, limits.stale_weather_forecast_hours) for name, at in issued.items()),
    ]


def _stations_in_use(settings: Settings, spans: Spans, series: list[str]) -> list[str]:
    available = set(spans.stations)
    return sorted({s for name in series for s in stations_of(name, available, settings.of_series(name).stations)})
