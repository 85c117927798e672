"""Similar days: the past days nearest to a given one in weather, kind of day and season, scaled to today's level.

Every difference is counted in degrees of temperature, and the distance is the root of their sum of squares.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.series.view import SeriesData
from stlf_core.series.weather import KnownWeather
from stlf_core.variables import TEMPERATURE, WEATHER_VARIABLES

HISTORY_HOURS = 165 * WEEK_HOURS  # three of every season, and four weeks before them for their level

_EPOCH = date(1970, 1, 1)
_YEAR_DAYS = 365.25
_MOST_REPAIRED_HOURS = 2
_FEWEST_WEATHER_HOURS = 18
_LEVEL_DAYS = 21  # a day's level is that of these days before it
_LEAST_SHARE_OF_MEAN = 0.2  # load that comes nearer to zero is shifted, not scaled
_HINGE_QUANTILES = (0.25, 0.5, 0.75)
_RIDGE = 1.0  # in days, for features of unit variance

# What each difference counts for, in °C.
_DAY_BEFORE_WEIGHT = 0.5  # buildings hold yesterday's heat
_UNKNOWN_WEATHER_C = 10.0
_MOST_FOR_A_VARIABLE_C = 6.0  # for one standard deviation of cloud, wind and so on
_MONTH_OF_SEASON_C, _YEAR_OF_AGE_C = 1.5, 1.0
_WORKING_AGAINST_OFF_C = 100.0  # a last resort
_SATURDAY_AGAINST_SUNDAY_C, _OTHER_DAY_TYPE_C, _OTHER_WEEKDAY_C = 6.0, 2.0, 1.0
_OTHER_HOLIDAY_C, _OTHER_OCCASION_C = 6.0, 2.5
_ODDITY_C, _USUAL_DEPARTURES, _SAME_DATES_DAYS = 1.0, 2, 7  # for each median departure beyond the usual


@dataclass(frozen=True)
class SimilarDay:
    date: date
    distance_c: float
    load_mw: Floats  # at today's level, for each hour of the day that it resembles, by the wall clock
    actual_peak_mw: float
    temperature_c: tuple[float, float] | None  # lowest and highest


@dataclass(frozen=True)
class SimilarDays:
    days: list[SimilarDay]  # the most similar first
    temperature_c: tuple[float, float] | None  # of the day that they resemble; None if they were chosen without weather


def find_similar_days(data: SeriesData, origin_hour: int, day: date, count: int) -> SimilarDays:
    """Among the whole days before both `day` and the origin. `data` must reach to the end of `day`."""
    calendar, number = data.calendar, (day - _EPOCH).days
    first_day = int(-(-calendar.wall_hour[0] // DAY_HOURS))
    # (day, hour of the wall clock). The last row is the day to match.
    grid = np.searchsorted(calendar.wall_hour, np.arange(first_day * DAY_HOURS, (number + 1) * DAY_HOURS))
    grid, targets = grid.reshape(-1, DAY_HOURS), np.flatnonzero(calendar.day == number)
    original, levels = data.at_original_level(origin_hour)
    origin = origin_hour - data.first_hour
    past = grid[:-1][grid[:-1, -1] < origin]
    if not len(past):
        return SimilarDays([], None)
    view = original.view(data.first_hour, origin_hour, max(0, targets[-1] + 1 - origin))
    is_usable = (~view.trusted[past]).sum(axis=1) <= _MOST_REPAIRED_HOURS
    if not is_usable.any():
        return SimilarDays([], None)

    weather = _daily_weather(view.weather, grid)
    load_mw = view.load_mw[past]
    is_scaled = np.quantile(load_mw[is_usable], 0.01) > _LEAST_SHARE_OF_MEAN * abs(load_mw[is_usable].mean())
    mean_mw = load_mw.mean(axis=1)
    is_usable &= mean_mw > 0 if is_scaled else True
    daily = np.log(np.where(is_usable, mean_mw, 1)) if is_scaled else mean_mw
    residuals, weights_c = _regress(np.where(is_usable, daily, np.nan), weather, calendar.day_type[past[:, 0]])
    rise = _rise_in_level(residuals)

    squares = (_weather_squares(weather, weights_c) + _calendar_squares(calendar, grid[:, 0]))[: len(past)]
    distance_c = np.sqrt(squares + _oddity_c(residuals + rise, number - calendar.day[past[:, 0]]) ** 2)
    nearest = [row for row in np.argsort(distance_c, kind="stable").tolist() if is_usable[row]][:count]
    days = []
    for row in nearest:
        mw = load_mw[row, calendar.hour_of_day[targets]]
        mw = mw * np.exp(rise[row]) if is_scaled else mw + rise[row]
        if levels:
            mw = mw * levels.scale[targets] + levels.add_mw[targets]
        actual_peak_mw = float(data.load.value[:origin][calendar.day[:origin] == first_day + row].max())
        when = _EPOCH + timedelta(days=first_day + row)
        days.append(SimilarDay(when, float(distance_c[row]), mw, actual_peak_mw, _temperature_range(weather, row)))
    return SimilarDays(days, _temperature_range(weather, -1))


def _daily_weather(known: KnownWeather, grid: Ints) -> dict[str, Floats]:
    """(day, hour) for each variable that has values. A day with too few is all NaN."""
    weather = {}
    for variable in WEATHER_VARIABLES:
        if (values := known.mean(variable)) is not None:
            hours = np.isfinite(known.by_station(variable)[:, grid]).any(axis=0).sum(axis=1, keepdims=True)
            weather[variable] = np.where(hours >= _FEWEST_WEATHER_HOURS, values[grid], np.nan)
    return {variable: values for variable, values in weather.items() if np.isfinite(values[:-1]).any()}


def _temperature_range(weather: dict[str, Floats], row: int) -> tuple[float, float] | None:
    if TEMPERATURE not in weather or np.isnan(values := weather[TEMPERATURE][row]).any():
        return None
    return float(values.min()), float(values.max())


def _regress(daily: Floats, weather: dict[str, Floats], day_type: Ints) -> tuple[Floats, dict[str, float]]:
    """Each day's load less what its type and weather explain, and the degrees that a unit of each variable is worth."""
    means = {variable: values.mean(axis=1)[: len(daily)] for variable, values in weather.items()}
    usable = np.isfinite(daily)
    means = {variable: values for variable, values in means.items() if np.isfinite(values[usable]).any()}
    temperature_c = means.pop(TEMPERATURE, None)
    if temperature_c is None:
        means, hinges = {}, []
    else:
        knots = np.nanquantile(temperature_c, _HINGE_QUANTILES)
        hinges = [temperature_c, *(np.maximum(temperature_c, knot) for knot in knots)]
    features = np.column_stack([*means.values(), *hinges, *(day_type == kind for kind in DayType)]).astype(float)
    spread = np.maximum(np.nanstd(features[usable], axis=0), np.finfo(float).eps)
    features = np.nan_to_num((features - np.nanmean(features[usable], axis=0)) / spread)
    x, y = features[usable], daily[usable] - daily[usable].mean()
    slopes = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ y)

    weights_c, of_temperature = {}, slice(len(means), len(means) + len(hinges))
    for column, variable in enumerate(means):
        per_degree = np.std(x[:, of_temperature] @ slopes[of_temperature]) / spread[len(means)]
        worth_c = min(abs(slopes[column]) / per_degree, _MOST_FOR_A_VARIABLE_C) if per_degree else 0.0
        weights_c[variable] = worth_c / spread[column]
    return daily - features @ slopes, weights_c


