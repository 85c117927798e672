"""The notebook functions. Frames have the tidy columns, or a time index; stamps with no zone are in `timezone`.

`inputs` is a frame with a column for each input, or a list of such frames. `load_forecasts` is keyed by provider.
`location` is a latitude and a longitude, or a mapping from series to those.
`cumulative` says whether the load is a meter's running total. `read_options` holds other options of `stlf ingest` for
each kind of frame, as in {"load": {"unit": "kW"}}.
"""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from stlf_core.calendars.hours import hour_starts
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock, intervals_an_hour
from stlf_core.errors import NotEnoughHistory, SettingsError
from stlf_core.evaluation.backtest import RollingOrigins
from stlf_core.evaluation.intervals import divide_backtest, divide_table
from stlf_core.evaluation.outside_forecasts import OutsideBacktests, on_common_hours
from stlf_core.evaluation.results import Backtest, BacktestJob, backtest_batch, collect
from stlf_core.models.base import LONGEST_HORIZON_HOURS, QUANTILES, SOLAR_PART
from stlf_core.models.intervals import interval_load_mw
from stlf_core.models.registry import DEFAULT_MODEL, build_model
from stlf_core.models.runner import Origin, issue, one_thread
from stlf_core.pipeline.from_frames import Frame, Frames, Locations, OptionsByKind, series_from_frames, with_locations
from stlf_core.quality.cleaned import Flag
from stlf_core.quality.intervals import LOOKBACK_HOURS, clean_intervals
from stlf_core.series.view import SeriesData

Holidays: TypeAlias = str | Mapping[str, str] | None  # a region, or the region of each series
_PART_COLUMNS = {SOLAR_PART: "solar_effect"}  # as in forecast_explanation; solar_mw is the generation


def forecast(
    load: Frame,
    weather: Frame | None = None,
    weather_forecast: Frame | None = None,
    *,
    timezone: str,
    inputs: Frames | None = None,
    load_forecasts: Mapping[str, Frames] | None = None,
    location: Locations = None,
    holidays: Holidays = None,
    model: str = DEFAULT_MODEL,
    options: Mapping[str, Any] | None = None,
    origin: datetime | str | None = None,
    horizon_hours: int = LONGEST_HORIZON_HOURS,
    interval_minutes: int = 60,
    cumulative: bool | None = None,
    read_options: OptionsByKind | None = None,
) -> pd.DataFrame:
    """One row for each series and coming hour, with quantiles and parts where the model has them.

    The origin defaults to the end of the load. Without `weather_forecast`, any rows of `weather` after the origin
    serve as the forecast. With `interval_minutes`, rows are quarter or half hours, and `shape_mw` is one more part.
    """
    clock, built = Clock(timezone), build_model(model, options)
    origin_hour = None if origin is None else clock.hour_of(clock.parse(str(origin)))
    all_data = series_from_frames(
        clock,
        _calendar(holidays),
        load,
        weather,
        weather_forecast,
        origin_hour,
        cumulative,
        read_options,
        intervals_an_hour(interval_minutes),
        inputs,
        load_forecasts,
    )
    all_data = with_locations(all_data, location, clock)
    at = Origin(origin_hour or max(map(_end_of_load, all_data)), horizon_hours, is_daily=True)
    tables = []
    for data in all_data:
        with one_thread():
            issued = issue(built, None, data, at, is_published=model == DEFAULT_MODEL)
        if (result := issued.forecast) is None:
            raise NotEnoughHistory(f"{model} cannot forecast {data.name!r}: {issued.problem}.")
        times = _local_times(clock, at.hour, horizon_hours)
        columns = {"series": data.name, "model": model, "origin": times[0], "target_time": times}
        columns |= {"lead_hours": np.arange(horizon_hours) + 1, "forecast_mw": result.mw}
        if result.quantiles_mw is not None:
            columns |= dict(zip(QUANTILES, result.quantiles_mw.T, strict=True))
        if result.peak_chance is not None:
            columns["peak_chance"] = result.peak_chance
        columns |= {f"{_PART_COLUMNS.get(part, part)}_mw": values for part, values in result.parts_mw.items()}
        if location is not None:
            columns["solar_mw"] = result.solar_mw
        tables.append(pd.DataFrame({**columns, "fallback_reason": result.fallback_reasons}))
    table = pd.concat(tables, ignore_index=True)
    if interval_minutes == 60:
        return table
    divided = divide_table(table, clock, all_data)
    hourly_mw = np.repeat(table["forecast_mw"].to_numpy(), intervals_an_hour(interval_minutes))
    return divided.assign(shape_mw=divided["forecast_mw"] - hourly_mw)


