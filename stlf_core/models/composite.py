"""Park, Park and Lee (1991): nominal load, less a type load for the day, plus an autoregressive residual load.

The compiled recursions work on load divided by its typical size. Equation numbers are the paper's.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.arma import is_stationary
from stlf_core.estimators.kalman import kalman_update, rls_update
from stlf_core.jit import compiled
from stlf_core.models.base import Forecast, OnlineModel, numbered
from stlf_core.models.features import day_type_profiles, trusted_load_mw, typical_mw
from stlf_core.models.state_format import StoredAs
from stlf_core.series.view import View

Share = Annotated[float, Field(ge=0, le=1)]
Order = Annotated[int, Field(ge=1, le=23)]

SEARCH_FROM_HOURS = 12 * WEEK_HOURS  # on less, a search would choose by chance
_WARM_UP_HOURS = 4 * WEEK_HOURS  # the paper's January
# The candidates of the search.
_FORGETTINGS, _SMOOTHINGS = (1.0, 0.99, 0.98, 0.95, 0.9), np.arange(1, 11) / 10
_NOMINAL_ORDERS, _RESIDUAL_ORDERS = range(1, 5), range(1, 7)

_HOLIDAY_SMOOTHING = 0.8
_FIRST_NOISE = 0.03**2  # the variance of an error of 3%
_FIRST_RESIDUAL_AR = 0.9
_PRIOR_READINGS = 10  # the weight of the first AR coefficients
_LEAST_ERROR = 1e-3

# The paper's types 1 to 5, with ordinary weekdays before them and holidays after.
TYPE_NAMES = ("weekday", "saturday", "sunday_1st_3rd", "sunday", "monday_1st_3rd", "monday", "holiday")
WEEKDAY, SATURDAY, SPLIT_SUNDAY, SUNDAY, SPLIT_MONDAY, MONDAY, HOLIDAY = range(len(TYPE_NAMES))

WEEKDAY_LIMIT, WEEKEND_LIMIT = 0.05, 0.10  # the paper's bad-data rule: larger relative errors are rejected
MOST_REJECTED_IN_A_ROW = 2
_LARGEST_VARIANCE = 1e5  # of an AR coefficient, against wind-up
_FASTEST_GROWTH = 1.1  # of the nominal load, a day
_USUAL_ERRORS_LIMIT = 8.0  # the limit is at least this many mean errors, as 5% is ordinary on a noisy series
_USUAL_ERROR_HOURS = 336
_NOISE_MEMORY_DAYS = 60
_LEAST_NOISE, _LEAST_NOISE_RATIO = 1e-8, 0.2
_LONGEST_TYPE_MEMORY_DAYS = 100.0

# By day type, and then by whether the day is a first or third Sunday or the Monday after one.
_LOAD_TYPES = np.empty((len(DayType), 2), np.int64)
_LOAD_TYPES[DayType.WEEKDAY] = WEEKDAY
_LOAD_TYPES[DayType.SATURDAY] = SATURDAY
_LOAD_TYPES[DayType.SUNDAY] = SUNDAY, SPLIT_SUNDAY
_LOAD_TYPES[DayType.MONDAY] = MONDAY, SPLIT_MONDAY
_LOAD_TYPES[DayType.HOLIDAY] = HOLIDAY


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


@dataclass
class CompositeState:
    filter: Annotated[Filter, StoredAs("")]
    scale_mw: float
    hours_seen: int = 0
    awaits_search: bool = False  # it started on too little history for the search of hyperparameters


@dataclass(frozen=True)
class Hyperparameters:
    """The hyperparameters, with the paper's values."""

    nominal_order: int = 2
    forgetting: float = 0.95
    smoothing: tuple[float, ...] = (0.9, 0.9, 0.8, 0.7, 0.8)
    residual_order: int = 4


