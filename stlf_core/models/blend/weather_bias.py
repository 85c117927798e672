"""Bias correction of weather forecasts (model output statistics): a regression for each variable and lead day.

Values are in standard deviations of the variable's anomaly.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import HOURS
from stlf_core.series.weather import LEAD_DAYS

_WINDOW_DAYS = 14  # "recent"; a forecast's bias changes with the season
_WINDOW = np.arange(-_WINDOW_DAYS * DAY_HOURS, 0).reshape(_WINDOW_DAYS, DAY_HOURS)
_DAY_WEIGHTS = 0.86 ** np.arange(_WINDOW_DAYS)[::-1]  # a memory of about a week
_UNBIASED_PRIOR_DAYS = 0.3  # shrinks a bias that rests on a day or two
_FORGETTING = 0.99  # a day; a memory of about a season
# The prior on each of `_predictors`, and its weight in days: at first, only the recent bias can be foreseen.
_PRIOR_SLOPES, _PRIOR_WEIGHTS = np.array([1.0, 0.0, 0.0, 0.0]), np.diag([5.0, 5.0, 2.0, 5.0])
_PRIOR_ERROR, _PRIOR_ERROR_DAYS = np.linspace(0.35, 0.9, LEAD_DAYS), 2.0  # by lead day, little skill is left at the end
_OUTLIER_ERROR = 3.0  # a forecast further than this from its usual error is not learned from


@dataclass(frozen=True)
class ForecastHistory:
    """One variable's past hours, NaN where unknown."""

    forecasts: Floats  # (lead day, hour)
    observed: Floats

    def recent(self, leads: Ints, stops: Ints) -> Floats:
        """(3, lead, hour of the 24 before each stop): the bias, the mean observed, and the last day less that mean."""
        hours = stops[:, None, None] + _WINDOW
        observed = np.where(hours >= 0, self.observed.take(hours, mode="clip"), np.nan)
        errors = self.forecasts.take(leads[:, None, None] * len(self.observed) + np.maximum(hours, 0)) - observed
        errors[np.abs(errors - _medians(errors)[:, None, None]) > _OUTLIER_ERROR] = np.nan
        bias, usual = _recent_mean(errors, _UNBIASED_PRIOR_DAYS), _recent_mean(observed, prior_days=0.0)
        return np.array([np.nan_to_num(bias), usual, np.nan_to_num(observed[:, -1] - usual)])


@dataclass
class ForecastBias:
    """Every field is a sum that forgets, by (variable, lead day)."""

    days: Floats
    error: Floats  # forecast − observed
    products: Floats  # a matrix over the predictors and then the error

    @classmethod
    def start(cls, variables: int) -> Self:
        shape, size = (variables, LEAD_DAYS), len(_PRIOR_SLOPES) + 1
        return cls(np.zeros(shape), np.zeros(shape), np.zeros((*shape, size, size)))

    def learn_day(self, variable: int, history: ForecastHistory, start: int) -> None:
        """Learn the errors of the 24 hours from `start`, with predictors as known when each forecast was issued."""
        forecasts = history.forecasts[:, start : start + DAY_HOURS]
        errors = forecasts - history.observed[start : start + DAY_HOURS]
        leads = np.flatnonzero(np.isfinite(errors).any(axis=1))
        recent = history.recent(leads, start - DAY_HOURS * leads)
        for place, lead in enumerate(leads):
            rows = np.column_stack([_predictors(forecasts[lead], recent[:, place], np.zeros_like(HOURS)), errors[lead]])
            rows = rows[np.abs(errors[lead] - recent[0, place]) < _OUTLIER_ERROR]
            cell, share = (variable, lead), len(rows) / DAY_HOURS
            kept = _FORGETTING**share
            self.days[cell] = kept * self.days[cell] + share
            self.error[cell] = kept * self.error[cell] + rows[:, -1].sum() / DAY_HOURS
            self.products[cell] = kept * self.products[cell] + rows.T @ rows / DAY_HOURS

    def correct(
        self, variable: int, history: ForecastHistory, start: int, forecast: Floats, lead_day: Ints, day: Ints
    ) -> tuple[Floats, Floats]:
        """A forecast of the hours from `start`, less its predicted error; and its standard error."""
        products, days, leads = self.products[variable], self.days[variable], np.arange(LEAD_DAYS)
        right = products[:, :-1, -1] + _PRIOR_WEIGHTS @ _PRIOR_SLOPES
        slopes = np.linalg.solve(products[:, :-1, :-1] + _PRIOR_WEIGHTS, right[..., None])[..., 0]
        contrast = np.column_stack([-slopes, np.ones(LEAD_DAYS)])
        squares = np.vecdot(contrast, np.matvec(products, contrast))
        # A lead day with no data borrows from the nearest one that has some.
        source = np.argmin(np.abs(leads[:, None] - leads) + LEAD_DAYS * (days < 1), axis=1)
        squares = squares[source] * (_PRIOR_ERROR / _PRIOR_ERROR[source]) ** 2
        variance = (squares + _PRIOR_ERROR_DAYS * _PRIOR_ERROR**2) / (days[source] + _PRIOR_ERROR_DAYS)
        recent = history.recent(source, np.full(LEAD_DAYS, start))[:, lead_day, np.arange(len(forecast)) % DAY_HOURS]
        predicted = np.vecdot(_predictors(forecast, recent, day - day[0]), slopes[source[lead_day]])
        return forecast - predicted, np.sqrt(variance)[lead_day]

    def mean_bias(self) -> Floats:
        """By variable, over every lead and hour."""
        return self.error.sum(axis=1) / np.maximum(self.days.sum(axis=1), 1)


def _predictors(forecast: Floats, recent: Floats, day: Ints) -> Floats:
    """(hour, predictor). Forecasts often get the day right and overdo its hours, so the two are kept apart."""
    bias, usual, last_observed_departure = recent
    departure = forecast - bias - usual
    known = np.isfinite(departure)
    of_whole_day = (np.bincount(day, np.where(known, departure, 0)) / np.maximum(np.bincount(day, known), 1))[day]
    within_day = np.where(known, departure - of_whole_day, 0)
    return np.column_stack([bias, of_whole_day, within_day, last_observed_departure])


def _medians(values: Floats) -> Floats:
    """Of the known values in each (day, hour) table. `np.nanmedian` is many times slower."""
    ordered = np.sort(values.reshape(len(values), _WINDOW.size))
    count, table = np.isfinite(ordered).sum(axis=1), np.arange(len(values))
    return (ordered[table, (count - 1) // 2] + ordered[table, count // 2]) / 2


def _recent_mean(values: Floats, prior_days: float) -> Floats:
    """(lead, hour) from (lead, day, hour). Hours that a three-hourly forecast skips are interpolated."""
    is_known = np.isfinite(values)
    weights = _DAY_WEIGHTS @ is_known
    with np.errstate(invalid="ignore"):
        means = _DAY_WEIGHTS @ np.where(is_known, values, 0) / (weights + prior_days * (weights > 0))
    for lead in np.flatnonzero(weights.any(axis=1) & ~weights.all(axis=1)):
        known = weights[lead] > 0
        means[lead] = np.interp(HOURS, HOURS[known], means[lead, known], period=DAY_HOURS)
    return means
