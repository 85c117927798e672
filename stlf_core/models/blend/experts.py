"""The base regression and the experts: for each hour of the day, ridge regressions on subsets of one set of features.

The base has the level, calendar and weather. The experts add lags, and predict the base's residual a day at a time.
To add an expert, add a line to EXPERTS.
"""

from dataclasses import dataclass
from enum import Flag, auto
from functools import cache
from typing import Annotated, Self

import numpy as np
from scipy.linalg import lapack

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.gaussian import conditioning_gain, shrunk_covariance
from stlf_core.estimators.kalman import kalman_update
from stlf_core.estimators.ridge import Sums, add_rows, empty_sums, feature_means, solve_ridge
from stlf_core.models.blend.calendar_features import CONSTANT_PRIOR_SD, WEEKLY_PRIOR_SDS
from stlf_core.models.blend.days import HOURS_APART, WEEK_DAYS
from stlf_core.models.blend.design import Layout
from stlf_core.models.blend.lag_features import (
    FIT_FILTERS,
    IS_RESIDUAL,
    LAGS,
    PAST_HOURS,
    RESIDUAL_FILTERS,
    apply_filters,
)
from stlf_core.models.state_format import StoredAs


class Uses(Flag):
    """Groups of features. Every fitted regression also has the constant."""

    NOTHING = 0
    LEVEL = auto()
    CALENDAR = auto()
    WEATHER = auto()
    LAGS = auto()  # those known at midnight
    SAME_DAY_LAGS = auto()  # the expert runs through the day on its own forecasts
    BASE = LEVEL | CALENDAR | WEATHER


@dataclass(frozen=True)
class Expert:
    name: str
    fitted_on: Uses = Uses.NOTHING  # with nothing, it keeps the lags' prior means
    drifts: bool = False  # it takes the first expert's coefficients, and adds the Drift


EXPERTS = (
    Expert("daily", Uses.BASE | Uses.LAGS),
    Expert("hourly", Uses.BASE | Uses.LAGS | Uses.SAME_DAY_LAGS),
    Expert("residual", Uses.LAGS),
    Expert("adaptive", drifts=True),
    Expert("persistence"),
)
MAIN = 0  # the expert whose errors set the weights of readings, and whose estimates stand in for missing ones
REGRESSIONS = (Expert("base", Uses.BASE), *EXPERTS)  # the first axis of the coefficients
RECURSIVE = [place for place, expert in enumerate(EXPERTS) if Uses.SAME_DAY_LAGS in expert.fitted_on]
_FITTED = [row for row, regression in enumerate(REGRESSIONS) if regression.fitted_on]
_DRIFTING = [row for row, regression in enumerate(REGRESSIONS) if regression.drifts]

# The ridge fits. A "typical error" is the main expert's mean absolute error at that hour.
_FORGETTING = 0.9985  # a day; a memory of about two years
_SHIFT_ERRORS = 1.7  # a week's mean residual of more typical errors than this means that the system has changed
_SHIFT_FORGETTING, _MOST_SHIFT_ERRORS = 0.012, 2  # extra forgetting for each further typical error, up to so many
_HUBER_ERRORS = 1.5  # a reading further out than this many typical errors counts for less
_REFERENCE_ERROR = 0.08  # the priors are stated for a series this noisy, and count for more on a noisier one
_LEAST_RELATIVE_NOISE = 0.5  # so that a very smooth series is still regularised
_SETTLING_DAYS = 60  # with less history, errors come more from poor coefficients than from noise

# The running estimates of errors
_FIRST_TYPICAL_ERROR, _FIRST_ERROR_VARIANCE = 0.3, 0.1  # pessimistic, so that early readings are not taken for outliers
_FIRST_ESTIMATE_DAYS = 3  # what those guesses count for, against days that count twice
_TYPICAL_ERROR_DAYS = 40  # short enough to follow the seasons
_OUTLIER_RATIO = 4  # one day's error, or its sum of squares, counts as at most this many times the usual
_SMALLEST_ERROR = 1e-3  # keeps a flat series from dividing by zero
_COVARIANCE_FORGETTING = 0.996  # 250 days, as a 24 by 24 matrix needs many
_PRIOR_CORRELATION, _PRIOR_CORRELATION_DAYS = 0.9**HOURS_APART, 20  # an AR(1), which keeps that matrix invertible

