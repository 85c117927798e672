"""The base regression and the experts: for each hour of the day, ridge regressions on subsets of one set of features.

The base has the level, calendar and weather. The experts add lags, and predict the base's residual a day at a time.
To add an expert, add a line to EXPERTS.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy.linalg import lapack

from stlf_core.arrays import Bools, Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.gaussian import conditioning_gain, shrunk_covariance
from stlf_core.estimators.kalman import kalman_update_each
from stlf_core.estimators.ridge import Ridge
from stlf_core.models.blend.calendar_features import CONSTANT_PRIOR_SD, WEEKLY_PRIOR_SDS
from stlf_core.models.blend.days import HOURS_APART, WEEK_DAYS
from stlf_core.models.blend.design import Layout
from stlf_core.models.blend.lag_features import (
    FIT_FILTERS,
    IS_RESIDUAL,
    LAGS,
    PROFILE_COEFFICIENTS,
    RESIDUAL_FILTERS,
    SAME_DAY_WEIGHTS,
    as_window,
    yesterday_weights,
)


class Uses(Enum):
    """The features that a regression is fitted on, beside the constant."""

    NOTHING = auto()
    LAGS = auto()  # those known at midnight
    BASE = auto()  # level, calendar and weather
    BASE_AND_LAGS = auto()
    EVERYTHING = auto()  # with the same-day lags, so it runs through the day on its own forecasts


@dataclass(frozen=True)
class Expert:
    name: str
    fitted_on: Uses = Uses.NOTHING  # with nothing, it keeps the lags' prior means
    drifts: bool = False  # it takes the first expert's coefficients, and adds the Drift
    prior_means: dict[str, Floats | float] | None = None  # by the name of a lag, in place of the lags' own


EXPERTS = (
    Expert("daily", Uses.BASE_AND_LAGS),
    Expert("hourly", Uses.EVERYTHING),
    Expert("residual", Uses.LAGS),
    Expert("adaptive", drifts=True),
    Expert("persistence"),
    Expert("profile", prior_means=PROFILE_COEFFICIENTS),
)
MAIN = 0  # the expert whose errors set the weights of readings, and whose estimates stand in for missing ones
REGRESSIONS = (Expert("base", Uses.BASE), *EXPERTS)  # the first axis of the coefficients
RECURSIVE = [place for place, expert in enumerate(EXPERTS) if expert.fitted_on is Uses.EVERYTHING]
_FITTED = [row for row, regression in enumerate(REGRESSIONS) if regression.fitted_on is not Uses.NOTHING]
_DRIFTING = [row for row, regression in enumerate(REGRESSIONS) if regression.drifts]

# The ridge fits. A "typical error" is the main expert's mean absolute error at that hour.
_FORGETTING = 0.999  # a day; a memory of nearly three years
_SHIFT_ERRORS = 2.0  # a week's mean residual of more typical errors than this means that the system has changed
_SHIFT_FORGETTING, _MOST_SHIFT_ERRORS = 0.012, 2  # extra forgetting for each further typical error, up to so many
_HUBER_ERRORS = 1.5  # a reading further out than this many typical errors counts for less
_SPECIAL_DAY_HUBER_ERRORS = 6  # on a holiday, a large error is more often an effect that is yet to be learned
_REFERENCE_ERROR = 0.05  # the priors are stated for a series this noisy, and count for more on a noisier one
_LEAST_RELATIVE_NOISE = 0.5  # so that a very smooth series is still regularised
_SETTLING_DAYS = 80  # with less history, errors come more from poor coefficients than from noise
# Each hour's prior moves this share of the way to the coefficients of the hours around it: until then, and afterwards.
_FIRST_NEIGHBOURS_SHARE, _NEIGHBOURS_SHARE, _NEIGHBOURS_HOURS = 0.85, 0.65, 3
_NEIGHBOURS = np.exp(-((HOURS_APART / _NEIGHBOURS_HOURS) ** 2)) * (HOURS_APART > 0)
_NEIGHBOURS /= _NEIGHBOURS.sum(axis=1, keepdims=True)
_FLEET_PRIOR_WEIGHT = 2  # against that of a prior of zero
_PENALTY_TOLERANCE, _ROUGH_PENALTY_TOLERANCE = 1.5, 3  # it is costly to change, so it may be off by such a factor
_LOAD, _RESIDUAL = range(2)  # the targets: the base's, and the experts'
_MIDNIGHT_LAGS = sum(not lag.same_day for lag in LAGS)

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
_WEEKLY_SDS = np.array(list(WEEKLY_PRIOR_SDS.values()))
_DRIFT_OUTLIER_ERRORS = 6  # errors are clipped at this many typical errors, as the filter is not robust


@dataclass(frozen=True)
class Day:
    """A day to learn. Arrays are by hour."""

    features: Floats  # (hour, feature of the base)
    fits: Floats  # (day, hour): the two weeks before, and then this day
    residuals: Floats  # likewise
    similar: Floats  # its `similar_day_weights`
    seen: Bools
    weights: Floats
    is_special: bool  # a holiday, an event, or a day around a feast


class DayPredictor:
    """Predicts one day from the two weeks before it. Built from coefficients (regression, hour, feature)."""

    def __init__(self, coefficients: np.ndarray) -> None:
        on_features, on_lags = np.split(coefficients.astype(np.float32, copy=False), [-len(LAGS)], axis=-1)
        self._base, self._on_features = on_features[0], on_features[1:].transpose(1, 2, 0)
        self._on_fit = on_lags[1:].compress(~IS_RESIDUAL, axis=-1).transpose(1, 2, 0)
        self._on_residual = on_lags[1:].compress(IS_RESIDUAL, axis=-1).astype(float)

    def base_fit(self, features: Floats) -> Floats:
        """(..., hour) from features (..., hour, feature)."""
        return np.vecdot(self._base, features)

    def residuals(self, features: Floats, fits: Floats, past: Floats, similar: Floats) -> Floats:
        """(run, expert, hour), as predicted at midnight, from `features` (run, hour, feature).

        `fits` (run, day, hour) ends with this day, and the `past` residuals (run, expert, day, hour) before it.
        """
        fit_lags = FIT_FILTERS.apply(as_window(fits, similar))
        inputs = fit_lags.astype(np.float32).swapaxes(0, 1) @ self._on_fit
        inputs += features.astype(np.float32).swapaxes(0, 1) @ self._on_features
        return RESIDUAL_FILTERS.continued(as_window(past, similar), self._on_residual, inputs.transpose(1, 2, 0))

    @cached_property
    def impulse_responses(self) -> dict[int, Floats]:
        """(hour, hour) for each recursive expert: how a surprise in one hour carries into the rest of its day."""
        on_same_day = {expert: np.vecmat(self._on_residual[expert], SAME_DAY_WEIGHTS) for expert in RECURSIVE}
        return {expert: lapack.dtrtri(np.eye(DAY_HOURS) - own, lower=True)[0] for expert, own in on_same_day.items()}

    def on_yesterday(self, similar: Floats) -> Floats:
        """(expert, hour, hour of yesterday): how `residuals` move with the last day of `past`."""
        direct = (self._on_residual.astype(np.float32).swapaxes(0, 1) @ yesterday_weights(similar)).swapaxes(0, 1)
        for expert, response in self.impulse_responses.items():
            direct[expert] = response @ direct[expert]
        return direct


def given_seen_hours(predicted: Floats, covariances: Floats, residual: Floats, seen: Bools) -> Floats:
    """A day's residuals (..., expert, hour): the real ones where seen, and elsewhere their conditional mean."""
    result = np.where(seen, residual[..., None, :], predicted)
    if not seen.all():
        try:
            gains = conditioning_gain(covariances, seen)
        except np.linalg.LinAlgError:  # an expert has failed, and the others go on
            gains = np.array([_gain_or_nan(covariance, seen) for covariance in covariances])
        result[..., ~seen] += np.matvec(gains[:, ~seen], (residual[..., None, :] - predicted)[..., seen])
    return result


