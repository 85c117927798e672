"""One set of weather from many stations, which are chosen by how well they explain the load."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.models.blend.calendar_terms import annual_waves
from stlf_core.models.blend.days import Days
from stlf_core.series.weather import KnownWeather
from stlf_core.variables import TEMPERATURE, WEATHER_VARIABLES

_ROUNDS = 10
_FEWEST_DAYS_TO_CHOOSE = 28
_RESERVE_WEIGHT = 1e-4  # an unchosen station counts only when the chosen ones are silent
_LEAST_DAILY_CHANGE_C = 0.1
_LEAST_RESERVE_CORRELATION = 0.5


@dataclass
class Stations:
    weights: Floats
    offsets: Floats  # (variable, station): its usual departure from the rest, so that its gaps leave no step

    @classmethod
    def fit(cls, weather: KnownWeather, days: Days, load: Floats) -> Self:
        count = len(weather.stations)
        if count < 2:
            return cls(np.ones(count), np.zeros((len(WEATHER_VARIABLES), count)))
        offsets = np.array([_offsets(weather.by_station(v)[:, days.index.ravel()]) for v in WEATHER_VARIABLES])
        temperature = weather.by_station(TEMPERATURE)[:, days.index] - offsets[0][:, None, None]
        return cls(_choose(temperature, days, load), offsets)

    def combine(self, variable: str, values: Floats) -> Floats:
        """The weighted mean along the first axis, of the stations that have a value; NaN where none has."""
        if len(self.weights) == 1:
            return values[0]
        shape = (-1, *[1] * (values.ndim - 1))
        offsets = self.offsets[WEATHER_VARIABLES.index(variable)]
        mean = known_mean(values - offsets.reshape(shape), self.weights.reshape(shape))
        return mean + self.weights @ offsets


def known_mean(values: Floats, weights: Floats | float = 1.0, axis: int = 0) -> Floats:
    """The weighted mean of the finite values, and NaN where there are none."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (np.where(known, values, 0) * weights).sum(axis) / (known * weights).sum(axis)


def _offsets(values: Floats) -> Floats:
    """Station effects in a two-way table with holes, by alternating means."""
    offsets = np.zeros(len(values))
    for _ in range(4 if np.isfinite(values).any() else 0):
        offsets = np.nan_to_num(known_mean(values - known_mean(values - offsets[:, None]), axis=1))
    return offsets


def _choose(temperature: Floats, days: Days, load: Floats) -> Floats:
    """Add, again and again, the station that most improves a regression of daily load on the mixture."""
    daily = temperature.mean(axis=-1)
    overall = known_mean(daily)
    usable = np.isfinite(overall) & (days.seen.mean(axis=1) > 0.7)
    if usable.sum() < _FEWEST_DAYS_TO_CHOOSE:
        return np.full(len(daily), 1 / len(daily))
    calendar = days.calendar
    fixed = [np.ones(len(days)), calendar.is_day_off, calendar.day - calendar.day.mean(), *annual_waves(calendar, 1)]
    fixed_terms, daily_load = np.column_stack(fixed)[usable], known_mean(np.where(days.seen, load, np.nan), axis=1)
    daily, overall, daily_load = daily[:, usable], overall[usable], daily_load[usable]

    def mixture(votes: Floats) -> Floats:
        mean = known_mean(daily, votes[:, None])
        return np.where(np.isnan(mean), overall, mean)

    def misfit(votes: Floats) -> float:
        mean = mixture(votes)
        hinges = np.maximum(mean[:, None] - np.quantile(mean, (0, 0.25, 0.5, 0.75)), 0)
        # Changes from day to day tell stations apart, where the seasons are common to all.
        terms = np.diff(np.column_stack([fixed_terms, hinges, np.roll(hinges, 1, axis=0)])[1:], axis=0)
        change = np.diff(daily_load[1:])
        return float(np.abs(change - terms @ np.linalg.lstsq(terms, change)[0]).mean())

    liveliness = np.nan_to_num(known_mean(np.abs(np.diff(daily)), axis=1))  # a stuck station would dilute the rest
    has_record = np.isfinite(daily).sum(axis=1) >= _FEWEST_DAYS_TO_CHOOSE // 2
    candidates = np.eye(len(daily))[has_record & (liveliness > _LEAST_DAILY_CHANGE_C)]
    if not len(candidates):
        return np.full(len(daily), 1 / len(daily))
    votes = np.zeros(len(daily))
    for _ in range(_ROUNDS):
        votes += min(candidates, key=lambda vote: misfit(votes + vote))
    chosen = mixture(votes)
    weights = np.maximum(votes, [_RESERVE_WEIGHT * _ROUNDS * _moves_with(station, chosen) for station in daily])
    return weights / weights.sum()


def _moves_with(station: Floats, chosen: Floats) -> bool:
    """True also where there is too little to judge by."""
    changes = np.diff([station, chosen])
    own, other = changes[:, np.isfinite(changes[0])]
    if len(own) < _FEWEST_DAYS_TO_CHOOSE // 2:
        return True
    return bool(own @ other >= _LEAST_RESERVE_CORRELATION * np.linalg.norm(own) * np.linalg.norm(other) and own.any())
