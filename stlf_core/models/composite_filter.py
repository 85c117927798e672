"""The recursions of Park, Park and Lee (1991), on load in units of its typical size. Equation numbers are theirs."""

from typing import NamedTuple

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.estimators.arma import is_stationary
from stlf_core.estimators.kalman import kalman_update
from stlf_core.estimators.rls import rls_update
from stlf_core.jit import compiled

# The paper's types 1 to 5, with ordinary weekdays before them and holidays after.
TYPE_NAMES = ("weekday", "saturday", "sunday_1st_3rd", "sunday", "monday_1st_3rd", "monday", "holiday")
WEEKDAY, SATURDAY, SPLIT_SUNDAY, SUNDAY, SPLIT_MONDAY, MONDAY, HOLIDAY = range(len(TYPE_NAMES))

WEEKDAY_LIMIT, WEEKEND_LIMIT = 0.05, 0.10
MOST_REJECTED_IN_A_ROW = 2
_LARGEST_VARIANCE = 1e5
_FASTEST_GROWTH = 1.1  # of the nominal load, a day
_USUAL_ERRORS_LIMIT = 8.0  # on a noisy series, 5% is an ordinary error
_USUAL_ERROR_HOURS = 336
_NOISE_MEMORY_DAYS = 60
_LEAST_NOISE, _LEAST_NOISE_RATIO = 1e-8, 0.2
_LONGEST_TYPE_MEMORY_DAYS = 100.0


class Filter(NamedTuple):
    """The nominal load's arrays have the hour of the day first."""

    nominal: Floats  # filtered, newest day first
    covariance: Floats
    process_noise: Floats
    measurement_noise: Floats
    gain: Floats
    nominal_ar: Floats
    nominal_ar_covariance: Floats
    forgetting: Floats  # one value
    type_load: Floats  # (type, hour of day): how far below the nominal load
    type_count: Floats  # (type, hour of day): days seen
    smoothing: Floats  # by type
    residuals: Floats  # newest hour first
    residual_ar: Floats
    residual_ar_covariance: Floats
    usual_error: Floats  # one value: the mean size of hour-ahead errors
    rejected: Ints  # readings in a row, and in all
    was_rejected: Bools  # (type, hour of day): its last reading


@compiled
def run_filter(state: Filter, uses_weekends: bool, hour_of_day: Ints, day_type: Ints, reading: Floats) -> Floats:
    """Take in the readings, NaN where missing. Returns (3, hour): nominal, type and residual load as predicted."""
    parts = np.empty((3, len(reading)))
    for t in range(len(reading)):
        hour, kind = hour_of_day[t], day_type[t]
        nominal, type_load = _dot(state.nominal_ar[hour], state.nominal[hour]), state.type_load[kind, hour]
        expected = _dot(state.residual_ar, state.residuals)
        parts[0, t], parts[1, t], parts[2, t] = nominal, -type_load, expected
        residual = reading[t] - nominal + type_load
        limit = (WEEKDAY_LIMIT if kind == WEEKDAY else WEEKEND_LIMIT) * abs(nominal - type_load + expected)
        is_good = _update_residual(state, kind, hour, residual, expected, limit)
        if kind == WEEKDAY or (uses_weekends and kind != HOLIDAY):
            if is_good:
                _update_nominal(state, hour, reading[t] + type_load)
            else:
                # The hour moves as its neighbours did. Left behind, it would look like bad data again tomorrow.
                for lag in range(state.nominal.shape[1]):
                    state.nominal[hour, lag] += state.gain[hour] * state.residuals[0]
        if is_good and kind != WEEKDAY:
            # Eq. 22. While few days have been seen, it is their plain mean.
            state.type_count[kind, hour] = min(state.type_count[kind, hour] + 1, _LONGEST_TYPE_MEMORY_DAYS)
            state.type_load[kind, hour] -= max(1 - state.smoothing[kind], 1 / state.type_count[kind, hour]) * residual
    return parts


