"""Assembles the arrays that models take, reading only the hours that they need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stlf_core.calendars.hours import HourCalendar, SeriesCalendars
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.models.runner import LONGEST_SILENCE_HOURS
from stlf_core.quality.cleaned import Cleaned
from stlf_core.quality.prefilter import LOOKBACK_HOURS, prefilter
from stlf_core.series.donors import DONOR_HISTORY_HOURS, Member, choose_donors
from stlf_core.series.inputs import inputs_of
from stlf_core.series.view import SeriesData
from stlf_core.series.weather import Vintages, weather_of_stations
from stlf_core.store.columns import Range
from stlf_core.store.connection import Database
from stlf_core.store.hours import read_hours
from stlf_core.store.inputs import read_inputs
from stlf_core.store.level_changes import read_level_changes
from stlf_core.store.readings import read_forecasts
from stlf_core.store.spans import Span, Spans, read_spans
from stlf_core.variables import EXTERNAL, INPUT, LOAD, WEATHER_VARIABLES

# A model may want the whole of the last target's day, such as its highest temperature.
_HOURS_PAST_LAST_TARGET = 48


@dataclass(frozen=True)
class SeriesRequest:
    series: str
    since_hour: int
    stations: tuple[str, ...]
    location: tuple[float, float] | None = None
    donors: tuple["SeriesRequest", ...] = ()


@dataclass(frozen=True)
class Period:
    origins: range
    stop_hour: int  # the end of the last target
    with_actuals: bool = False  # read load up to `stop_hour`, for scoring
    observed_stands_in: bool = False


def donor_requests(
    spans: Spans, settings: CalendarSettings, stations: Mapping[str, tuple[str, ...]], origin_hour: int
) -> dict[str, tuple[SeriesRequest, ...]]:
    """For each new series, what to read of its donors. The fleet is the series in `stations`."""
    fleet = {
        name: Member(span.first_hour, span.stop_hour, settings.series_regions.get(name), stations[name])
        for name, span in spans.series.items()
        if name in stations and span.interval_s  # not a total, which may hold the new series
    }
    return {
        name: tuple(SeriesRequest(donor, origin_hour - DONOR_HISTORY_HOURS, stations[donor]) for donor in donors)
        for name, donors in choose_donors(fleet, origin_hour).items()
    }


def read_series(
    db: Database,
    clock: Clock,
    settings: CalendarSettings,
    spans: Spans,
    wanted: Sequence[SeriesRequest],
    period: Period,
) -> list[SeriesData]:
    found = _read_series(db, clock, settings, spans, wanted, period)
    if not (lenders := list(dict.fromkeys(donor for one in wanted for donor in one.donors))):
        return found
    their_spans = read_spans(db, clock, {name for donor in lenders for name in (donor.series, *donor.stations)})
    lenders = [donor for donor in lenders if donor.series in their_spans.series]  # one may just have been removed
    read = _read_series(db, clock, settings, their_spans, lenders, period) if lenders else []
    donors = dict(zip(lenders, read, strict=True))
    return [
        replace(data, donors=tuple(donors[donor] for donor in one.donors if donor in donors))
        for data, one in zip(found, wanted, strict=True)
    ]


def _read_series(
    db: Database,
    clock: Clock,
    settings: CalendarSettings,
    spans: Spans,
    wanted: Sequence[SeriesRequest],
    period: Period,
) -> list[SeriesData]:
    viewed_since = min(one.since_hour for one in wanted)  # earlier hours are read only for the prefilter
    wanted = [_narrowed(one, spans.hours[LOAD, one.series], period) for one in wanted]
    first_hour, stop_hour = min(one.since_hour for one in wanted), period.stop_hour + _HOURS_PAST_LAST_TARGET
    calendars = SeriesCalendars(settings, clock, first_hour, stop_hour)

    def read_extended(ranges: Sequence[Range]) -> list[Cleaned]:
        return [
            _extended(
                hours, stored, spans.hours.get((hours.variable, hours.name)), calendars.of(hours.name, hours.first_hour)
            )
            for hours, stored in zip(ranges, read_hours(db, clock, ranges), strict=True)
        ]

    load_stop = period.stop_hour if period.with_actuals else period.origins[-1]
    loads = read_extended([Range(LOAD, one.series, one.since_hour, load_stop) for one in wanted])

    stations = sorted({station for one in wanted for station in one.stations})
    weather_since = min((one.since_hour for one in wanted if one.stations), default=first_hour)
    pairs = [(variable, station) for variable in WEATHER_VARIABLES for station in stations]
    observed_stop = stop_hour if period.observed_stands_in else period.origins[-1]
    observed_keys = [pair for pair in pairs if pair in spans.hours]
    observed = dict(
        zip(
            observed_keys,
            read_extended([Range(*key, weather_since, observed_stop) for key in observed_keys]),
            strict=True,
        )
    )
    forecast_keys = [pair for pair in pairs if pair in spans.weather_forecasts and not period.observed_stands_in]
    forecast_ranges = [Range(*key, max(weather_since, viewed_since), stop_hour) for key in forecast_keys]
    forecasts = dict(zip(forecast_keys, read_forecasts(db, clock, forecast_ranges, period.origins), strict=True))

    since_hours = {one.series: one.since_hour for one in wanted}
    level_changes = read_level_changes(db, clock, settings, since_hours, period.origins)
    inputs = read_inputs(db, clock, list(since_hours), range(first_hour, stop_hour), period.origins)
    weathers = {
        (stations, since_hour): weather_of_stations(
            stations,
            {key: cleaned[since_hour - weather_since :] for key, cleaned in observed.items() if key[1] in stations},
            {key: _from_hour(vintages, since_hour) for key, vintages in forecasts.items() if key[1] in stations},
            period.observed_stands_in,
        )
        for stations, since_hour in {(one.stations, one.since_hour) for one in wanted}
    }
    return [
        SeriesData(
            one.series,
            one.since_hour,
            load,
            calendars.of(one.series, one.since_hour),
            weathers[one.stations, one.since_hour].at(one.location, clock),
            tuple(level_changes.get(one.series, ())),
            inputs=inputs_of(one.series, inputs, INPUT, one.since_hour, stop_hour),
            outside_forecasts=inputs_of(one.series, inputs, EXTERNAL, one.since_hour, stop_hour),
        )
        for one, load in zip(wanted, loads, strict=True)
    ]


def _narrowed(wanted: SeriesRequest, span: Span, period: Period) -> SeriesRequest:
    """Start at a reading, and early enough for the prefilter and the fallback even if load ended long ago."""
    since_hour = min(wanted.since_hour, min(period.origins[0], span.stop_hour) - LOOKBACK_HOURS)
    is_silent = period.origins[0] - span.stop_hour > LONGEST_SILENCE_HOURS
    return replace(wanted, since_hour=max(since_hour, span.first_hour), stations=() if is_silent else wanted.stations)


def _extended(hours: Range, stored: Cleaned, span: Span | None, calendar: HourCalendar) -> Cleaned:
    """Hours after the newest reading are not stored. They get the replacements that any other gap would."""
    stored_hours = span.stop_hour - hours.first_hour if span else 0
    if not 0 < stored_hours < len(stored):
        return stored
    resume = max(0, stored_hours - LOOKBACK_HOURS)
    tail = prefilter(hours.variable, stored.reported[resume:], calendar[resume:], settled=stored[resume:stored_hours])
    return Cleaned.joined([stored[:resume], tail], np.concatenate)


def _from_hour(vintages: Vintages, first_hour: int) -> Vintages:
    return replace(vintages, target=vintages.target - first_hour, issued=vintages.issued - first_hour)
