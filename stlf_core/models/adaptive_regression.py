"""Paaso and Liao, methods A and B: a regression for each hour of the day, whose coefficients follow the load."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.kalman import kalman_update, rls_update
from stlf_core.jit import compiled
from stlf_core.models.base import Forecast, OnlineModel, sum_by_part
from stlf_core.models.features import COMFORT_C, humidity_factor, typical_mw
from stlf_core.models.state_format import StoredAs
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

AVERAGE_DAYS = 5
_LOAD_LAGS = (1, 2, 24, 25, 48, 168, 169)
_TEMPERATURE_LAGS = (0, 1, 24, 25, 48)
_RING_HOURS = 8 * DAY_HOURS  # the ring buffers reach the longest lag
_TEMPERATURE_UNIT_C, _HUMIDITY_UNIT = 10.0, 25.0
_RANGE_MARGIN = 0.3  # forecasts stay within the range of load seen so far, widened by this share of it

# The features in order, by the part of the forecast that they make up.
FEATURES = {
    "base": ("constant",),
    "recent_load": ("load_average", *(f"load_lag_{lag}" for lag in _LOAD_LAGS)),
    "weather": (
        *(f"temperature_lag_{lag}{power}" for lag in _TEMPERATURE_LAGS for power in ("", "_squared")),
        "temperature_deviation",
        "temperature_deviation_squared",
        "humidity_factor",
    ),
    "calendar": ("monday", "saturday", "sunday", "holiday", "after_holiday"),
}
FEATURE_NAMES = tuple(name for names in FEATURES.values() for name in names)
# Before any learning, the load repeats the hourly steps of a day and of a week earlier.
_FIRST_COEFFICIENTS = {
    "load_lag_1": 0.9,
    "load_lag_24": 0.3,
    "load_lag_25": -0.27,
    "load_lag_168": 0.7,
    "load_lag_169": -0.63,
}
_FIRST_VARIANCE, _LARGEST_VARIANCE = 0.05, 0.5  # of each coefficient
_LEAST_SCALE_SHARE, _LEAST_NOISE_VARIANCE = 0.01, 1e-4  # floors for flat load


class Regressions(NamedTuple):
    """Load and temperature are standardised. Variances are in units of the noise's."""

    coefficients: Floats  # (hour of day, feature)
    covariance: Floats
    load: Floats  # a ring buffer, by wall-clock hour
    temperature: Floats
    load_range: Floats  # the lowest and highest
    newest_wall_hour: Ints  # one value


@dataclass
class AdaptiveRegressionState:
    regressions: Annotated[Regressions, StoredAs("")]
    centre_mw: float  # standardised load is (load - centre) / scale
    scale_mw: float
    largest_variance: float


@dataclass(frozen=True)
class AdaptiveRegression(OnlineModel):
    variant: Literal["rls", "kalman"] = "kalman"
    forgetting: Annotated[float, Field(ge=0.9, le=1)] = 0.99  # a day, for rls
    # For kalman: the variance of each coefficient's daily step, as a share of the noise's variance.
    drift: Annotated[float, Field(ge=0, le=1)] = 3e-4

    state_type = AdaptiveRegressionState
    uses_weather = True
    min_history_hours = 2 * WEEK_HOURS
    history_hours = 104 * WEEK_HOURS
    lookback_hours = DAY_HOURS

    def initialize(self, view: View) -> tuple[AdaptiveRegressionState, int]:
        known_mw = view.load_mw[: view.settled]
        centre_mw, scale_mw = known_mw.mean(), max(known_mw.std(), _LEAST_SCALE_SHARE * typical_mw(known_mw))
        load = (known_mw - centre_mw) / scale_mw
        steps = np.diff(load)
        noise_variance = max(np.mean(np.abs(steps[WEEK_HOURS:] - steps[:-WEEK_HOURS])) ** 2, _LEAST_NOISE_VARIANCE)
        wall_hour = view.calendar.wall_hour[:_RING_HOURS]
        ring_order = np.searchsorted(wall_hour, wall_hour[-1] - (wall_hour[-1] - np.arange(_RING_HOURS)) % _RING_HOURS)
        temperature = _weather(view, 0, _RING_HOURS)[0]
        regressions = Regressions(
            coefficients=np.tile([_FIRST_COEFFICIENTS.get(name, 0.0) for name in FEATURE_NAMES], (DAY_HOURS, 1)),
            covariance=np.tile(_FIRST_VARIANCE / noise_variance * np.eye(len(FEATURE_NAMES)), (DAY_HOURS, 1, 1)),
            load=load[ring_order],
            temperature=np.nan_to_num(temperature)[ring_order],
            load_range=np.array([load[:_RING_HOURS].min(), load[:_RING_HOURS].max()]),
            newest_wall_hour=wall_hour[-1:].copy(),
        )
        state = AdaptiveRegressionState(regressions, centre_mw, scale_mw, _LARGEST_VARIANCE / noise_variance)
        return state, _RING_HOURS

    def update(self, state: AdaptiveRegressionState, view: View, start: int, stop: int) -> None:
        load = (view.load_mw[start:stop] - state.centre_mw) / state.scale_mw
        self._run(state, view, start, load, view.trusted[start:stop])

    def forecast(self, state: AdaptiveRegressionState, view: View) -> Forecast:
        unknown = np.full(view.horizon_hours, np.nan)
        contributions = self._run(state, view, view.origin, unknown, np.zeros(view.horizon_hours, np.bool_))
        parts_mw = {part: state.scale_mw * load for part, load in sum_by_part(contributions, FEATURES).items()}
        parts_mw["base"] += state.centre_mw
        first_hour = state.regressions.coefficients[view.calendar.hour_of_day[view.origin]]
        parameters = dict(zip(FEATURE_NAMES, first_hour.tolist(), strict=True))
        return Forecast(np.sum(list(parts_mw.values()), axis=0), parts_mw=parts_mw, parameters=parameters)

    def _run(self, state: AdaptiveRegressionState, view: View, start: int, load: Floats, trusted: Bools) -> Floats:
        calendar, hours = view.calendar, slice(start, start + len(load))
        return _run_regressions(
            state.regressions,
            self.variant == "rls",
            self.forgetting,
            self.drift,
            state.largest_variance,
            calendar.wall_hour[hours],
            calendar.day_type[hours],
            calendar.is_after_holiday[hours],
            *_weather(view, hours.start, hours.stop),
            load,
            trusted,
        )