@dataclass(frozen=True)
class Composite(OnlineModel):
    """A setting left at None is searched for in the history, and is the paper's until there is enough of that."""

    case: Literal[1, 2] = 2  # the nominal load learns from weekdays alone, or from weekend days too
    nominal_order: Order | None = None
    forgetting: Annotated[float, Field(ge=0.8, le=1)] | None = None
    # Saturday; first and third Sundays; other Sundays; the Mondays after first and third Sundays; other Mondays.
    smoothing: tuple[Share, Share, Share, Share, Share] | None = None
    residual_order: Order | None = None

    state_type = CompositeState
    min_history_hours = 2 * WEEK_HOURS
    history_hours = 52 * WEEK_HOURS
    lookback_hours = DAY_HOURS

    def initialize(self, view: View) -> tuple[CompositeState, int]:
        given = {name: value for name in vars(Hyperparameters()) if (value := getattr(self, name)) is not None}
        has_enough = view.settled >= SEARCH_FROM_HOURS
        chosen = self._grid_search(view, Hyperparameters(**given)) if has_enough else Hyperparameters(**given)
        awaits_search = not has_enough and len(given) < len(vars(chosen))
        return replace(self._first_state(view, chosen), awaits_search=awaits_search), 0

    def needs_refit(self, state: CompositeState) -> bool:
        return state.awaits_search and state.hours_seen >= SEARCH_FROM_HOURS

    def update(self, state: CompositeState, view: View, start: int, stop: int) -> None:
        self._run(state, view, start, stop, trusted_load_mw(view, start, stop))
        state.hours_seen += stop - start

    def forecast(self, state: CompositeState, view: View) -> Forecast:
        nominal_mw, type_mw, residual_mw = self._run(
            state, view, view.origin, view.stop, np.full(view.horizon_hours, np.nan)
        )
        parameters = {
            **numbered("nominal_ar", state.filter.nominal_ar.mean(axis=0)),
            **numbered("gain_hour", state.filter.gain, first=0),
            **numbered("residual_ar", state.filter.residual_ar),
            **{
                f"smoothing_{name}": float(state.filter.smoothing[kind]) for kind, name in enumerate(TYPE_NAMES) if kind
            },
            "forgetting": float(state.filter.forgetting[0]),
            "rejected_readings": float(state.filter.rejected[1]),
        }
        parts_mw = {"nominal": nominal_mw, "type": type_mw, "residual": residual_mw}
        return Forecast(nominal_mw + type_mw + residual_mw, parts_mw=parts_mw, parameters=parameters)

    def _run(self, state: CompositeState, view: View, start: int, stop: int, reading_mw: Floats) -> Floats:
        hour_of_day, scale_mw = view.calendar.hour_of_day[start:stop], state.scale_mw
        return scale_mw * _run_filter(
            state.filter, self.case == 2, hour_of_day, _load_types(view, start, stop), reading_mw / scale_mw
        )

    def _first_state(self, view: View, chosen: Hyperparameters) -> CompositeState:
        stop = min(view.settled, self.min_history_hours)
        days, scale_mw = view.calendar[:stop], typical_mw(view.load_mw[:stop])
        profiles = day_type_profiles(view, 0, stop) / scale_mw
        type_load = np.zeros((len(TYPE_NAMES), DAY_HOURS))
        type_load[_LOAD_TYPES] = (profiles[DayType.WEEKDAY] - profiles)[:, None]
        departure = view.load_mw[:stop] / scale_mw - profiles[days.day_type, days.hour_of_day]
        usual_error, daily_error = (
            max(np.abs(departure[lag:] - departure[:-lag]).mean(), _LEAST_ERROR) for lag in (1, DAY_HOURS)
        )
        # The nominal coefficients are known to add up to about one, but not how they share it.
        identity, by_hour = np.eye(chosen.nominal_order), np.ones(DAY_HOURS)
        ar_covariance = identity + (identity - 1 / chosen.nominal_order) / (_PRIOR_READINGS * daily_error**2)
        arrays = Filter(
            nominal=np.outer(profiles[DayType.WEEKDAY], np.ones(chosen.nominal_order)),
            covariance=np.multiply.outer(by_hour, _FIRST_NOISE * identity),
            process_noise=_FIRST_NOISE * by_hour,
            measurement_noise=_FIRST_NOISE * by_hour,
            gain=np.zeros(DAY_HOURS),
            nominal_ar=np.outer(by_hour, identity[0]),
            nominal_ar_covariance=np.multiply.outer(by_hour, ar_covariance),
            forgetting=np.array([chosen.forgetting]),
            type_load=type_load,
            type_count=np.ones_like(type_load),
            smoothing=np.array([1.0, *chosen.smoothing, _HOLIDAY_SMOOTHING]),
            residuals=np.zeros(chosen.residual_order),
            residual_ar=_FIRST_RESIDUAL_AR * np.eye(chosen.residual_order)[0],
            residual_ar_covariance=np.eye(chosen.residual_order) / _PRIOR_READINGS,
            usual_error=np.array([usual_error]),
            rejected=np.zeros(2, np.int64),
            was_rejected=np.zeros(type_load.shape, np.bool_),
        )
        return CompositeState(arrays, scale_mw)

    def _grid_search(self, view: View, chosen: Hyperparameters) -> Hyperparameters:
        """Section 4: each setting in turn takes the value with the least error over the history."""
        reading_mw, types = trusted_load_mw(view, 0, view.settled), _load_types(view, 0, view.settled)
        scored = np.isfinite(reading_mw) & (np.arange(view.settled) >= _WARM_UP_HOURS)

        def errors_by_type(trial: Hyperparameters) -> Floats:
            """(2, type): a day ahead, which is without the residual load, and an hour ahead."""
            parts_mw = self._run(self._first_state(view, trial), view, 0, view.settled, reading_mw)
            errors_mw = np.abs(reading_mw - parts_mw.cumsum(axis=0)[1:])
            return np.array([np.bincount(types[scored], mw[scored], len(TYPE_NAMES)) for mw in errors_mw])

        def best(trials: Iterable[Hyperparameters]) -> Hyperparameters:
            return min(trials, key=lambda trial: errors_by_type(trial).sum(axis=1).prod())

        if self.forgetting is None:
            chosen = best(replace(chosen, forgetting=value) for value in _FORGETTINGS)
        if self.nominal_order is None:
            chosen = best(replace(chosen, nominal_order=order) for order in _NOMINAL_ORDERS)
        if self.smoothing is None:
            errors = [errors_by_type(replace(chosen, smoothing=(value,) * 5))[0, 1:-1] for value in _SMOOTHINGS]
            by_type = np.where(np.any(errors, axis=0), _SMOOTHINGS[np.argmin(errors, axis=0)], chosen.smoothing)
            chosen = replace(chosen, smoothing=tuple(by_type))
        if self.residual_order is None:
            chosen = best(replace(chosen, residual_order=order) for order in _RESIDUAL_ORDERS)
        return chosen


def _load_types(view: View, start: int, stop: int) -> Ints:
    return _LOAD_TYPES[view.calendar.day_type[start:stop], view.calendar.is_split_day[start:stop].astype(np.int64)]


@compiled
def _run_filter(state: Filter, uses_weekends: bool, hour_of_day: Ints, day_type: Ints, reading: Floats) -> Floats:
    """Update with the readings, NaN where missing. Returns (3, hour): nominal, type and residual load as predicted."""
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
    innovation_variance, row = covariance[0, 0] + measurement, np.zeros(order)
    row[0] = 1.0
    innovation, gain = kalman_update(mean, covariance, row, reading, measurement)
    state.gain[hour] = gain[0]
    # Eqs. 12-13, each rearranged as a step from the last estimate. Either could go negative, so each has a floor.
    step = (innovation**2 - innovation_variance) / _NOISE_MEMORY_DAYS
    state.process_noise[hour] = max(process + gain[0] ** 2 * step, _LEAST_NOISE_RATIO * measurement, _LEAST_NOISE)
    state.measurement_noise[hour] = max(measurement + step, _LEAST_NOISE_RATIO * process, _LEAST_NOISE)
    size = np.sqrt(yesterday[0] ** 2 + innovation_variance)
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