def backtest(
    load: Frame,
    weather: Frame | None = None,
    weather_forecast: Frame | None = None,
    *,
    timezone: str,
    start: date | str,
    end: date | str,
    inputs: Frames | None = None,
    load_forecasts: Mapping[str, Frames] | None = None,
    location: Locations = None,
    holidays: Holidays = None,
    models: Sequence[str] | str = (),
    options: Mapping[str, Mapping[str, Any]] | None = None,
    every: Literal["day", "hour"] = "day",
    issue_hour: int = 0,
    horizon_hours: int | None = None,
    interval_minutes: int = 60,
    cumulative: bool | None = None,
    read_options: OptionsByKind | None = None,
) -> Backtest:
    """The same replay as `stlf backtest`. `options` is keyed by model name."""
    if every not in ("day", "hour"):
        raise SettingsError(f"`every` is {every!r}. Give 'day' or 'hour'.")
    clock, calendar = Clock(timezone), _calendar(holidays)
    names = [models] if isinstance(models, str) else list(models)
    names, outside = OutsideBacktests.split(names, DEFAULT_MODEL, interval_minutes)
    built = {name: build_model(name, (options or {}).get(name)) for name in names}
    first, last = (clock.parse(str(day)).date() for day in (start, end))
    plan = RollingOrigins.between(clock, first, last, every == "hour", issue_hour, horizon_hours)
    all_data = series_from_frames(
        clock,
        calendar,
        load,
        weather,
        weather_forecast,
        plan.origins[-1].hour,
        cumulative,
        read_options,
        intervals_an_hour(interval_minutes),
        inputs,
        load_forecasts,
    )
    all_data = with_locations(all_data, location, clock)
    jobs = [BacktestJob(data, plan, name, m, name == DEFAULT_MODEL) for data in all_data for name, m in built.items()]
    weather_used = "forecast" if weather_forecast is not None else "none" if weather is None else "observed"
    for data in all_data:
        outside.add(data, plan)
    runs = [*outside.checked(), *backtest_batch(jobs)]
    result = collect(clock, calendar, runs, {}, [data.name for data in all_data], weather_used)
    result = on_common_hours(result) if interval_minutes == 60 else divide_backtest(result, clock, all_data)
    for problem in result.problems:
        warnings.warn(problem, stacklevel=2)
    return result


def clean(
    load: Frame,
    *,
    timezone: str,
    holidays: Holidays = None,
    interval_minutes: int = 60,
    cumulative: bool | None = None,
    read_options: OptionsByKind | None = None,
) -> pd.DataFrame:
    """Load after the prefilter, with the columns of the `load_hourly` view, or of `load_intervals`."""
    clock, calendar = Clock(timezone), _calendar(holidays)
    intervals = intervals_an_hour(interval_minutes)
    all_data = series_from_frames(
        clock, calendar, load, cumulative=cumulative, read_options=read_options, intervals=intervals
    )
    as_table = _hourly_load if intervals == 1 else _interval_load
    return pd.concat([as_table(clock, data) for data in all_data], ignore_index=True)


def _hourly_load(clock: Clock, data: SeriesData) -> pd.DataFrame:
    hours = _end_of_load(data) - data.first_hour
    load_mw, flags = data.load.as_known(0, hours)
    columns = {"series": data.name, "hour_start": _local_times(clock, data.first_hour, hours)}
    columns |= {"reported_mw": data.load.reported[:hours], "load_mw": load_mw}
    return pd.DataFrame({**columns, "flag": [Flag(flag).name.lower() if flag else None for flag in flags]})


def _interval_load(clock: Clock, data: SeriesData) -> pd.DataFrame:
    hours = _end_of_load(data) - data.first_hour
    read_mw = np.pad(interval_load_mw(data)[:hours], ((LOOKBACK_HOURS, 0), (0, 0)), constant_values=np.nan)
    cleaned, _ = clean_intervals(read_mw, data.load[:hours], accepted=np.zeros(hours, bool))
    reported_mw, length = cleaned.reported.ravel(), pd.Timedelta(hours=1) / read_mw.shape[1]
    starts = pd.date_range(clock.local(data.first_hour), periods=len(reported_mw), freq=length)
    flags = [
        Flag(flag).name.lower() if flag else "hourly" if np.isnan(mw) else None
        for flag, mw in zip(cleaned.flag.ravel().tolist(), reported_mw, strict=True)
    ]
    columns = {"series": data.name, "interval_start": starts, "reported_mw": reported_mw}
    return pd.DataFrame({**columns, "load_mw": cleaned.value.ravel(), "flag": flags})


def _calendar(holidays: Holidays) -> CalendarSettings:
    if isinstance(holidays, Mapping):
        return CalendarSettings().with_series_regions(holidays)
    return CalendarSettings(holidays=holidays)


def _end_of_load(data: SeriesData) -> int:
    return data.reported_until(data.first_hour + len(data.load))


def _local_times(clock: Clock, first_hour: int, hours: int) -> pd.DatetimeIndex:
    return hour_starts(clock, first_hour + np.arange(hours)).tz_convert(clock.zone)
