"""The experts: for each hour of the day, ridge regressions on different choices from one set of terms.

The base regression uses the calendar and the weather. Each expert forecasts the base's residual a day at a time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.gaussian import shrunk_covariance
from stlf_core.estimators.ridge import Sums, add_rows, empty_sums, solve_ridge, term_means
from stlf_core.models.blend.calendar_terms import CONSTANT
from stlf_core.models.blend.days import HOURS_APART
from stlf_core.models.blend.design import Layout
from stlf_core.models.blend.drift import Drift, drift_directions
from stlf_core.models.blend.lags import (
    FIT_FILTERS,
    IS_RESIDUAL,
    LAGS,
    PAST_HOURS,
    RESIDUAL_FILTERS,
    apply_filters,
)

# daily: every term known at midnight. hourly: the last hours too, fed with its own forecasts.
# residual: the lags alone. adaptive: daily, with drifting effects. persistence: the lags with their prior weights.
EXPERTS = ("daily", "hourly", "residual", "adaptive", "persistence")
DAILY, HOURLY, RESIDUAL, ADAPTIVE, PERSISTENCE = range(len(EXPERTS))

_FORGETTING = 0.9985
_EXTRA_FORGETTING = 0.012
_OFFSET_ERRORS = 1.7  # the base's mean error over a week, in typical errors, from which forgetting speeds up
_HUBER_ERRORS = 1.5  # a reading further out than this many typical errors counts for less
_TYPICAL_ERROR_DAYS = 40
_USUAL_ERROR = 0.08  # the priors are stated for a series this noisy, and count for more on a noisier one
_IGNORANT_DAYS = 60  # with less history than this, errors come more from ignorance than from noise
_SMALLEST_ERROR = 1e-3
_COVARIANCE_FORGETTING = 0.996
_COVARIANCE_PRIOR_DAYS = 20
_PRIOR_CORRELATION = 0.9**HOURS_APART
_EARLIER_HOURS = np.tri(DAY_HOURS, k=-1)
_DAYS_BEFORE_DRIFT = 7
_DRIFT_LIMIT_ERRORS = 6


class Stepper:
    """Coefficients (..., base and experts, hour, term), arranged to carry forecasts on by a day."""

    def __init__(self, coefficients: np.ndarray) -> None:
        outside, lags = coefficients[..., : -len(LAGS)], coefficients[..., 1:, :, -len(LAGS) :]
        self.base, self._outside = outside[..., 0, :, :], outside[..., 1:, :, :]
        self._on_fit = lags[..., ~IS_RESIDUAL]
        on_residual = lags[..., IS_RESIDUAL]
        by_hour = on_residual.reshape(-1, *on_residual.shape[-2:]).swapaxes(0, 1) @ RESIDUAL_FILTERS
        by_place = by_hour.swapaxes(0, 1).reshape(*on_residual.shape[:-1], -1)
        self.on_past = by_place[..., :PAST_HOURS]
        # How a surprise in one hour carries into the rest of its day.
        self.carry = np.tile(np.eye(DAY_HOURS, dtype=np.float32), (*by_place.shape[:-2], 1, 1))
        for run in np.ndindex(by_place.shape[:-3]):
            within_day = by_place[run][HOURLY, :, PAST_HOURS:]
            self.carry[run][HOURLY] += lapack.strtri(-within_day, lower=True, unitdiag=True)[0] * _EARLIER_HOURS

    def fit(self, terms: Floats) -> Floats:
        """The base regression for a day's terms (..., hour, term)."""
        return np.vecdot(self.base, terms)

    def residuals(self, terms: Floats, fits: Floats, past: Floats) -> Floats:
        """(..., expert, hour) from midnight. `fits` ends with this day; `past` has each expert's residuals."""
        fit_terms = apply_filters(FIT_FILTERS, fits)[..., None, :, :]
        direct = np.vecdot(self._outside, terms[..., None, :, :]) + np.vecdot(self._on_fit, fit_terms)
        direct += np.matvec(self.on_past, past.reshape(*past.shape[:-2], PAST_HOURS)) - fits[..., None, -1, :]
        return np.matvec(self.carry, direct)


