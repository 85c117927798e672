"""Weather station selection: a weighted mean of the stations that best explain the load."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats
from stlf_core.models.blend.days import DayGrid, annual_harmonics
from stlf_core.series.weather import KnownWeather
from stlf_core.variables import TEMPERATURE, WEATHER_VARIABLES

_VOTES = 10  # rounds of forward selection, so weights are tenths
_FEWEST_DAYS_TO_SELECT = 28  # with fewer, selection would fit noise, and the stations count equally
_FEWEST_STATION_DAYS = 14  # to judge one station by
_LEAST_SEEN_SHARE = 0.7  # of a day's load readings, for their mean to stand for the day
_LEAST_DAILY_CHANGE_C = 0.1  # a station that moves less is stuck, and would dilute the rest
_KNOT_QUANTILES = (0, 0.25, 0.5, 0.75)  # of the hinges in the regression that judges a mixture
_RESERVE_WEIGHT = 1e-4  # an unselected station counts only when the selected ones are silent
_LEAST_RESERVE_CORRELATION = 0.5  # of its daily changes with theirs; a station with less is never used
_OFFSET_ITERATIONS = 4  # alternating means converge quickly


@dataclass
class Stations:
    weights: Floats
    offsets: Floats  # (variable, station): its usual difference from the rest, so that its gaps leave no step

    @classmethod
    def fit(cls, weather: KnownWeather, days: DayGrid, load: Floats) -> Self:
        count = len(weather.stations)
        if count < 2:
            return cls(np.ones(count), np.zeros((len(WEATHER_VARIABLES), count)))
        offsets = {name: _offsets(weather.by_station(name)[:, days.index.ravel()]) for name in WEATHER_VARIABLES}
        temperature = weather.by_station(TEMPERATURE)[:, days.index] - offsets[TEMPERATURE][:, None, None]
        return cls(_select(temperature.mean(axis=-1), days, load), np.array(list(offsets.values())))

    def combine(self, variable: str, values: Floats) -> Floats:
        """The weighted mean along the first axis, of the stations that have a value; NaN where none has."""
        if len(self.weights) == 1:
            return values[0]
        shape = (-1, *[1] * (values.ndim - 1))
        offsets = self.offsets[WEATHER_VARIABLES.index(variable)]
        return _known_mean(values - offsets.reshape(shape), self.weights.reshape(shape)) + self.weights @ offsets

    def presence(self, weather: KnownWeather, days: DayGrid) -> Bools:
        """(day, variable): whether any station with a weight gave it."""
        known = [np.isfinite(weather.by_station(name)[self.weights > 0]).any(axis=0) for name in WEATHER_VARIABLES]
        return np.transpose(np.array(known)[:, days.index].any(axis=-1))


def _known_mean(values: Floats, weights: Floats | float = 1.0, axis: int = 0) -> Floats:
    """The weighted mean of the finite values, and NaN where there are none."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (np.where(known, values, 0) * weights).sum(axis) / (known * weights).sum(axis)


def _offsets(values: Floats) -> Floats:
    """Station effects in a table (station, hour) with gaps, by alternating means."""
    offsets = np.zeros(len(values))
    for _ in range(_OFFSET_ITERATIONS if np.isfinite(values).any() else 0):
        offsets = np.nan_to_num(_known_mean(values - _known_mean(values - offsets[:, None]), axis=1))
    return offsets


def _select(daily_c: Floats, days: DayGrid, load: Floats) -> Floats:
    """Weights by forward selection with replacement, on mean temperatures (station, day) and daily mean load."""
    equal, overall_c, calendar = np.full(len(daily_c), 1 / len(daily_c)), _known_mean(daily_c), days.calendar
    usable = np.isfinite(overall_c) & (days.seen.mean(axis=1) > _LEAST_SEEN_SHARE)
    if usable.sum() < _FEWEST_DAYS_TO_SELECT:
        return equal
    trend, seasons = calendar.day - calendar.day.mean(), annual_harmonics(calendar, 1).values()
    controls = np.column_stack([np.ones(len(days)), calendar.is_day_off, trend, *seasons])[usable]
    # Changes from day to day tell stations apart, whereas the seasons are common to all.
    load_change = np.diff(_known_mean(np.where(days.seen, load, np.nan), axis=1)[usable][1:])
    daily_c, overall_c = daily_c[:, usable], overall_c[usable]

    def mixture_c(votes: Floats) -> Floats:
        mean = _known_mean(daily_c, votes[:, None])
        return np.where(np.isnan(mean), overall_c, mean)

    def mean_error(votes: Floats) -> float:
        mean = mixture_c(votes)
        hinges = np.maximum(mean[:, None] - np.quantile(mean, _KNOT_QUANTILES), 0)
        changes = np.diff(np.column_stack([controls, hinges, np.roll(hinges, 1, axis=0)])[1:], axis=0)
        return float(np.abs(load_change - changes @ np.linalg.lstsq(changes, load_change)[0]).mean())

    moves = np.nan_to_num(_known_mean(np.abs(np.diff(daily_c)), axis=1)) > _LEAST_DAILY_CHANGE_C
    candidates = np.eye(len(daily_c))[moves & (np.isfinite(daily_c).sum(axis=1) >= _FEWEST_STATION_DAYS)]
    if not len(candidates):
        return equal
    votes = np.zeros(len(daily_c))
    for _ in range(_VOTES):
        votes += min(candidates, key=lambda vote: mean_error(votes + vote))
    selected_c = mixture_c(votes)
    weights = np.maximum(votes, [_RESERVE_WEIGHT * _VOTES * _is_correlated(own, selected_c) for own in daily_c])
    return weights / weights.sum()


def _is_correlated(station_c: Floats, selected_c: Floats) -> bool:
    """True also where there is too little to judge by."""
    changes = np.diff([station_c, selected_c])
    own, other = changes[:, np.isfinite(changes[0])]
    if len(own) < _FEWEST_STATION_DAYS:
        return True
    return bool(own @ other >= _LEAST_RESERVE_CORRELATION * np.linalg.norm(own) * np.linalg.norm(other) and own.any())