def _rise_in_level(residuals: Floats) -> Floats:
    """From each day to today. The first days, with little before them, take the level of the days that follow."""
    known = pd.Series(residuals).dropna()
    level = known.rolling(min(_LEVEL_DAYS, len(known))).median().bfill()
    return (level.iloc[-1] - level).reindex(range(len(residuals))).to_numpy()


def _oddity_c(residuals: Floats, age_days: Ints) -> Floats:
    """For load that nothing known explains, as in a shutdown. It may recur on the same dates, so those are let off."""
    departure = np.abs(residuals - np.nanmedian(residuals))
    oddity = np.maximum(departure / max(np.nanmedian(departure), np.finfo(float).eps) - _USUAL_DEPARTURES, 0)
    years = age_days / _YEAR_DAYS
    return np.where(np.abs(years - years.round()) * _YEAR_DAYS > _SAME_DATES_DAYS, _ODDITY_C * oddity, 0)


def _weather_squares(weather: dict[str, Floats], weights_c: dict[str, float]) -> Floats | float:
    if _temperature_range(weather, -1) is None:
        return 0.0
    temperature_c = weather[TEMPERATURE]
    day_before_c = np.append(np.nan, temperature_c[:-1].mean(axis=1))
    squares = np.nan_to_num(((temperature_c - temperature_c[-1]) ** 2).mean(axis=1), nan=_UNKNOWN_WEATHER_C**2)
    squares += np.nan_to_num(_DAY_BEFORE_WEIGHT * (day_before_c - day_before_c[-1])) ** 2
    for variable, weight_c in weights_c.items():
        if np.isfinite((means := weather[variable].mean(axis=1))[-1]):
            own = (weight_c * (means - means[-1])) ** 2
            squares += np.nan_to_num(own, nan=np.nanmean(own))
    return squares


def _calendar_squares(calendar: HourCalendar, midnights: Ints) -> Floats:
    def differs(by_hour: np.ndarray) -> Bools:
        return by_hour[midnights] != by_hour[midnights[-1]]

    years = (calendar.day[midnights[-1]] - calendar.day[midnights]) / _YEAR_DAYS
    occasions = ("is_before_holiday", "is_after_holiday", "is_bridge_day", "is_event")
    differences_c = [
        _MONTH_OF_SEASON_C * 12 * (years - years.round()),
        _YEAR_OF_AGE_C * years,
        _WORKING_AGAINST_OFF_C * differs(calendar.is_day_off),
        _SATURDAY_AGAINST_SUNDAY_C * differs(calendar.day_type == DayType.SATURDAY),
        _OTHER_DAY_TYPE_C * differs(calendar.day_type),
        _OTHER_WEEKDAY_C * differs(calendar.weekday),
        _OTHER_HOLIDAY_C * differs(calendar.holiday_id),
        *(_OTHER_OCCASION_C * differs(getattr(calendar, occasion)) for occasion in occasions),
    ]
    return np.square(differences_c).sum(axis=0)
