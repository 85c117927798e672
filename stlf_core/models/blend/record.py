"""The blend's track record, by origin and hour of the day: whom to believe, and how wrong the result tends to be."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.conformal import track_quantiles
from stlf_core.estimators.gaussian import shrunk_covariance
from stlf_core.estimators.mlpoly import absolute_loss_regret, mlpoly_weights
from stlf_core.models.base import QUANTILES
from stlf_core.models.blend.days import HOURS, HOURS_APART
from stlf_core.models.blend.difficulty import Difficulty, with_disagreement
from stlf_core.models.blend.experts import EXPERTS

REPLAYED_DAYS = 7
# How many hours before the start of the day each replayed origin lies: every hour of that day and the one before,
# and then earlier midnights.
NOTICE_HOURS = np.r_[1 - DAY_HOURS : DAY_HOURS, DAY_HOURS : REPLAYED_DAYS * DAY_HOURS : DAY_HOURS]
_MIDNIGHTS = np.flatnonzero(NOTICE_HOURS % DAY_HOURS == 0)
_LEAD_HOURS = NOTICE_HOURS[:, None] + HOURS + 1
_BAND_ENDS = np.array([1, 2, 4, 8, 16, 24, 48, 72, 120])

_LEVELS = np.array(list(QUANTILES.values()))
_PRIOR_QUANTILES = np.array([-2.1, -1.55, -0.78, 0, 0.78, 1.55, 2.1])  # in mean absolute errors
_QUANTILE_STEPS = 0.04 / np.sqrt(_LEVELS * (1 - _LEVELS)) * (_LEVELS != 0.5)  # the median stays the forecast itself
_REGRET_FORGETTING = 0.995
_ERROR_DAYS = 40
_SMALLEST_ERROR = 1e-4
_NEIGHBOURS = np.exp(-((HOURS_APART / 3) ** 2))
_SHAPE_DAYS = 90
_PRIOR_CORRELATION = 0.93**HOURS_APART


@dataclass
class Record:
    regret: np.ndarray  # (origin, hour, expert)
    squared_regret: np.ndarray
    mean_error: Floats  # (origin, hour), absolute
    days: Ints  # by origin
    quantiles: Floats  # (lead band, level), in mean absolute errors
    products: Floats  # (days ahead, hour, hour): of the errors from midnight, in mean absolute errors
    difficulty: Difficulty

    @classmethod
    def start(cls) -> Self:
        regret = np.zeros((*_LEAD_HOURS.shape, len(EXPERTS)), np.float32)
        mean_error = 0.1 * _LEAD_HOURS.clip(1, 72) ** 0.35
        quantiles = np.tile(_PRIOR_QUANTILES, (len(_BAND_ENDS) + 1, 1))
        products = np.tile(1.6 * _PRIOR_CORRELATION, (REPLAYED_DAYS, 1, 1))
        return cls(
            regret,
            regret.copy(),
            mean_error,
            np.zeros(len(NOTICE_HOURS), int),
            quantiles,
            products,
            Difficulty.start(len(quantiles)),
        )

    def learn_day(self, forecasts: Floats, load: Floats, seen: Bools, day_signs: Floats) -> None:
        """`forecasts` is (origin, hour, expert), and NaN where there was none."""
        awake = np.isfinite(forecasts)
        scored = seen & (_LEAD_HOURS > 0) & awake.any(axis=-1)
        forecasts = np.where(awake, forecasts, 0)
        mixture = np.vecdot(mlpoly_weights(self.regret, self.squared_regret, awake), forecasts)
        regret = absolute_loss_regret(forecasts, mixture, load) / self.mean_error[..., None]
        regret = _NEIGHBOURS @ (regret.clip(-5, 5) * (awake & scored[..., None]))
        self.regret[:] = _REGRET_FORGETTING * self.regret + regret
        self.squared_regret[:] = _REGRET_FORGETTING * self.squared_regret + regret**2

        errors = (load - mixture) / self.mean_error
        signs = with_disagreement(day_signs, forecasts, awake, mixture, self.mean_error)[scored]
        bands = _bands(NOTICE_HOURS)[scored]
        factors = self.difficulty.factors(signs, bands)
        self.quantiles = track_quantiles(self.quantiles, _LEVELS, errors[scored] / factors, bands, _QUANTILE_STEPS)
        self.difficulty.learn_day(signs, np.minimum(np.abs(errors[scored]), 5 * factors), bands, factors**-2.0)
        self.days += scored.any(axis=1)
        rate = np.maximum(1 / _ERROR_DAYS, 2 / (self.days + 4))[:, None] * scored
        self.mean_error = np.maximum(self.mean_error * (1 + rate * (np.abs(errors).clip(0, 5) - 1)), _SMALLEST_ERROR)

        shapes = errors[_MIDNIGHTS] / np.maximum(np.abs(errors[_MIDNIGHTS]).max(axis=1, keepdims=True) / 5, 1)
        rate = np.maximum(1 / _SHAPE_DAYS, 1 / (self.days[_MIDNIGHTS] + 10)) * scored[_MIDNIGHTS].all(axis=1)
        self.products += rate[:, None, None] * (shapes[:, :, None] * shapes[:, None, :] - self.products)

    def weights(self, notice_hours: Ints, awake: Bools) -> Floats:
        """(day, hour, expert), for days that start so long after the last trusted reading."""
        nearest = np.abs(notice_hours[:, None] - NOTICE_HOURS).argmin(axis=1)
        return mlpoly_weights(self.regret[nearest], self.squared_regret[nearest], awake)

    def typical_errors(
        self, notice_hours: Ints, day_signs: Floats, forecasts: Floats, awake: Bools, mixture: Floats
    ) -> Floats:
        """(day, hour): the mean absolute error to expect, were the weather known."""
        usual = self._mean_errors(notice_hours)
        signs = with_disagreement(day_signs, forecasts, awake, mixture, usual)
        return usual * self.difficulty.factors(signs, _bands(notice_hours))

    def _mean_errors(self, notice_hours: Ints) -> Floats:
        """(day, hour). Between replayed origins, and beyond them, the variance follows a line."""
        place = np.interp(notice_hours, NOTICE_HOURS, np.arange(len(NOTICE_HOURS)))
        below = np.minimum(place.astype(int), len(NOTICE_HOURS) - 2)
        share = (place - below)[:, None]
        variance = (1 - share) * self.mean_error[below] ** 2 + share * self.mean_error[below + 1] ** 2
        beyond = np.maximum(notice_hours / NOTICE_HOURS[-1] - 1, 0)[:, None]
        return np.sqrt(variance * (1 + beyond / 2))

    def standard_quantiles(self, notice_hours: Ints) -> Floats:
        """(day, hour, level), in typical errors. They never cross, and the median is zero."""
        quantiles = np.where(_LEVELS < 0.5, np.minimum(self.quantiles, 0), np.maximum(self.quantiles, 0))
        return (quantiles * (_LEVELS != 0.5))[_bands(notice_hours)]

    def covariances(self, notice_hours: Ints) -> Floats:
        """(day, hour, hour): of a day's errors, before any of it is seen."""
        notice_hours = np.maximum(notice_hours, 0)
        days_ahead = np.minimum((notice_hours + DAY_HOURS // 2) // DAY_HOURS, REPLAYED_DAYS - 1)
        products = self.products[days_ahead] + 1e-6 * np.eye(DAY_HOURS)
        size = self._mean_errors(notice_hours)
        return shrunk_covariance(products, _SHAPE_DAYS, _PRIOR_CORRELATION, 1) * size[:, :, None] * size[:, None, :]


def _bands(notice_hours: Ints) -> Ints:
    """(day, hour): the band of leads."""
    return np.searchsorted(_BAND_ENDS, notice_hours[:, None] + HOURS + 1)
