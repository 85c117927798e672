"""Persaud (1991), section 7.1: Model C in state-space form, which the thesis proposes and does not build.

load = base + daily harmonics + the day type's own harmonics + temperature deviation at lags 0 to 3 + a transient

The transient fades, every other coefficient is a random walk, and a Kalman or WLAV filter tracks them all.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.adaptive_filter import KALMAN, WLAV, FilterSettings, FilterState, initial_state, run_filter
from stlf_core.estimators.harmonics import fourier_names, fourier_rows
from stlf_core.models.base import Forecast, OnlineModel, added_option, sum_by_part
from stlf_core.models.features import lagged, trusted_load_mw
from stlf_core.models.hybrid import TEMPERATURE_FEATURES
from stlf_core.models.state_format import StoredAs
from stlf_core.models.weekly_fourier import GATE_DEVIATIONS, START_HOURS, GateDeviations, starting_hours
from stlf_core.models.window_regression import TEMPERATURE_LAGS
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

_NORMAL_DAYS = 28
_TRANSIENT_PERSISTENCE = 0.9
_DAILY_ORDERS, _DAY_TYPE_ORDERS = range(1, 10), range(1, 6)
_OWN_SHAPES = {"monday": [DayType.MONDAY], "saturday": [DayType.SATURDAY], "sunday": [DayType.SUNDAY, DayType.HOLIDAY]}


@dataclass(frozen=True)
class _Part:
    names: list[str]
    drift_share: float  # each coefficient's hourly variance, as a share of the error variance
    prior_readings: float  # the ridge penalty of the first fit


_PARTS = {
    "base": _Part(["base"], 0.02, 0.1),
    "daily_cycle": _Part(fourier_names(_DAILY_ORDERS)[1:], 2e-3, 0.1),
    "day_type": _Part([f"{day}_{name}" for day in _OWN_SHAPES for name in fourier_names(_DAY_TYPE_ORDERS)], 1e-4, 1),
    "weather": _Part(TEMPERATURE_FEATURES, 5e-5, 30),
    "transient": _Part(["transient"], 0.5, 1),
}
_NAMES_BY_PART = {name: part.names for name, part in _PARTS.items()}
_NAMES = [name for part in _PARTS.values() for name in part.names]
_SIZES = [len(part.names) for part in _PARTS.values()]
_DRIFT_SHARE = np.repeat([part.drift_share for part in _PARTS.values()], _SIZES)
_PRIOR_READINGS = np.repeat([part.prior_readings for part in _PARTS.values()], _SIZES)
_PERSISTENCE = np.append(np.ones(len(_NAMES) - 1), _TRANSIENT_PERSISTENCE)


def _calendar_rows(day_type: DayType) -> Floats:
    own = [fourier_rows(DAY_HOURS, _DAY_TYPE_ORDERS) * (day_type in types) for types in _OWN_SHAPES.values()]
    return np.hstack([fourier_rows(DAY_HOURS, _DAILY_ORDERS), *own])


_CALENDAR_ROWS = np.stack([_calendar_rows(day_type) for day_type in DayType])  # (day type, hour of day, feature)


@dataclass
class TemperatureHistory:
    normal_c: Floats  # by hour of the day: a running mean of about four weeks
    normal_days: Floats  # by hour of the day: how many days that mean holds
    last_deviations_c: Floats  # the lags of the next hour


@dataclass
class HybridFilterState:
    filter: Annotated[FilterState, StoredAs("")]
    temperature: Annotated[TemperatureHistory, StoredAs("")]


@dataclass(frozen=True)
class HybridFilter(OnlineModel):
    gate_deviations: GateDeviations = GATE_DEVIATIONS
    adapts_noise: bool = True
    gain: Literal["kalman", "wlav"] = added_option("kalman")

    state_type = HybridFilterState
    uses_weather = True
    min_history_hours = START_HOURS
    history_hours = 12 * WEEK_HOURS
    lookback_hours = 0

    def initialize(self, view: View) -> tuple[HybridFilterState, int]:
        temperature = TemperatureHistory(np.zeros(DAY_HOURS), np.zeros(DAY_HOURS), np.zeros(TEMPERATURE_LAGS))
        hours = starting_hours(view)
        stop = int(hours[-1]) + 1
        rows = _rows(temperature, view, 0, stop)[hours]
        rows[:, -1] = 0  # over two weeks the transient averages out
        first_fit = initial_state(rows, view.load_mw[hours], _PRIOR_READINGS, _DRIFT_SHARE)
        return HybridFilterState(first_fit, temperature), stop

    def update(self, state: HybridFilterState, view: View, start: int, stop: int) -> None:
        gain_kind = WLAV if self.gain == "wlav" else KALMAN
        settings = FilterSettings(gain_kind, _PERSISTENCE, _DRIFT_SHARE, float(self.gate_deviations), self.adapts_noise)
        rows = _rows(state.temperature, view, start, stop)
        run_filter(state.filter, settings, rows, np.ones_like(rows), trusted_load_mw(view, start, stop))

    def forecast(self, state: HybridFilterState, view: View) -> Forecast:
        rows = _rows(state.temperature, view, view.origin, view.stop)
        rows[:, -1] = _TRANSIENT_PERSISTENCE ** np.arange(1, view.horizon_hours + 1)
        parts_mw = sum_by_part(rows * state.filter.mean, _NAMES_BY_PART)
        parameters = dict(zip(_NAMES, state.filter.mean.tolist(), strict=True)) | state.filter.noise_parameters()
        parameters |= {"gain_base": float(state.filter.gain[0]), "gain_transient": float(state.filter.gain[-1])}
        return Forecast(np.sum(list(parts_mw.values()), axis=0), parts_mw=parts_mw, parameters=parameters)


def _rows(history: TemperatureHistory, view: View, start: int, stop: int) -> Floats:
    """(hour, feature): the measurement rows. It advances the history to `stop`."""
    deviations_c = np.concatenate([history.last_deviations_c, _deviations_c(history, view, start, stop)])
    history.last_deviations_c = deviations_c[-TEMPERATURE_LAGS:]
    calendar_rows = _CALENDAR_ROWS[view.calendar.day_type[start:stop], view.calendar.hour_of_day[start:stop]]
    return np.hstack(
        [calendar_rows, lagged(deviations_c, TEMPERATURE_LAGS)[TEMPERATURE_LAGS:], np.ones((stop - start, 1))]
    )


def _deviations_c(history: TemperatureHistory, view: View, start: int, stop: int) -> Floats:
    """Temperature less that hour's normal, or zero where it is unknown."""
    deviations_c = np.zeros(stop - start)
    if (temperature_c := view.weather.mean(TEMPERATURE)) is None:
        return deviations_c
    normal_c, days = history.normal_c, history.normal_days
    for index in start + np.flatnonzero(view.weather.has_temperature[start:stop]):
        hour = view.calendar.hour_of_day[index]
        days[hour] = min(days[hour] + 1, _NORMAL_DAYS)
        normal_c[hour] += (temperature_c[index] - normal_c[hour]) / days[hour]
        deviations_c[index - start] = temperature_c[index] - normal_c[hour]
    return deviations_c