def _gain_or_nan(covariance: Floats, seen: Bools) -> Floats:
    try:
        return conditioning_gain(covariance, seen)
    except np.linalg.LinAlgError:
        return np.full((len(seen), seen.sum()), np.nan)


@dataclass
class Drift:
    """A Kalman filter for each hour, which follows quick changes in a few effects (de Vilmarest and Goude 2022)."""

    means: Floats  # (hour, effect)
    covariances: Floats  # (hour, effect, effect)

    def learn_day(self, effects: Floats, errors: Floats, seen: Bools) -> None:
        self.covariances = _DRIFT_PERSISTENCE**2 * self.covariances + np.diag(_DRIFT_VARIANCES)
        kalman_update_each(self.means, self.covariances, effects, np.where(seen, errors, np.nan), 1.0)
        self.means *= _DRIFT_PERSISTENCE


@dataclass
class Experts:
    layout: Layout
    ridge: Ridge  # by hour, over every feature; a regression on the first so many is solved from it
    lag_ridge: Ridge  # likewise, over the constant and the lags known at midnight
    feature_means: np.ndarray  # (hour, feature of the base), over the constant's column
    coefficients: np.ndarray  # (regression, hour, feature)
    drift: Drift
    typical_error: Floats  # by hour
    error_products: np.ndarray  # (expert, hour, hour): mean products of a day's errors
    days: int  # learned so far
    fleet_prior: np.ndarray  # (hour, feature of the base): the base's prior means; with no features, they are zero

    @classmethod
    def start(cls, layout: Layout, first_day: Floats, fleet_prior: np.ndarray | None = None) -> Self:
        """Before any data, the base is the fleet's, or else repeats `first_day`."""
        fleet_prior = np.empty((DAY_HOURS, 0), np.float32) if fleet_prior is None else fleet_prior
        coefficients = _prior_means(layout, fleet_prior)
        if not fleet_prior.size:
            coefficients[0, :, 0] = first_day / CONSTANT_PRIOR_SD
        penalty, effects = _penalty(0, _FIRST_TYPICAL_ERROR, fleet_prior), len(_DRIFT_VARIANCES)
        ridge, lag_ridge = (
            Ridge.start(DAY_HOURS, n, 2, penalty) for n in (layout.size + len(LAGS), 1 + _MIDNIGHT_LAGS)
        )
        drift = Drift(np.zeros((DAY_HOURS, effects)), np.zeros((DAY_HOURS, effects, effects)))
        typical_error = np.full(DAY_HOURS, _FIRST_TYPICAL_ERROR)
        products = np.tile(_FIRST_ERROR_VARIANCE * _PRIOR_CORRELATION, (len(EXPERTS), 1, 1)).astype(np.float32)
        means = ridge.feature_means(layout.size)
        return cls(layout, ridge, lag_ridge, means, coefficients, drift, typical_error, products, 0, fleet_prior)

    @property
    def base_coefficients(self) -> np.ndarray:
        """(hour, feature of the base)"""
        return self.coefficients[0, :, : self.layout.size]

    def covariances(self, predictor: DayPredictor) -> Floats:
        """(expert, hour, hour): of a day's errors from midnight, so that its first hours can correct the rest."""
        count = min(self.days, 1 / (1 - _COVARIANCE_FORGETTING))
        products = self.error_products + _SMALLEST_ERROR**2 * np.eye(DAY_HOURS)
        covariances = shrunk_covariance(products, count, _PRIOR_CORRELATION, _PRIOR_CORRELATION_DAYS)
        for expert, response in predictor.impulse_responses.items():
            covariances[expert] = response * products[expert].diagonal() @ response.T
        return covariances

    def learn_day(self, day: Day, follows_drift: bool) -> None:
        """Add a day to the regressions; `refit` solves them."""
        size, seen = self.layout.size, day.seen
        rows = np.empty((DAY_HOURS, size + len(LAGS) + 2))
        rows[:, :size], lags, targets = day.features, rows[:, size:-2], rows[:, -2:]
        lags[:, IS_RESIDUAL] = RESIDUAL_FILTERS.apply(as_window(day.residuals, day.similar))
        lags[:, ~IS_RESIDUAL] = FIT_FILTERS.apply(as_window(day.fits, day.similar))
        targets[:, _LOAD], targets[:, _RESIDUAL] = day.fits[-1] + day.residuals[-1], day.residuals[-1]
        # (expert, hour): from midnight, but one hour ahead for a recursive expert
        errors = day.residuals[-1] - np.vecdot(self.coefficients[1:], rows[:, :-2].astype(np.float32))
        huber_limit = (_SPECIAL_DAY_HUBER_ERRORS if day.is_special else _HUBER_ERRORS) * self.typical_error
        weights = seen * day.weights * (huber_limit / np.maximum(np.abs(errors[MAIN]), huber_limit))
        forgetting = self._forgetting(day.residuals)
        self.ridge.add_rows(rows, weights, forgetting)
        self.lag_ridge.add_rows(np.hstack([rows[:, :1], lags[:, :_MIDNIGHT_LAGS], targets]), weights, forgetting)

        if follows_drift and self.days >= WEEK_DAYS:
            limit = _DRIFT_OUTLIER_ERRORS * self.typical_error
            self.drift.learn_day(self._drift_effects(day.features), errors[MAIN].clip(-limit, limit), seen)
        if seen.any():
            self.days += 1
            self._learn_errors(errors, seen)

    def refit(self, is_rough: bool = False) -> None:
        """Solve the regressions, roughly for old history. One that cannot be solved keeps its coefficients."""
        penalty, size = _penalty(self.days, float(self.typical_error.mean()), self.fleet_prior), self.layout.size
        tolerance = _ROUGH_PENALTY_TOLERANCE if is_rough else _PENALTY_TOLERANCE
        if not 1 / tolerance < penalty / self.ridge.penalty < tolerance:
            self.ridge.set_penalty(penalty)
            self.lag_ridge.set_penalty(penalty)
        stops = {Uses.BASE: size, Uses.BASE_AND_LAGS: size + _MIDNIGHT_LAGS, Uses.EVERYTHING: size + len(LAGS)}
        updated = _prior_means(self.layout, self.fleet_prior)
        share = _FIRST_NEIGHBOURS_SHARE if self.days < _SETTLING_DAYS else _NEIGHBOURS_SHARE
        learned = (self.coefficients - updated)[_FITTED, :, 1:]
        learned[~np.isfinite(learned)] = 0
        updated[_FITTED, :, 1:] += (share * _NEIGHBOURS).astype(np.float32) @ learned
        for own, regression in zip(updated, REGRESSIONS, strict=True):
            if stop := stops.get(regression.fitted_on):
                target = _LOAD if regression.fitted_on is Uses.BASE else _RESIDUAL
                own[:, :stop] = self.ridge.solve(own[:, :stop], target)
            elif regression.fitted_on is Uses.LAGS:
                columns = [0, *range(size, size + _MIDNIGHT_LAGS)]
                own[:, columns] = self.lag_ridge.solve(own[:, columns], _RESIDUAL)
        np.copyto(self.coefficients, updated, where=np.isfinite(updated.sum(axis=-1, keepdims=True)))
        self.feature_means = self.ridge.feature_means(size)
        self._apply_drift()

    def _learn_errors(self, errors: Floats, seen: Bools) -> None:
        early_rate = 2 / (self.days + _FIRST_ESTIMATE_DAYS)
        size = np.minimum(np.maximum(np.abs(errors[MAIN]), _SMALLEST_ERROR), _OUTLIER_RATIO * self.typical_error)
        self.typical_error += max(1 / _TYPICAL_ERROR_DAYS, early_rate) * seen * (size - self.typical_error)
        if seen.all():
            limit = _OUTLIER_RATIO * np.einsum("eii->e", self.error_products) + _SMALLEST_ERROR**2
            clipped = errors / np.sqrt(np.maximum(np.vecdot(errors, errors) / limit, 1))[:, None]
            rate = max(1 - _COVARIANCE_FORGETTING, early_rate)
            self.error_products *= 1 - rate
            self.error_products += (rate * clipped)[:, :, None] * clipped[:, None, :]

    def _forgetting(self, residuals: Floats) -> float:
        shift = float(np.abs(residuals[-WEEK_DAYS:].sum(axis=0)).sum() / self.typical_error.sum()) / WEEK_DAYS
        return _FORGETTING - _SHIFT_FORGETTING * min(max(shift - _SHIFT_ERRORS, 0), _MOST_SHIFT_ERRORS)

    def _drift_effects(self, features: Floats) -> Floats:
        """(hour, effect): the level, the weekly features and the weather's whole effect."""
        weekly, weather = self._drifting_columns
        weather_effect = np.vecdot(self.coefficients[0, :, weather], features[:, weather])
        return np.column_stack([np.ones(DAY_HOURS), features[:, weekly] / _WEEKLY_SDS, weather_effect])

    def _apply_drift(self) -> None:
        (weekly, weather), means = self._drifting_columns, self.drift.means
        for row in _DRIFTING:
            own = self.coefficients[row]
            own[:] = self.coefficients[1 + MAIN]
            own[:, 0] += means[:, 0] / CONSTANT_PRIOR_SD
            own[:, weekly] += means[:, 1:-1] / _WEEKLY_SDS
            own[:, weather] += means[:, -1:] * self.coefficients[0, :, weather]

    @property
    def _drifting_columns(self) -> tuple[slice, slice]:
        start = self.layout.calendar_start
        return slice(start, start + len(_WEEKLY_SDS)), slice(self.layout.weather_start, self.layout.size)