def _weather(view: View, start: int, stop: int) -> tuple[Floats, Floats]:
    """Standardised temperature, NaN where no station has one, and humidity factor."""
    temperature_c, humidity = view.weather.mean(TEMPERATURE), humidity_factor(view.weather)
    if temperature_c is None:
        return np.full(stop - start, np.nan), np.zeros(stop - start)
    is_known = view.weather.has_temperature[start:stop]
    return (
        np.where(is_known, (temperature_c[start:stop] - COMFORT_C) / _TEMPERATURE_UNIT_C, np.nan),
        np.zeros(stop - start) if humidity is None else is_known * humidity[start:stop] / _HUMIDITY_UNIT,
    )


@compiled
def _run_regressions(
    state: Regressions,
    is_rls: bool,
    forgetting: float,
    drift: float,
    largest_variance: float,
    wall_hour: Ints,
    day_type: Ints,
    is_after_holiday: Bools,
    temperature: Floats,
    humidity: Floats,
    load: Floats,
    trusted: Bools,
) -> Floats:
    """Update on the trusted hours, and return (hour, feature) contributions. NaN load is imputed by its forecast."""
    size = state.coefficients.shape[1]
    contributions, row = np.empty((len(load), size)), np.empty(size)
    for t in range(len(load)):
        now = wall_hour[t]
        for skipped in range(state.newest_wall_hour[0] + 1, now):
            state.load[skipped % _RING_HOURS] = state.load[(skipped - 1) % _RING_HOURS]
            state.temperature[skipped % _RING_HOURS] = state.temperature[(skipped - 1) % _RING_HOURS]
        state.newest_wall_hour[0] = now
        average = _average(state.temperature, now)
        state.temperature[now % _RING_HOURS] = average if np.isnan(temperature[t]) else temperature[t]
        _fill_row(row, state, now, humidity[t], day_type[t], is_after_holiday[t])
        coefficients, covariance = state.coefficients[now % DAY_HOURS], state.covariance[now % DAY_HOURS]
        fitted = 0.0
        for i in range(size):
            contributions[t, i] = coefficients[i] * row[i]
            fitted += contributions[t, i]
        lowest, highest = state.load_range[0], state.load_range[1]
        forecast = min(
            max(fitted, lowest - _RANGE_MARGIN * (highest - lowest)), highest + _RANGE_MARGIN * (highest - lowest)
        )
        contributions[t, 0] += forecast - fitted
        state.load[now % _RING_HOURS] = forecast if np.isnan(load[t]) else load[t]
        if not trusted[t]:
            continue
        state.load_range[0], state.load_range[1] = min(lowest, load[t]), max(highest, load[t])
        if is_rls:
            rls_update(coefficients, covariance, row, load[t], forgetting, largest_variance)
        else:
            kalman_update(coefficients, covariance, row, load[t], 1.0)
            for i in range(size):
                covariance[i, i] += min(drift, max(largest_variance - covariance[i, i], 0.0))
    return contributions


@compiled
def _fill_row(
    row: Floats, state: Regressions, now: int, humidity: float, day_type: int, is_after_holiday: bool
) -> None:
    """In the order of FEATURES."""
    row[0], row[1] = 1.0, _average(state.load, now)
    column = 2
    for lag in _LOAD_LAGS:
        row[column] = state.load[(now - lag) % _RING_HOURS]
        column += 1
    for lag in _TEMPERATURE_LAGS:
        row[column] = state.temperature[(now - lag) % _RING_HOURS]
        row[column + 1] = row[column] ** 2
        column += 2
    deviation = state.temperature[now % _RING_HOURS] - _average(state.temperature, now)
    row[column], row[column + 1], row[column + 2] = deviation, deviation**2, humidity
    for kind in range(DayType.MONDAY.value, DayType.HOLIDAY.value + 1):
        row[column + 2 + kind] = day_type == kind
    row[-1] = is_after_holiday


@compiled
def _average(ring: Floats, now: int) -> float:
    """The mean at this hour on the last five days."""
    total = 0.0
    for days in range(1, AVERAGE_DAYS + 1):
        total += ring[(now - DAY_HOURS * days) % _RING_HOURS]
    return total / AVERAGE_DAYS
