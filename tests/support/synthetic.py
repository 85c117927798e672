"""Load and weather from a known process, as the arrays that models take."""

from dataclasses import replace
from datetime import date

import numpy as np

from stlf_core.calendars.hours import build_hour_calendar
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.quality.cleaned import Cleaned, Flag
from stlf_core.series.view import SeriesData
from stlf_core.series.weather import Weather
from stlf_core.variables import HUMIDITY, TEMPERATURE, WIND


def calendar_for(days, start=date(2021, 1, 4), timezone="America/New_York", holidays="US", **settings):
    """The first hour's number and the calendar from it."""
    clock = Clock(timezone)
    first_hour = clock.hour_at(start)
    settings = CalendarSettings(holidays=holidays, **settings)
    return first_hour, build_hour_calendar(settings, clock, first_hour, first_hour + 24 * days)


def wandering(rng, hours, persistence, deviation):
    """An AR(1) process with the given standard deviation."""
    values = rng.normal(0, deviation * np.sqrt(1 - persistence**2), hours)
    for hour in range(1, hours):
        values[hour] += persistence * values[hour - 1]
    return values


def weather_for(calendar, seed=0):
    rng = np.random.default_rng(seed)
    season = -np.cos(2 * np.pi * (calendar.day_of_year - 20) / 365.25)
    day = -np.cos(2 * np.pi * (calendar.hour_of_day - 3) / 24)
    return {
        TEMPERATURE: 12 + 12 * season + 4 * day + wandering(rng, len(calendar), 0.98, 3),
        HUMIDITY: np.clip(65 - 12 * day + wandering(rng, len(calendar), 0.95, 10), 5, 100),
        WIND: np.abs(12 + wandering(rng, len(calendar), 0.9, 6)),
    }


def load_for(calendar, temperature_c, seed=0):
    """About 1000 MW, with a daily shape, lower days off, heating, cooling and 1% persistent noise."""
    angle = 2 * np.pi * calendar.hour_of_day / 24
    shape = 1 - 0.14 * np.cos(angle - 0.6) - 0.06 * np.cos(2 * angle - 1.6)
    comfort = 0.008 * np.maximum(14 - temperature_c, 0) + 0.015 * np.maximum(temperature_c - 20, 0)
    noise = wandering(np.random.default_rng(seed + 1), len(calendar), 0.9, 0.01)
    return 1000 * (shape * np.where(calendar.is_day_off, 0.9, 1) + comfort + noise)


def series_of(first_hour, calendar, load_mw, weather=None):
    """Clean data, where observed weather stands in for a forecast. `weather` maps variables to hourly values."""
    observed = {variable: Cleaned.as_reported(values[None, :]) for variable, values in (weather or {}).items()}
    stations = ("airport",) if observed else ()
    return SeriesData(
        "town", first_hour, Cleaned.as_reported(load_mw), calendar, Weather(stations, observed, observed_stands_in=True)
    )


def synthetic_series(days=150, seed=0, **calendar_settings):
    first_hour, calendar = calendar_for(days, **calendar_settings)
    weather = weather_for(calendar, seed)
    return series_of(first_hour, calendar, load_for(calendar, weather[TEMPERATURE], seed), weather)


def with_load(data, load_mw):
    return replace(data, load=Cleaned.as_reported(load_mw))


def with_gap(data, hours, replacement_mw):
    """The series as the prefilter would leave it had these hours (a slice or indices) not been reported."""
    load = Cleaned(*(values.copy() for values in vars(data.load).values()))
    load.reported[hours] = np.nan
    load.value[hours] = load.first_value[hours] = replacement_mw
    load.flag[hours] = load.first_flag[hours] = Flag.GAP
    return replace(data, load=load)
