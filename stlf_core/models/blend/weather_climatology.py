"""Weather where there is no observation or forecast: the seasonal normal, plus recent anomalies as they fade."""

from dataclasses import dataclass, fields
from typing import Annotated, Self

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import YEAR_DAYS
from stlf_core.models.state_format import StoredAs

_SPAN_HOURS = (1, DAY_HOURS, 10 * DAY_HOURS)  # the mean anomalies over these spans predict later ones
_LEAD_HOURS = np.array([1, 2, 3, 4, 6, 9, 12, 18, 24, 30, 36, 48, 72, 96, 144, 192])  # fitted; others are interpolated
_DAYS_FOR_SEASONS = 300  # with fewer, annual harmonics extrapolate wildly, so each hour gets its mean alone
_PRIOR_FADING_HOURS, _PRIOR_HOURS = 12, 48  # with little data an anomaly fades this fast; and what that counts for
_LEAST_DEVIATION = 1.0  # in the variable's unit, for a stuck sensor
_VARIANCE_RATIO_RANGE = (0.25, 4)  # a harmonic fit of the variance could go below zero


@dataclass
class Climatology:
    """Each field has a row for each variable. Values come with their wall-clock hours, and are NaN where unknown."""

    normals: Floats  # (variable, hour of the day, harmonic)
    variance_ratios: Annotated[Floats, StoredAs("spreads")]  # likewise, of the squared anomaly over its mean
    deviations: Floats  # the root mean square anomaly
    fading: Floats  # (variable, lead, span): the share of each recent anomaly that is left
    unexplained: Floats  # (variable, lead): the share of the variance that they do not predict

    @classmethod
    def fit(cls, variables: list[Floats], wall_hour: Ints) -> Self:
        rows = [_fit_variable(values, wall_hour) for values in variables]
        return cls(*(np.array([row[field] for row in rows]) for field in range(len(fields(cls)))))

    def recent_norm(self, variable: int, values: Floats, wall_hour: Ints) -> Floats:
        """The normal plus the mean anomaly of the ten days up to each hour, or up to the last known one."""
        normal = _seasonal(self.normals[variable], wall_hour)
        return normal + _recent_means(values - normal, _last_known(values), _SPAN_HOURS[-1:])[:, 0]

    def fill(self, variable: int, values: Floats, errors: Floats, wall_hour: Ints) -> tuple[Floats, Floats]:
        """The values and their standard errors, with gaps predicted from earlier values."""
        gaps = np.flatnonzero(np.isnan(values))
        if not len(gaps):
            return values, errors
        normal, last = _seasonal(self.normals[variable], wall_hour), _last_known(values)[gaps]
        fading = np.column_stack([np.interp(gaps - last, _LEAD_HOURS, span) for span in self.fading[variable].T])
        unexplained = np.interp(gaps - last, _LEAD_HOURS, self.unexplained[variable])
        ratio = _seasonal(self.variance_ratios[variable], wall_hour[gaps]).clip(*_VARIANCE_RATIO_RANGE)
        variance = self.deviations[variable] ** 2 * ratio
        values, errors = values.copy(), errors.copy()
        values[gaps] = normal[gaps] + np.vecdot(fading, _recent_means(values - normal, last))
        errors[gaps] = np.sqrt(variance * unexplained + errors[last] ** 2 * (1 - unexplained))
        return values, errors


def _fit_variable(values: Floats, wall_hour: Ints) -> tuple[Floats, Floats, float, Floats, Floats]:
    """One row of each field."""
    normals = _fit_seasonal(values, wall_hour)
    anomalies = values - _seasonal(normals, wall_hour)
    deviation = max(float(np.sqrt(np.nanmean(anomalies**2))), _LEAST_DEVIATION)
    anomalies /= deviation
    recent, known = _recent_means(anomalies, np.arange(len(values))), np.isfinite(values)
    fading, unexplained = [], []
    for lead in _LEAD_HOURS:
        pairs = np.flatnonzero(known[:-lead] & known[lead:])
        before, after = recent[pairs], anomalies[pairs + lead]
        penalty = lead * np.eye(len(_SPAN_HOURS))  # longer leads have fewer independent pairs
        fading.append(np.linalg.solve(before.T @ before + penalty, before.T @ after))
        squares = np.sum((after - before @ fading[-1]) ** 2) + _PRIOR_HOURS * (1 - np.exp(-lead / _PRIOR_FADING_HOURS))
        unexplained.append(min(squares / (len(pairs) + _PRIOR_HOURS), 1))
    return normals, _fit_seasonal(anomalies**2, wall_hour), deviation, np.array(fading), np.array(unexplained)


def _harmonics(day: Ints) -> Floats:
    """(day, harmonic): a constant, and one and two cycles a year."""
    angle = 2 * np.pi / YEAR_DAYS * day
    sine, cosine = np.sin(angle), np.cos(angle)
    return np.column_stack([np.ones(len(angle)), sine, cosine, 2 * sine * cosine, cosine**2 - sine**2])


def _seasonal(coefficients: Floats, wall_hour: Ints) -> Floats:
    first_day, last_day = wall_hour.min() // DAY_HOURS, wall_hour.max() // DAY_HOURS
    return (_harmonics(np.arange(first_day, last_day + 1)) @ coefficients.T).take(wall_hour - DAY_HOURS * first_day)


def _fit_seasonal(values: Floats, wall_hour: Ints) -> Floats:
    (day, hour_of_day), known = np.divmod(wall_hour, DAY_HOURS), np.isfinite(values)
    harmonics = _harmonics(day)
    coefficients = np.zeros((DAY_HOURS, harmonics.shape[1]))
    coefficients[:, 0] = values[known].mean()
    for hour in np.unique(hour_of_day[known]):
        own = known & (hour_of_day == hour)
        used = harmonics.shape[1] if own.sum() >= _DAYS_FOR_SEASONS else 1
        coefficients[hour, :used] = np.linalg.lstsq(harmonics[own, :used], values[own])[0]
    return coefficients


def _last_known(values: Floats) -> Ints:
    return np.maximum.accumulate(np.isfinite(values) * np.arange(len(values)))


def _recent_means(anomalies: Floats, hours: Ints, spans: tuple[int, ...] = _SPAN_HOURS) -> Floats:
    """(hour, span): the mean of the known anomalies in the span that ends with each of some hours, or zero."""
    known = np.isfinite(anomalies)
    totals = np.zeros((2, len(anomalies) + 1))
    totals[0, 1:], totals[1, 1:] = np.where(known, anomalies, 0).cumsum(), known.cumsum()
    stop = hours[:, None] + 1
    total, count = totals.take(stop, axis=1) - totals.take(stop - spans, axis=1, mode="clip")
    return total / np.maximum(count, 1)