def _penalty(days: int, typical_error: float, fleet_prior: np.ndarray) -> float:
    """A prior of zero is eased at first, when errors overstate the noise. The fleet's is not."""
    noise = max(typical_error / _REFERENCE_ERROR, _LEAST_RELATIVE_NOISE)
    return noise**2 * (_FLEET_PRIOR_WEIGHT if fleet_prior.size else (days + 1) / (days + _SETTLING_DAYS))


@cache
def _lag_prior_means() -> Floats:
    means = np.zeros((len(EXPERTS), DAY_HOURS, len(LAGS)))
    for column, lag in enumerate(LAGS):
        means[..., column] = lag.prior_mean / lag.prior_sd
        means[RECURSIVE, :, column] = lag.same_day_prior_mean / lag.prior_sd
        for place, expert in enumerate(EXPERTS):
            if expert.prior_means:
                means[place, :, column] = expert.prior_means.get(lag.name, 0) / lag.prior_sd
    return means


def _prior_means(layout: Layout, fleet_prior: np.ndarray) -> np.ndarray:
    """(regression, hour, feature): zero, but for the experts' lags and what the base borrows."""
    means = np.zeros((len(REGRESSIONS), DAY_HOURS, layout.size + len(LAGS)), np.float32)
    means[0, :, : fleet_prior.shape[1]] = fleet_prior
    means[1:, :, layout.size :] = _lag_prior_means()
    return means