@compiled
def _update_residual(state: Filter, kind: int, hour: int, residual: float, expected: float, limit: float) -> bool:
    """Eqs. 29-30 and the bad-data rule. Returns whether the reading may be learned from.

    The rule cannot freeze the model. It rejects at most two hours in a row, and no hour on two like days in a row.
    """
    if np.isnan(residual):
        _push(state.residuals, expected)
        return False
    error, limit = residual - expected, max(limit, _USUAL_ERRORS_LIMIT * state.usual_error[0])
    state.usual_error[0] += (min(abs(error), limit) - state.usual_error[0]) / _USUAL_ERROR_HOURS
    may_reject = state.rejected[0] < MOST_REJECTED_IN_A_ROW and not state.was_rejected[kind, hour]
    is_rejected = state.was_rejected[kind, hour] = may_reject and abs(error) > limit
    state.rejected[0] = state.rejected[0] + 1 if is_rejected else 0
    state.rejected[1] += is_rejected
    if abs(error) <= limit:
        size = max(state.usual_error[0], _LEAST_NOISE)
        _update_ar(state.residual_ar, state.residual_ar_covariance, state.residuals, residual, size, 1.0, 1.0)
    # The load may really have moved, so a rejected reading still counts as a lag, up to the limit.
    _push(state.residuals, expected + np.sign(error) * limit if is_rejected else residual)
    return not is_rejected


@compiled
def _update_nominal(state: Filter, hour: int, reading: float) -> None:
    mean, covariance, ar = state.nominal[hour], state.covariance[hour], state.nominal_ar[hour]
    order, yesterday = len(mean), mean.copy()
    # Eqs. 6 and 10. The transition is a companion matrix: a new first row, and the others moved down.
    _push(mean, _dot(ar, mean))
    for i in range(order):
        _push(covariance[i], _dot(ar, covariance[i]))
    for i in range(order):
        _push(covariance[:, i], _dot(ar, covariance[:, i]))
    process, measurement = state.process_noise[hour], state.measurement_noise[hour]
    covariance[0, 0] += process
    expected_square, row = covariance[0, 0] + measurement, np.zeros(order)
    row[0] = 1.0
    innovation, gain = kalman_update(mean, covariance, row, reading, measurement)
    state.gain[hour] = gain[0]
    # Eqs. 12-13, each rearranged as a step from the last estimate. Either could go negative, so each has a floor.
    step = (innovation**2 - expected_square) / _NOISE_MEMORY_DAYS
    state.process_noise[hour] = max(process + gain[0] ** 2 * step, _LEAST_NOISE_RATIO * measurement, _LEAST_NOISE)
    state.measurement_noise[hour] = max(measurement + step, _LEAST_NOISE_RATIO * process, _LEAST_NOISE)
    size = np.sqrt(yesterday[0] ** 2 + expected_square)
    _update_ar(ar, state.nominal_ar_covariance[hour], yesterday, reading, size, state.forgetting[0], _FASTEST_GROWTH)


@compiled
def _update_ar(
    ar: Floats, covariance: Floats, lags: Floats, reading: float, size: float, forgetting: float, growth: float
) -> None:
    """Eqs. 17-18 and 29-30, on errors relative to `size`, so that a time of high load cannot outweigh all others.

    A step is not taken if it would let the series grow by the factor `growth` or more each period.
    """
    stepped, row = ar.copy(), np.empty(len(ar))
    for lag in range(len(ar)):
        row[lag] = lags[lag] / size
    rls_update(stepped, covariance, row, reading / size, forgetting, _LARGEST_VARIANCE)
    for lag in range(len(ar)):
        row[lag] = stepped[lag] / growth ** (lag + 1)
    if is_stationary(row):
        for lag in range(len(ar)):
            ar[lag] = stepped[lag]


@compiled
def _push(lags: Floats, newest: float) -> None:
    for lag in range(len(lags) - 1, 0, -1):
        lags[lag] = lags[lag - 1]
    lags[0] = newest


@compiled
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
