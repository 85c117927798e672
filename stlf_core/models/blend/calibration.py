"""The distribution of the mixture's errors at the rolling origins: their size, quantiles and covariance.

Quantiles are tracked as in Angelopoulos, Candès and Tibshirani (2023). A "mean error" is a mean absolute error.
"""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.conformal import track_quantiles
from stlf_core.estimators.gaussian import shrunk_covariance
from stlf_core.models.base import QUANTILES
from stlf_core.models.blend.days import HOURS_APART, WEEK_DAYS
from stlf_core.models.blend.error_scale import ErrorScale
from stlf_core.models.blend.rolling_origins import NOTICE_HOURS, lead_hours
from stlf_core.models.state_format import StoredAs

_BAND_END_HOURS = np.array([1, 2, 4, 8, 16, 24, 48, 72, 120])  # the leads of a band share quantiles and an error scale
_OUTLIER_ERRORS = 5  # an error counts as at most this many mean errors

_FIRST_MEAN_ERROR = 0.1 * lead_hours(NOTICE_HOURS).clip(1, 72) ** 0.35  # grows with the lead for three days
_FIRST_MEAN_ERROR_DAYS = 4  # what that guess counts for, against days that count twice
_MEAN_ERROR_DAYS = 40  # short enough to follow the seasons
_SMALLEST_ERROR = 1e-4  # keeps a flat series from dividing by zero
_VARIANCE_GROWTH = 0.5  # beyond the earliest rolling origin, for each further span of that length

_LEVELS = np.array(list(QUANTILES.values()))
_IS_MEDIAN = _LEVELS == 0.5  # it stays the forecast itself
_FIRST_QUANTILES = np.array([-2.1, -1.55, -0.78, 0, 0.78, 1.55, 2.1])  # in mean errors; near a Gaussian's
_QUANTILE_STEPS = 0.04 / np.sqrt(_LEVELS * (1 - _LEVELS)) * ~_IS_MEDIAN  # larger in the tails, where misses are rare

_MIDNIGHTS = np.flatnonzero(NOTICE_HOURS % DAY_HOURS == 0)
_PRIOR_CORRELATION = 0.93**HOURS_APART  # an AR(1); a day's worth is always mixed in, to keep the covariance invertible
_FIRST_VARIANCE, _FIRST_VARIANCE_DAYS = 1.6, 10  # a Gaussian's is π/2 squared mean errors; and what that counts for
_COVARIANCE_DAYS = 90  # a season, as the hour of the peak moves with it
_SMALLEST_VARIANCE = 1e-6  # for a flat series


@dataclass
class Calibration:
    """Methods that take `notice_hours`, one for each target day, return arrays that start with (day, hour)."""

    mean_error: Floats  # (origin, hour)
    days: Ints  # scored so far, by origin
    quantiles: Floats  # (lead band, level), in expected errors
    products: Floats  # (days ahead, hour, hour): mean products of the errors from midnight, in mean errors
    error_scale: Annotated[ErrorScale, StoredAs("difficulty.")]

    @classmethod
    def start(cls) -> Self:
        bands = len(_BAND_END_HOURS) + 1
        quantiles = np.tile(_FIRST_QUANTILES, (bands, 1))
        products = np.tile(_FIRST_VARIANCE * _PRIOR_CORRELATION, (WEEK_DAYS, 1, 1))
        return cls(_FIRST_MEAN_ERROR, np.zeros(len(NOTICE_HOURS), int), quantiles, products, ErrorScale.start(bands))

    def learn_day(self, errors: Floats, scored: Bools, features: Floats) -> None:
        """The mixture's errors by (origin, hour), which of them count, and their `error_features`."""
        errors, features, bands = errors / self.mean_error, features[scored], _ORIGIN_BANDS[scored]
        factors = self.error_scale.factors(features, bands)
        self.quantiles = track_quantiles(self.quantiles, _LEVELS, errors[scored] / factors, bands, _QUANTILE_STEPS)
        sizes = np.minimum(np.abs(errors[scored]), _OUTLIER_ERRORS * factors)
        self.error_scale.learn_day(features, sizes, bands, weights=factors**-2.0)

        self.days += scored.any(axis=1)
        rate = np.maximum(1 / _MEAN_ERROR_DAYS, 2 / (self.days + _FIRST_MEAN_ERROR_DAYS))[:, None] * scored
        growth = 1 + rate * (np.abs(errors).clip(0, _OUTLIER_ERRORS) - 1)
        self.mean_error = np.maximum(self.mean_error * growth, _SMALLEST_ERROR)

        profiles, is_whole = errors[_MIDNIGHTS], scored[_MIDNIGHTS].all(axis=1)
        profiles /= np.maximum(np.abs(profiles).max(axis=1, keepdims=True) / _OUTLIER_ERRORS, 1)
        rate = np.maximum(1 / _COVARIANCE_DAYS, 1 / (self.days[_MIDNIGHTS] + _FIRST_VARIANCE_DAYS)) * is_whole
        self.products += rate[:, None, None] * (profiles[:, :, None] * profiles[:, None, :] - self.products)

    def mean_errors(self, notice_hours: Ints) -> Floats:
        """Between the rolling origins, and beyond them, the variance follows a line."""
        place = np.interp(notice_hours, NOTICE_HOURS, np.arange(len(NOTICE_HOURS)))
        below = np.minimum(place.astype(int), len(NOTICE_HOURS) - 2)
        share = (place - below)[:, None]
        variance = (1 - share) * self.mean_error[below] ** 2 + share * self.mean_error[below + 1] ** 2
        beyond = np.maximum(notice_hours / NOTICE_HOURS[-1] - 1, 0)[:, None]
        return np.sqrt(variance * (1 + _VARIANCE_GROWTH * beyond))

    def error_factors(self, notice_hours: Ints, features: Floats) -> Floats:
        """The expected error, were the weather known, as a multiple of the mean error."""
        return self.error_scale.factors(features, _bands(notice_hours))

    def standard_quantiles(self, notice_hours: Ints) -> Floats:
        """(day, hour, level), in expected errors. They never cross, and the median is zero."""
        quantiles = np.where(_LEVELS < 0.5, np.minimum(self.quantiles, 0), np.maximum(self.quantiles, 0))
        return (quantiles * ~_IS_MEDIAN)[_bands(notice_hours)]

    def covariances(self, notice_hours: Ints) -> Floats:
        """(day, hour, hour): of a day's errors, before any of it is seen."""
        notice_hours = np.maximum(notice_hours, 0)
        days_ahead = np.minimum((notice_hours + DAY_HOURS // 2) // DAY_HOURS, WEEK_DAYS - 1)
        products = self.products[days_ahead] + _SMALLEST_VARIANCE * np.eye(DAY_HOURS)
        shrunk = shrunk_covariance(products, _COVARIANCE_DAYS, _PRIOR_CORRELATION, prior_count=1)
        size = self.mean_errors(notice_hours)
        return shrunk * size[:, :, None] * size[:, None, :]


def _bands(notice_hours: Ints) -> Ints:
    return np.searchsorted(_BAND_END_HOURS, lead_hours(notice_hours))


_ORIGIN_BANDS = _bands(NOTICE_HOURS)