@dataclass
class Experts:
    layout: Layout
    sums: Sums
    term_means: Floats  # (hour, term), of the base's terms
    coefficients: np.ndarray  # (base and experts, hour, term)
    drift: Drift
    typical_error: Floats  # by hour: the daily expert's mean absolute error
    error_products: Floats  # (expert, hour, hour): mean products of the errors from midnight
    days: int

    @classmethod
    def start(cls, layout: Layout, first_day: Floats) -> Self:
        """Before any evidence, the base repeats `first_day`."""
        coefficients = _priors(layout.size).astype(np.float32)
        coefficients[0, :, 0] = first_day / CONSTANT
        products = np.tile(0.1 * _PRIOR_CORRELATION, (len(EXPERTS), 1, 1))
        sums = empty_sums(DAY_HOURS, layout.size + len(LAGS))
        means = term_means(sums, layout.size)
        return cls(layout, sums, means, coefficients, Drift.start(), np.full(DAY_HOURS, 0.3), products, 0)

    def covariances(self, stepper: Stepper) -> Floats:
        """(expert, hour, hour): how errors go together, so that a day's first hours can correct the rest."""
        count = min(self.days, 1 / (1 - _COVARIANCE_FORGETTING))
        products = self.error_products + _SMALLEST_ERROR**2 * np.eye(DAY_HOURS)
        covariances = shrunk_covariance(products, count, _PRIOR_CORRELATION, _COVARIANCE_PRIOR_DAYS)
        carry = stepper.carry[HOURLY].astype(float)
        covariances[HOURLY] = carry * products[HOURLY].diagonal() @ carry.T
        return covariances

    def learn_day(
        self, terms: Floats, fits: Floats, residuals: Floats, errors: Floats, seen: Bools, weights: Floats
    ) -> None:
        """`fits` and `residuals` end with the day itself. `errors` is by expert, one hour ahead for `hourly`."""
        lags = np.empty((DAY_HOURS, len(LAGS)))
        lags[:, IS_RESIDUAL] = apply_filters(RESIDUAL_FILTERS, residuals)
        lags[:, ~IS_RESIDUAL] = apply_filters(FIT_FILTERS, fits)
        size = np.abs(errors[DAILY])
        huber = _HUBER_ERRORS * self.typical_error / np.maximum(size, _HUBER_ERRORS * self.typical_error)
        add_rows(
            self.sums,
            np.hstack([terms, lags]),
            fits[-1] + residuals[-1],
            seen * weights * huber,
            self._forgetting(residuals),
        )
        self.term_means = term_means(self.sums, self.layout.size)
        limit = _DRIFT_LIMIT_ERRORS * self.typical_error
        is_telling = seen & (self.days >= _DAYS_BEFORE_DRIFT)
        self.drift.learn_day(self._directions(), terms, errors[DAILY].clip(-limit, limit), is_telling)
        self._adapt()
        if not seen.any():
            return
        self.days += 1
        rate = max(1 / _TYPICAL_ERROR_DAYS, 2 / (self.days + 3))
        self.typical_error += rate * seen * (size.clip(_SMALLEST_ERROR, 4 * self.typical_error) - self.typical_error)
        if seen.all():
            excess = (errors**2).sum(axis=1) / (4 * np.einsum("eii->e", self.error_products) + _SMALLEST_ERROR**2)
            products = errors[:, :, None] * errors[:, None, :] / np.maximum(excess, 1)[:, None, None]
            rate = max(1 - _COVARIANCE_FORGETTING, 2 / (self.days + 3))
            self.error_products += rate * (products - self.error_products)

    def refit(self) -> None:
        """A regression that cannot be solved keeps the coefficients that it had."""
        outside = self.layout.size
        at_midnight = outside + sum(not lag.within_day for lag in LAGS)
        lags_alone = np.r_[0, outside:at_midnight]
        choices = [np.arange(outside), np.arange(at_midnight), np.arange(outside + len(LAGS)), lags_alone]
        noise_share = (self.days + 1) / (self.days + _IGNORANT_DAYS)
        penalty = np.full(outside + len(LAGS), noise_share * max(self.typical_error.mean() / _USUAL_ERROR, 0.5) ** 2)
        priors = _priors(outside)
        solved = solve_ridge(self.sums, penalty, priors[: len(choices)], choices)
        np.copyto(self.coefficients[: len(choices)], solved, where=np.isfinite(solved).all(axis=-1, keepdims=True))
        self.coefficients[1 + PERSISTENCE] = priors[1 + PERSISTENCE]
        self._adapt()

    def _forgetting(self, residuals: Floats) -> float:
        """Faster while the base has been off in one direction for a week, as the system must have changed."""
        offset = np.abs(residuals[-7:].mean(axis=0)).mean() / self.typical_error.mean()
        return _FORGETTING - _EXTRA_FORGETTING * float(np.clip(offset - _OFFSET_ERRORS, 0, 2))

    def _directions(self) -> Floats:
        return drift_directions(self.layout, self.coefficients[0])

    def _adapt(self) -> None:
        self.coefficients[1 + ADAPTIVE] = self.coefficients[1 + DAILY]
        self.coefficients[1 + ADAPTIVE, :, : self.layout.size] += np.vecmat(self.drift.means, self._directions())


def _lag_priors() -> Floats:
    priors = np.zeros((1 + len(EXPERTS), DAY_HOURS, len(LAGS)))
    for term, lag in enumerate(LAGS):
        priors[1:, :, term] = lag.daily_prior / lag.deviation
        priors[1 + HOURLY, :, term] = lag.hourly_prior / lag.deviation
    priors[1:, :, 0] = 1 / LAGS[0].deviation  # every expert starts from the base's own fit
    return priors


_LAG_PRIORS = _lag_priors()


def _priors(outside_terms: int) -> Floats:
    return np.concatenate([np.zeros((*_LAG_PRIORS.shape[:2], outside_terms)), _LAG_PRIORS], axis=-1)