# The drift
_DRIFT_PERSISTENCE = 0.97  # a day; drift fades in about a month, as the ridge fits catch up
# A day's change in the level, each weekly feature and the weather's strength, as a share of the error variance
_DRIFT_VARIANCES = np.array([0.02, *(0.006 if name == "day_off" else 0.001 for name in WEEKLY_PRIOR_SDS), 0.01])
_DRIFT_OUTLIER_ERRORS = 6  # errors are clipped at this many typical errors, as the filter is not robust

_EARLIER_HOURS = np.tri(DAY_HOURS, k=-1)


class DayPredictor:
    """Predicts one day from the two weeks before it. Built from coefficients (..., regression, hour, feature)."""

    def __init__(self, coefficients: np.ndarray) -> None:
        on_features, on_lags = coefficients[..., : -len(LAGS)], coefficients[..., 1:, :, -len(LAGS) :]
        self.base, self._on_features = on_features[..., 0, :, :], on_features[..., 1:, :, :]
        self._on_fit, on_residual = on_lags[..., ~IS_RESIDUAL], on_lags[..., IS_RESIDUAL]
        # The residual lags are folded into one weight for each hour of the window.
        by_hour = on_residual.reshape(-1, *on_residual.shape[-2:]).swapaxes(0, 1) @ RESIDUAL_FILTERS
        on_window = by_hour.swapaxes(0, 1).reshape(*on_residual.shape[:-1], -1)
        self.on_past = on_window[..., :PAST_HOURS]
        # (..., expert, hour, hour): how a surprise in one hour carries into the rest of its day
        self.impulse_response = np.tile(np.eye(DAY_HOURS, dtype=np.float32), (*on_window.shape[:-2], 1, 1))
        for batch in np.ndindex(on_window.shape[:-3]):
            for expert in RECURSIVE:
                inverse = lapack.strtri(-on_window[batch][expert, :, PAST_HOURS:], lower=True, unitdiag=True)[0]
                self.impulse_response[batch][expert] += inverse * _EARLIER_HOURS

    def base_fit(self, features: Floats) -> Floats:
        """(..., hour) from features (..., hour, feature)."""
        return np.vecdot(self.base, features)

    def residuals(self, features: Floats, fits: Floats, past: Floats) -> Floats:
        """(..., expert, hour), as predicted at midnight. `fits` ends with this day, and `past` residuals before it."""
        fit_lags = apply_filters(FIT_FILTERS, fits)[..., None, :, :]
        direct = np.vecdot(self._on_features, features[..., None, :, :]) + np.vecdot(self._on_fit, fit_lags)
        direct += np.matvec(self.on_past, past.reshape(*past.shape[:-2], PAST_HOURS)) - fits[..., None, -1, :]
        return np.matvec(self.impulse_response, direct)


def given_seen_hours(predicted: Floats, covariances: Floats, residual: Floats, seen: Bools) -> Floats:
    """A day's residuals (..., expert, hour): the real ones where seen, and elsewhere their conditional mean."""
    result = np.where(seen, residual[..., None, :], predicted)
    for expert, covariance in enumerate([] if seen.all() else covariances):
        surprise = (residual - predicted[..., expert, :])[..., seen]
        try:
            result[..., expert, ~seen] += np.matvec(conditioning_gain(covariance, seen)[~seen], surprise)
        except np.linalg.LinAlgError:  # this expert has failed, and the others go on
            result[..., expert, ~seen] = np.nan
    return result


