"""Series from pandas frames, with no workspace: read, validated and cleaned just as files are."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any, TypeAlias, get_args

import numpy as np
import pandas as pd
from pydantic import ValidationError

from stlf_core.advice import OptionValue
from stlf_core.arrays import Floats
from stlf_core.calendars.hours import HourCalendar, build_hour_calendar
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import DAY_HOURS, HOUR_S, WEEK_HOURS, Clock
from stlf_core.errors import InputError, SettingsError, suggest
from stlf_core.quality.cleaned import Cleaned
from stlf_core.quality.intervals import LOOKBACK_HOURS, clean_intervals
from stlf_core.quality.prefilter import prefilter
from stlf_core.quality.steps import clean_load, paired
from stlf_core.quality.validation import validate
from stlf_core.readers.reader import read_bytes
from stlf_core.series.averaging import Readings
from stlf_core.series.donors import Member, choose_donors
from stlf_core.series.inputs import IN_ADVANCE_HOUR, InputRows, inputs_of
from stlf_core.series.levels import changes_from_steps
from stlf_core.series.stations import stations_of
from stlf_core.series.view import SeriesData
from stlf_core.series.weather import Vintages, weather_of_stations
from stlf_core.settings.location import as_coordinates
from stlf_core.settings.sources import ReadOptions
from stlf_core.variables import ALL_SERIES, EXTERNAL, FORECAST_HEADER, INPUT, LOAD, WEATHER_VARIABLES, Kind

Frame: TypeAlias = pd.DataFrame | pd.Series
Frames: TypeAlias = Frame | list[Frame]
Locations: TypeAlias = Sequence[float] | Mapping[str, Sequence[float]] | None
OptionsByKind: TypeAlias = Mapping[str, Mapping[str, Any]]

_SERIES_HEADERS = {"load": LOAD, "input": "input", "load-forecast": FORECAST_HEADER}  # for a pandas Series with no name
_HOURS_AFTER_THE_LAST_ORIGIN = 2 * WEEK_HOURS


def series_from_frames(
    clock: Clock,
    calendar_settings: CalendarSettings,
    load: Frame,
    weather: Frame | None = None,
    weather_forecast: Frame | None = None,
    last_origin_hour: int | None = None,
    cumulative: bool | None = None,
    read_options: OptionsByKind | None = None,
    intervals: int = 1,
    inputs: Frames | None = None,
    load_forecasts: Mapping[str, Frames] | None = None,
) -> list[SeriesData]:
    """With no weather forecast, observed weather stands in for one."""
    options = _options_by_kind(read_options or {}, cumulative)
    load_rows = _good_rows(load, "load", options["load"], clock)
    observed_rows = _good_rows(weather, "weather", options["weather"], clock)
    forecast_rows = _good_rows(weather_forecast, "weather-forecast", options["weather-forecast"], clock)
    input_rows = _input_rows(inputs, "input", options["input"], clock, load_rows)
    for provider, frames in (load_forecasts or {}).items():
        provided = options["load-forecast"].model_copy(update={"provider": provider})
        for name, rows_by_variable in _input_rows(frames, "load-forecast", provided, clock, load_rows).items():
            input_rows.setdefault(name, {}).update(rows_by_variable)
    last_hour = max(int(rows["start"].max()) for rows in load_rows.values())
    stop_hour = max(last_hour, last_origin_hour or last_hour) + _HOURS_AFTER_THE_LAST_ORIGIN

    found, steps, fleet = [], {}, {}
    for name, rows in load_rows.items():
        first_hour = int(rows["start"].min() // 1)
        calendar = build_hour_calendar(calendar_settings.of(name), clock, first_hour, stop_hour)
        stations = stations_of(name, {*observed_rows, *forecast_rows})
        holidays = calendar_settings.series_regions.get(name)
        fleet[name] = Member(first_hour, int(rows["start"].max()) + 1, holidays, stations)
        observed = {
            (variable, station): _cleaned(variable, rows, first_hour, calendar)
            for variable, station, rows in _by_variable(observed_rows, stations)
        }
        forecasts = {
            (variable, station): _vintages(variable, rows, first_hour)
            for variable, station, rows in _by_variable(forecast_rows, stations)
        }
        all_weather = weather_of_stations(stations, observed, forecasts, observed_stands_in=weather_forecast is None)
        reported_mw, incomplete = _readings(LOAD, rows).hourly_means(first_hour, stop_hour)
        hours, steps[name] = clean_load(first_hour, reported_mw, calendar, incomplete=incomplete)
        interval_mw = None
        if intervals > 1:
            reported = _readings(LOAD, rows).interval_means(first_hour - LOOKBACK_HOURS, stop_hour, intervals)
            fine, hours = clean_intervals(reported, hours, accepted=np.zeros(len(hours), bool))
            interval_mw = fine.reported
        own, outside = (inputs_of(name, input_rows, prefix, first_hour, stop_hour) for prefix in (INPUT, EXTERNAL))
        found.append(SeriesData(name, first_hour, hours, calendar, all_weather, (), interval_mw, own, outside))
    steps = paired(steps)
    by_name = {data.name: replace(data, level_changes=tuple(changes_from_steps(steps[data.name]))) for data in found}
    donors = choose_donors(fleet, min(data.first_hour for data in found))
    return [replace(data, donors=tuple(by_name[d] for d in donors.get(name, ()))) for name, data in by_name.items()]


def with_locations(all_data: list[SeriesData], given: Locations, clock: Clock) -> list[SeriesData]:
    if given is None:
        return all_data
    names = [data.name for data in all_data]
    by_name = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
    for unknown in by_name.keys() - set(names):
        raise SettingsError(f"`location` names {unknown!r}, which is not in the load. {suggest(unknown, names)}")
    coordinates = {name: as_coordinates(own) for name, own in by_name.items()}
    return [replace(data, weather=data.weather.at(coordinates.get(data.name), clock)) for data in all_data]


def _options_by_kind(given: OptionsByKind, cumulative: bool | None) -> dict[str, ReadOptions]:
    kinds = get_args(Kind)
    for unknown in given.keys() - set(kinds):
        raise SettingsError(f"`read_options` is keyed by the kind of frame, not {unknown!r}. {suggest(unknown, kinds)}")
    if cumulative is not None:
        given = {**given, "load": {**given.get("load", {}), "cumulative": cumulative}}
    try:
        return {kind: ReadOptions.model_validate(given.get(kind, {})) for kind in kinds}
    except ValidationError as error:
        faults = "; ".join(" ".join([*map(str, fault["loc"]), fault["msg"]]) for fault in error.errors())
        raise SettingsError(f"`read_options`: {faults}") from None


def _as_argument(kind: Kind, option: str, value: OptionValue) -> str:
    return f"`cumulative={value}`" if option == "cumulative" else f"`read_options={ {kind: {option: value}} }`"


def _good_rows(frame: Frame | None, kind: Kind, options: ReadOptions, clock: Clock) -> dict[str, pd.DataFrame]:
    """Each name's rows in order, with times as fractional hour numbers."""
    if frame is None:
        return {}
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or _SERIES_HEADERS.get(kind, WEATHER_VARIABLES[0]))
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis("timestamp").reset_index(drop="timestamp" in frame)
    try:
        frame.rename(columns=str).to_parquet(content := BytesIO(), index=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {kind} frame has a column of mixed types, or one twice: {error}") from None
    try:
        batch = read_bytes(content.getvalue(), f"the {kind} frame", kind, options, clock.timezone)
        validation = validate(batch, clock)
        if validation.refusal:
            raise validation.refusal
    except InputError as error:
        raise InputError(error.worded(partial(_as_argument, kind))) from None
    for message in (*batch.warnings, *(event.message for event in validation.events if event.severity != "info")):
        warnings.warn(message, stacklevel=2)
    rows = validation.rows
    rows = rows.assign(**{column: _hours(clock, rows[column]) for column in ("start", "issued_at") if column in rows})
    return {str(name): own for name, own in rows.sort_values("start").groupby("name", observed=True)}


def _input_rows(
    frames: Frames | None, kind: Kind, options: ReadOptions, clock: Clock, series: Collection[str]
) -> dict[str, dict[str, InputRows]]:
    """By series and variable, averaged to hours as the store would. A later frame revises an earlier one."""
    parts: dict[str, dict[str, list[pd.DataFrame]]] = {}
    for frame in frames if isinstance(frames, list) else [frames]:
        for name, rows in _good_rows(frame, kind, options, clock).items():
            if name != ALL_SERIES and name not in series:
                warnings.warn(
                    f"The {kind} frame names {name!r}, which has no load. {suggest(name, series)}", stacklevel=2
                )
            keys = [rows.get("issued_at", pd.Series(float(IN_ADVANCE_HOUR), rows.index)), rows["start"] // 1]
            for variable in (column for column in rows.columns if column.startswith((INPUT, EXTERNAL))):
                hourly = rows.groupby(keys).agg(interval_s=("interval_s", "max"), value=(variable, "mean")).dropna()
                parts.setdefault(name, {}).setdefault(variable, []).append(hourly.rename_axis(["issued", "start"]))
    return {name: {variable: _joined(own) for variable, own in found.items()} for name, found in parts.items()}


def _joined(parts: list[pd.DataFrame]) -> InputRows:
    rows = pd.concat(parts).reset_index().sort_values("issued", kind="stable")
    hours = np.ceil(rows["interval_s"].to_numpy() / HOUR_S).astype(np.int64)
    start, issued, value = rows["start"].to_numpy(np.int64), rows["issued"].to_numpy(), rows["value"].to_numpy()
    return InputRows(start, np.where(hours > 0, hours, DAY_HOURS), issued, value)


def _by_variable(
    rows_by_station: Mapping[str, pd.DataFrame], stations: tuple[str, ...]
) -> list[tuple[str, str, pd.DataFrame]]:
    return [
        (variable, station, rows.dropna(subset=variable))
        for station, rows in rows_by_station.items()
        for variable in WEATHER_VARIABLES
        if station in stations and variable in rows and rows[variable].notna().any()
    ]


def _readings(variable: str, rows: pd.DataFrame) -> Readings:
    zeros = np.zeros(len(rows), np.int64)
    interval_s = rows["interval_s"].to_numpy(np.int64) if variable == LOAD else zeros
    return Readings(rows["start"].to_numpy(), interval_s, rows[variable].to_numpy(), zeros)


def _cleaned(variable: str, rows: pd.DataFrame, first_hour: int, calendar: HourCalendar) -> Cleaned:
    reported, incomplete = _readings(variable, rows).hourly_means(first_hour, first_hour + len(calendar))
    return prefilter(variable, reported, calendar, incomplete=incomplete)


def _vintages(variable: str, rows: pd.DataFrame, first_hour: int) -> Vintages:
    hourly = rows.groupby([rows["start"] // 1, "issued_at"])[variable].mean()
    target, issued = (hourly.index.get_level_values(level).to_numpy() - first_hour for level in (0, 1))
    return Vintages(np.zeros(len(hourly), np.int64), target.astype(np.int64), issued, hourly.to_numpy())


def _hours(clock: Clock, stamps: pd.Series) -> Floats:
    return (stamps.dt.as_unit("ms").astype("int64").to_numpy() / 1000 - clock.phase_s) / HOUR_S
