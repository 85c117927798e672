"""What the weather forecasts have got wrong lately, by variable, lead day and hour of the day.

Values are in units of each variable's deviation from its normal.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import HOURS
from stlf_core.series.weather import LEAD_DAYS

_WINDOW_DAYS = 14
_WINDOW = np.arange(-_WINDOW_DAYS * DAY_HOURS, 0).reshape(_WINDOW_DAYS, DAY_HOURS)
_DAY_WEIGHTS = 0.86 ** np.arange(_WINDOW_DAYS)[::-1]
_LEADS = np.arange(LEAD_DAYS)
_FORGETTING = 0.99
_PRIOR_DAYS = 2.0
# Until there is a record, the recent bias is all of the error that can be foreseen.
_PRIOR_SLOPES = np.array([1.0, 0.0, 0.0, 0.0])
_PRIOR_WEIGHTS = np.diag([5.0, 5.0, 2.0, 5.0])
_PRIOR_ERROR = np.linspace(0.35, 0.9, LEAD_DAYS)
_WORST_ERROR = 3.0  # beyond the usual one; a forecast further off teaches nothing


@dataclass(frozen=True)
class Track:
    """One variable's past hours, NaN where unknown."""

    forecasts: Floats  # (lead day, hour)
    observed: Floats

    def recent(self, leads: Ints, stops: Ints) -> Floats:
        """(3, lead, hour of the 24 before each stop): the bias, the usual value, and the last day's departure."""
        hours = stops[:, None, None] + _WINDOW
        observed = np.where(hours >= 0, self.observed[hours.clip(0)], np.nan)
        errors = self.forecasts[leads[:, None, None], hours.clip(0)] - observed
        for own in errors:
            if np.isfinite(own).any():
                own[np.abs(own - np.median(own[np.isfinite(own)])) > _WORST_ERROR] = np.nan
        usual = _recent_mean(observed, 0.0)
        return np.array([np.nan_to_num(_recent_mean(errors, 0.3)), usual, np.nan_to_num(observed[:, -1] - usual)])


@dataclass
class ForecastBias:
    """Model output statistics: a regression of the error on `_signs`. Every field is a sum that forgets."""

    days: Floats  # (variable, lead day)
    error: Floats  # forecast − observed
    products: Floats  # (variable, lead day, 5, 5): of the signs and the error

    @classmethod
    def empty(cls, variables: int) -> Self:
        shape, size = (variables, LEAD_DAYS), len(_PRIOR_SLOPES) + 1
        return cls(np.zeros(shape), np.zeros(shape), np.zeros((*shape, size, size)))

    def learn_day(self, variable: int, track: Track, start: int) -> None:
        """Each forecast of the 24 hours from `start` is judged by what was known when it was issued."""
        forecasts = track.forecasts[:, start : start + DAY_HOURS]
        errors = forecasts - track.observed[start : start + DAY_HOURS]
        leads = np.flatnonzero(np.isfinite(errors).any(axis=1))
        recent = track.recent(leads, start - DAY_HOURS * leads)
        for place, lead in enumerate(leads):
            rows = np.column_stack([_signs(forecasts[lead], recent[:, place], 0 * HOURS), errors[lead]])
            rows = rows[np.abs(rows[:, -1] - rows[:, 0]) < _WORST_ERROR]
            cell, share = (variable, lead), len(rows) / DAY_HOURS
            kept = _FORGETTING**share
            self.days[cell] = kept * self.days[cell] + share
            self.error[cell] = kept * self.error[cell] + rows[:, -1].sum() / DAY_HOURS
            self.products[cell] = kept * self.products[cell] + rows.T @ rows / DAY_HOURS

    def correct(
        self, variable: int, track: Track, start: int, forecast: Floats, lead_day: Ints, day: Ints
    ) -> tuple[Floats, Floats]:
        """A forecast of the hours from `start`, less the error that can be foreseen; and its standard error."""
        products, days = self.products[variable], self.days[variable]
        across = products[:, :-1, -1] + _PRIOR_WEIGHTS @ _PRIOR_SLOPES
        slopes = np.linalg.solve(products[:, :-1, :-1] + _PRIOR_WEIGHTS, across[..., None])[..., 0]
        contrast = np.column_stack([-slopes, np.ones(LEAD_DAYS)])
        unexplained = np.vecdot(contrast, np.matvec(products, contrast))
        # A lead with no record takes after the nearest one that has.
        source = np.argmin(np.abs(_LEADS[:, None] - _LEADS) + LEAD_DAYS * (days < 1), axis=1)
        growth = _PRIOR_ERROR / _PRIOR_ERROR[source]
        variance = (unexplained[source] * growth**2 + _PRIOR_DAYS * _PRIOR_ERROR**2) / (days[source] + _PRIOR_DAYS)
        recent = track.recent(source, np.full(LEAD_DAYS, start))[:, lead_day, np.arange(len(forecast)) % DAY_HOURS]
        foreseen = np.vecdot(_signs(forecast, recent, day - day[0]), slopes[source[lead_day]])
        return forecast - foreseen, np.sqrt(variance)[lead_day]

    def mean_bias(self) -> Floats:
        """By variable, over every lead and hour."""
        return self.error.sum(axis=1) / np.maximum(self.days.sum(axis=1), 1)


def _signs(forecast: Floats, recent: Floats, day: Ints) -> Floats:
    """(hour, 4): the bias; the forecast's departure from the usual, for its day and within it; the last day's.

    Forecasts often get the day right and overdo its hours, so the two are judged apart.
    """
    bias, usual, last_departure = recent
    departure = forecast - bias - usual
    known = np.isfinite(departure)
    of_day = (np.bincount(day, np.where(known, departure, 0)) / np.maximum(np.bincount(day, known), 1))[day]
    return np.column_stack([bias, of_day, np.where(known, departure - of_day, 0), last_departure])


def _recent_mean(values: Floats, prior_days: float) -> Floats:
    """(lead, hour) from (lead, day, hour). Hours that a three-hourly forecast skips are interpolated."""
    weights = _DAY_WEIGHTS @ np.isfinite(values)
    with np.errstate(invalid="ignore"):
        means = _DAY_WEIGHTS @ np.nan_to_num(values) / (weights + prior_days * (weights > 0))
    for own, known in zip(means, weights > 0, strict=True):
        if known.any() and not known.all():
            own[:] = np.interp(HOURS, HOURS[known], own[known], period=DAY_HOURS)
    return means