@dataclass
class Drift:
    """A Kalman filter for each hour, which follows quick changes in a few effects (de Vilmarest and Goude 2022)."""

    means: Floats  # (hour, effect)
    covariances: Floats  # (hour, effect, effect)

    def learn_day(self, effects: Floats, errors: Floats, seen: Bools) -> None:
        self.covariances = _DRIFT_PERSISTENCE**2 * self.covariances + np.diag(_DRIFT_VARIANCES)
        for hour in np.flatnonzero(seen):
            kalman_update(self.means[hour], self.covariances[hour], effects[hour], errors[hour], 1.0)
        self.means *= _DRIFT_PERSISTENCE


@dataclass
class Experts:
    layout: Layout
    sums: Sums  # by hour, over every feature; all the regressions are solved from them
    feature_means: Annotated[Floats, StoredAs("term_means")]  # (hour, feature of the base), over the constant's column
    coefficients: np.ndarray  # (regression, hour, feature)
    drift: Drift
    typical_error: Floats  # by hour
    error_products: Floats  # (expert, hour, hour): mean products of a day's errors
    days: int  # learned so far

    @classmethod
    def start(cls, layout: Layout, first_day: Floats) -> Self:
        """Before any data, the base repeats `first_day`."""
        coefficients = _prior_means(layout).astype(np.float32)
        coefficients[0, :, 0] = first_day / CONSTANT_PRIOR_SD
        sums, effects = empty_sums(DAY_HOURS, layout.size + len(LAGS)), len(_DRIFT_VARIANCES)
        drift = Drift(np.zeros((DAY_HOURS, effects)), np.zeros((DAY_HOURS, effects, effects)))
        typical_error = np.full(DAY_HOURS, _FIRST_TYPICAL_ERROR)
        products = np.tile(_FIRST_ERROR_VARIANCE * _PRIOR_CORRELATION, (len(EXPERTS), 1, 1))
        return cls(layout, sums, feature_means(sums, layout.size), coefficients, drift, typical_error, products, 0)

    @property
    def base_coefficients(self) -> np.ndarray:
        """(hour, feature of the base)"""
        return self.coefficients[0, :, : self.layout.size]

    def covariances(self, predictor: DayPredictor) -> Floats:
        """(expert, hour, hour): of a day's errors from midnight, so that its first hours can correct the rest."""
        count = min(self.days, 1 / (1 - _COVARIANCE_FORGETTING))
        products = self.error_products + _SMALLEST_ERROR**2 * np.eye(DAY_HOURS)
        covariances = shrunk_covariance(products, count, _PRIOR_CORRELATION, _PRIOR_CORRELATION_DAYS)
        for expert in RECURSIVE:
            response = predictor.impulse_response[expert].astype(float)
            covariances[expert] = response * products[expert].diagonal() @ response.T
        return covariances

    def learn_day(
        self, features: Floats, fits: Floats, residuals: Floats, errors: Floats, seen: Bools, weights: Floats
    ) -> None:
        """Add a day to the sums; `refit` solves them. `fits` and `residuals` (day, hour) end with this day.

        `errors` (expert, hour) are from midnight, but one hour ahead for a recursive expert.
        """
        lags = np.empty((DAY_HOURS, len(LAGS)))
        lags[:, IS_RESIDUAL] = apply_filters(RESIDUAL_FILTERS, residuals)
        lags[:, ~IS_RESIDUAL] = apply_filters(FIT_FILTERS, fits)
        huber_limit = _HUBER_ERRORS * self.typical_error
        weights = seen * weights * (huber_limit / np.maximum(np.abs(errors[MAIN]), huber_limit))
        add_rows(self.sums, np.hstack([features, lags]), fits[-1] + residuals[-1], weights, self._forgetting(residuals))
        self.feature_means = feature_means(self.sums, self.layout.size)

        limit, effects = _DRIFT_OUTLIER_ERRORS * self.typical_error, np.matvec(self._drift_directions(), features)
        self.drift.learn_day(effects, errors[MAIN].clip(-limit, limit), seen & (self.days >= WEEK_DAYS))
        self._apply_drift()
        if seen.any():
            self.days += 1
            self._learn_errors(errors, seen)

    def refit(self) -> None:
        """Solve the regressions. One that cannot be solved keeps the coefficients that it had."""
        noise = max(self.typical_error.mean() / _REFERENCE_ERROR, _LEAST_RELATIVE_NOISE)
        penalty = np.full(self.coefficients.shape[-1], (self.days + 1) / (self.days + _SETTLING_DAYS) * noise**2)
        updated = _prior_means(self.layout)
        subsets = [self._columns(REGRESSIONS[row].fitted_on) for row in _FITTED]
        updated[_FITTED] = solve_ridge(self.sums, penalty, updated[_FITTED], subsets)
        np.copyto(self.coefficients, updated, where=np.isfinite(updated).all(axis=-1, keepdims=True))
        self._apply_drift()

    def _columns(self, uses: Uses) -> Ints:
        layout, at_midnight = self.layout, self.layout.size + sum(not lag.same_day for lag in LAGS)
        groups = {
            Uses.LEVEL: range(1, layout.calendar_start),
            Uses.CALENDAR: range(layout.calendar_start, layout.weather_start),
            Uses.WEATHER: range(layout.weather_start, layout.size),
            Uses.LAGS: range(layout.size, at_midnight),
            Uses.SAME_DAY_LAGS: range(at_midnight, layout.size + len(LAGS)),
        }
        return np.array([0, *(column for group in uses for column in groups[group])])

    def _learn_errors(self, errors: Floats, seen: Bools) -> None:
        early_rate = 2 / (self.days + _FIRST_ESTIMATE_DAYS)
        size = np.abs(errors[MAIN]).clip(_SMALLEST_ERROR, _OUTLIER_RATIO * self.typical_error)
        self.typical_error += max(1 / _TYPICAL_ERROR_DAYS, early_rate) * seen * (size - self.typical_error)
        if seen.all():
            limit = _OUTLIER_RATIO * np.einsum("eii->e", self.error_products) + _SMALLEST_ERROR**2
            excess = np.maximum((errors**2).sum(axis=1) / limit, 1)
            products = errors[:, :, None] * errors[:, None, :] / excess[:, None, None]
            self.error_products += max(1 - _COVARIANCE_FORGETTING, early_rate) * (products - self.error_products)

    def _forgetting(self, residuals: Floats) -> float:
        shift = np.abs(residuals[-WEEK_DAYS:].mean(axis=0)).mean() / self.typical_error.mean()
        return _FORGETTING - _SHIFT_FORGETTING * float(np.clip(shift - _SHIFT_ERRORS, 0, _MOST_SHIFT_ERRORS))

    def _drift_directions(self) -> Floats:
        """(hour, effect, feature): the level, the weekly features and the weather's whole effect, from the features."""
        layout, weekly_sds = self.layout, np.array(list(WEEKLY_PRIOR_SDS.values()))
        directions = np.zeros((DAY_HOURS, len(_DRIFT_VARIANCES), layout.size))
        directions[:, 0, 0] = 1 / CONSTANT_PRIOR_SD
        directions[:, 1:-1, layout.calendar_start : layout.calendar_start + len(weekly_sds)] = np.diag(1 / weekly_sds)
        directions[:, -1, layout.weather_start :] = self.base_coefficients[:, layout.weather_start :]
        return directions

    def _apply_drift(self) -> None:
        for row in _DRIFTING:
            self.coefficients[row] = self.coefficients[1 + MAIN]
            self.coefficients[row, :, : self.layout.size] += np.vecmat(self.drift.means, self._drift_directions())


@cache
def _lag_prior_means() -> Floats:
    means = np.zeros((len(EXPERTS), DAY_HOURS, len(LAGS)))
    for column, lag in enumerate(LAGS):
        means[..., column] = lag.prior_mean / lag.prior_sd
        means[RECURSIVE, :, column] = lag.same_day_prior_mean / lag.prior_sd
    return means


def _prior_means(layout: Layout) -> Floats:
    """(regression, hour, feature): zero, but for the experts' lags."""
    means = np.zeros((len(REGRESSIONS), DAY_HOURS, layout.size + len(LAGS)))
    means[1:, :, layout.size :] = _lag_prior_means()
    return means
