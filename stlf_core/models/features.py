"""Features and load summaries that several models share. A weather feature is None if it lacks an input."""

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS
from stlf_core.series.view import View
from stlf_core.series.weather import KnownWeather
from stlf_core.variables import DEW_POINT, HUMIDITY, TEMPERATURE, WIND

COMFORT_C = 18.0  # neither heating nor cooling is needed
_HUMID_HEAT_FROM_C = 25.0
_RANGE_MARGIN = 0.25

# The Magnus formula over water, with the constants of Alduchov and Eskridge (1996).
_MAGNUS_B, _MAGNUS_C = 17.625, 243.04


def dew_point_from_humidity(temperature_c: Floats, humidity_pct: Floats) -> Floats:
    # Sensors report 0% and a little over 100%, where the formula has no meaning.
    vapour = np.log(np.clip(humidity_pct, 1, 100) / 100) + _MAGNUS_B * temperature_c / (_MAGNUS_C + temperature_c)
    return _MAGNUS_C * vapour / (_MAGNUS_B - vapour)


def dew_point_c(weather: KnownWeather) -> Floats | None:
    """As reported, or else derived from relative humidity."""
    if (reported := weather.mean(DEW_POINT)) is not None:
        return reported
    temperature_c, humidity_pct = weather.mean(TEMPERATURE), weather.mean(HUMIDITY)
    if temperature_c is None or humidity_pct is None:
        return None
    return dew_point_from_humidity(temperature_c, humidity_pct)


def humidity_factor(weather: KnownWeather) -> Floats | None:
    """Persaud (1991), eq. 5.6. It is zero below 25 °C."""
    temperature_c, dew_c = weather.mean(TEMPERATURE), dew_point_c(weather)
    if temperature_c is None or dew_c is None:
        return None
    return np.where(temperature_c < _HUMID_HEAT_FROM_C, 0.0, 0.55 * temperature_c + 0.2 * dew_c + 5.05)


def wind_cooling_factor(weather: KnownWeather) -> Floats | None:
    """Persaud (1991), eq. 5.4."""
    temperature_c, wind_kmh = weather.mean(TEMPERATURE), weather.mean(WIND)
    if temperature_c is None or wind_kmh is None:
        return None
    return (COMFORT_C - temperature_c) * np.sqrt(np.maximum(wind_kmh, 0))


def temperature_or_nan_c(view: View) -> Floats:
    """The stations' mean temperature, or NaN throughout for a series without one."""
    temperature_c = view.weather.mean(TEMPERATURE)
    return np.full(view.stop, np.nan) if temperature_c is None else temperature_c


def trusted_load_mw(view: View, start: int, stop: int) -> Floats:
    """The load, with NaN where it is imputed."""
    return np.where(view.trusted[start:stop], view.load_mw[start:stop], np.nan)


def typical_mw(load_mw: Floats) -> float:
    """The mean absolute load, or 1 if that is zero. It makes constants independent of scale."""
    return float(np.abs(load_mw).mean()) or 1.0


def day_type_profiles(view: View, start: int, stop: int) -> Floats:
    """(day type, hour of day): the mean trusted load. A type that is absent takes the nearest one that is not."""
    day_type, hour_of_day = view.calendar.day_type[start:stop], view.calendar.hour_of_day[start:stop]
    load_mw, trusted = view.load_mw[start:stop], view.trusted[start:stop]

    def mean_by_hour(chosen: np.ndarray, otherwise: Floats | float) -> Floats:
        count = np.bincount(hour_of_day[chosen], minlength=DAY_HOURS)
        total = np.bincount(hour_of_day[chosen], load_mw[chosen], minlength=DAY_HOURS)
        return np.where(count > 0, total / np.maximum(count, 1), otherwise)

    profiles = np.tile(mean_by_hour(np.ones_like(trusted), load_mw.mean()), (len(DayType), 1))
    for kind in DayType:
        nearest = DayType.SUNDAY if kind == DayType.HOLIDAY else DayType.WEEKDAY
        profiles[kind] = mean_by_hour(trusted & (day_type == kind), profiles[nearest])
    return profiles


def week_starts(view: View, start: int, stop: int) -> Ints:
    """The hours from `start` to `stop` that begin a Monday."""
    start = max(start, 1)
    weekday = view.calendar.weekday[start - 1 : max(start, stop)]
    return start + np.flatnonzero(weekday[1:] - weekday[:-1] == -6)


def lagged(values: Floats, lags: int) -> Floats:
    """(hour, lag from 0). Lags before the start take the first value."""
    return values[np.maximum(np.arange(len(values))[:, None] - np.arange(lags + 1), 0)]


def clip_to_range(values: Floats, seen: Floats, margin: float = _RANGE_MARGIN) -> Floats:
    """Clip values to the range of those seen (column by column), widened at each end by a share of that range."""
    low, high = seen.min(axis=0), seen.max(axis=0)
    return np.clip(values, low - margin * (high - low), high + margin * (high - low))
