"""What one weather variable does when nobody forecasts it: its normal, and how fast departures from it fade."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.calendar_terms import YEAR_DAYS

_SPANS_HOURS = (1, DAY_HOURS, 10 * DAY_HOURS)  # the recent departures that a guess is made from
_LAGS_HOURS = np.array([1, 2, 3, 4, 6, 9, 12, 18, 24, 30, 36, 48, 72, 96, 144, 192])
_DAYS_FOR_SEASONS = 300
_PRIOR_HOURS = 48


@dataclass
class Climate:
    """Each field has a row for each variable. Values come with their wall-clock hours, and are NaN where unknown."""

    normals: Floats  # (variable, hour of the day, seasonal term)
    spreads: Floats  # likewise, of the squared departure as a share of its mean
    deviations: Floats  # the root mean square departure
    fading: Floats  # (variable, lag, span): what is left of each recent departure
    unexplained: Floats  # (variable, lag): the share of the variance that they leave

    @classmethod
    def fit(cls, variables: list[Floats], wall_hour: Ints) -> Self:
        rows = [_fit_variable(values, wall_hour) for values in variables]
        return cls(*(np.array([row[field] for row in rows]) for field in range(5)))

    def normal(self, variable: int, wall_hour: Ints) -> Floats:
        return _seasonal(self.normals[variable], wall_hour)

    def lately(self, variable: int, values: Floats, wall_hour: Ints) -> Floats:
        """The normal, moved by the mean departure over the days up to each hour or to the last known one."""
        normal = self.normal(variable, wall_hour)
        return normal + _recent_departures(values - normal)[_last_known(values), -1]

    def fill(self, variable: int, values: Floats, errors: Floats, wall_hour: Ints) -> tuple[Floats, Floats]:
        """The values with their holes guessed from earlier ones, and the standard deviation of each one's error."""
        holes = np.flatnonzero(np.isnan(values))
        if not len(holes):
            return values, errors
        normal, last = self.normal(variable, wall_hour), _last_known(values)[holes]
        fading = np.column_stack([np.interp(holes - last, _LAGS_HOURS, span) for span in self.fading[variable].T])
        unexplained = np.interp(holes - last, _LAGS_HOURS, self.unexplained[variable])
        variance = self.deviations[variable] ** 2 * _seasonal(self.spreads[variable], wall_hour[holes]).clip(0.25, 4)
        values, errors = values.copy(), errors.copy()
        values[holes] = normal[holes] + np.vecdot(fading, _recent_departures(values - normal)[last])
        errors[holes] = np.sqrt(variance * unexplained + errors[last] ** 2 * (1 - unexplained))
        return values, errors


def _fit_variable(values: Floats, wall_hour: Ints) -> tuple[Floats, Floats, float, Floats, Floats]:
    normals = _fit_seasonal(values, wall_hour)
    departures = values - _seasonal(normals, wall_hour)
    deviation = max(float(np.sqrt(np.nanmean(departures**2))), 1.0)
    departures /= deviation
    recent, known = _recent_departures(departures), np.isfinite(values)
    fading, unexplained = [], []
    for lag in _LAGS_HOURS:
        pairs = np.flatnonzero(known[:-lag] & known[lag:])
        before, after = recent[pairs], departures[pairs + lag]
        fading.append(np.linalg.solve(before.T @ before + lag * np.eye(len(_SPANS_HOURS)), before.T @ after))
        squares = np.sum((after - before @ fading[-1]) ** 2) + _PRIOR_HOURS * (1 - np.exp(-lag / 12))
        unexplained.append(min(squares / (len(pairs) + _PRIOR_HOURS), 1))
    return normals, _fit_seasonal(departures**2, wall_hour), deviation, np.array(fading), np.array(unexplained)


def _seasons(wall_hour: Ints) -> Floats:
    angle = 2 * np.pi / YEAR_DAYS * (wall_hour // DAY_HOURS)
    sine, cosine = np.sin(angle), np.cos(angle)
    return np.column_stack([np.ones(len(angle)), sine, cosine, 2 * sine * cosine, cosine**2 - sine**2])


def _seasonal(coefficients: Floats, wall_hour: Ints) -> Floats:
    return np.vecdot(coefficients[wall_hour % DAY_HOURS], _seasons(wall_hour))


def _fit_seasonal(values: Floats, wall_hour: Ints) -> Floats:
    """With less than most of a year, each hour of the day gets its mean alone."""
    seasons, known = _seasons(wall_hour), np.isfinite(values)
    coefficients = np.zeros((DAY_HOURS, seasons.shape[1]))
    coefficients[:, 0] = values[known].mean()
    for hour in np.unique(wall_hour[known] % DAY_HOURS):
        own = known & (wall_hour % DAY_HOURS == hour)
        terms = seasons.shape[1] if own.sum() >= _DAYS_FOR_SEASONS else 1
        coefficients[hour, :terms] = np.linalg.lstsq(seasons[own, :terms], values[own])[0]
    return coefficients


def _last_known(values: Floats) -> Ints:
    return np.maximum.accumulate(np.isfinite(values) * np.arange(len(values)))


def _recent_departures(departures: Floats) -> Floats:
    """(hour, span): the mean of the known departures in the span that ends with each hour, or zero."""
    known = np.isfinite(departures)
    totals = np.zeros((2, len(departures) + 1))
    totals[:, 1:] = np.cumsum([np.where(known, departures, 0), known], axis=1)
    stop = np.arange(1, len(departures) + 1)[:, None]
    total, count = totals[:, stop] - totals[:, np.maximum(stop - _SPANS_HOURS, 0)]
    return total / np.maximum(count, 1)
