"""Persaud (1991), section 7.1: Model C in state-space form, which the thesis proposes and does not build.

load = base + daily harmonics + the day type's own harmonics + temperature deviation at lags 0 to 3 + a transient

The transient fades, every other coefficient is a random walk, and a Kalman filter tracks them all.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.harmonics import fourier_names, fourier_rows
from stlf_core.estimators.tracking import KALMAN, WLAV, Dynamics, start_tracker, track
from stlf_core.models.base import Forecast, OnlineModel, State, added_option
from stlf_core.models.day_profiles import readings_mw
from stlf_core.models.hybrid import TEMPERATURE_TERMS
from stlf_core.models.tracked import (
    GATE_DEVIATIONS,
    START_HOURS,
    GateDeviations,
    noise_parameters,
    starting_hours,
    tracker_in,
)
from stlf_core.models.window_regression import TEMPERATURE_LAGS, lagged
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
    prior_readings: float  # how firmly the first fit holds each coefficient at zero


_PARTS = {
    "base": _Part(["base"], 0.02, 0.1),
    "daily_cycle": _Part(fourier_names(_DAILY_ORDERS)[1:], 2e-3, 0.1),
    "day_type": _Part([f"{day}_{name}" for day in _OWN_SHAPES for name in fourier_names(_DAY_TYPE_ORDERS)], 1e-4, 1),
    "weather": _Part(TEMPERATURE_TERMS, 5e-5, 30),
    "transient": _Part(["transient"], 0.5, 1),
}
_NAMES = [name for part in _PARTS.values() for name in part.names]
_SIZES = [len(part.names) for part in _PARTS.values()]
_PART_STARTS = np.cumsum([0, *_SIZES[:-1]])
_DRIFT_SHARE = np.repeat([part.drift_share for part in _PARTS.values()], _SIZES)
_PRIOR_READINGS = np.repeat([part.prior_readings for part in _PARTS.values()], _SIZES)
_PERSISTENCE = np.append(np.ones(len(_NAMES) - 1), _TRANSIENT_PERSISTENCE)


def _calendar_rows(day_type: DayType) -> Floats:
    own = [fourier_rows(DAY_HOURS, _DAY_TYPE_ORDERS) * (day_type in types) for types in _OWN_SHAPES.values()]
    return np.hstack([fourier_rows(DAY_HOURS, _DAILY_ORDERS), *own])


_CALENDAR_ROWS = np.stack([_calendar_rows(day_type) for day_type in DayType])  # (day type, hour of day, term)


@dataclass(frozen=True)
class HybridFilter(OnlineModel):
    gate_deviations: GateDeviations = GATE_DEVIATIONS
    adapts_noise: bool = True
    gain: Literal["kalman", "wlav"] = added_option("kalman")

    uses_weather = True
    min_history_hours = START_HOURS
    history_hours = 12 * WEEK_HOURS
    lookback_hours = 0

    def start(self, view: View) -> tuple[State, int]:
        state = {
            "normal_c": np.zeros(DAY_HOURS),
            "normal_days": np.zeros(DAY_HOURS),
            "last_deviations_c": np.zeros(TEMPERATURE_LAGS),
        }
        hours = starting_hours(view)
        stop = int(hours[-1]) + 1
        rows = _rows(state, view, 0, stop)[hours]
        rows[:, -1] = 0  # over two weeks the transient averages out
        return state | start_tracker(rows, view.load_mw[hours], _PRIOR_READINGS, _DRIFT_SHARE)._asdict(), stop

    def absorb(self, state: State, view: View, start: int, stop: int) -> None:
        gain_kind = WLAV if self.gain == "wlav" else KALMAN
        dynamics = Dynamics(gain_kind, _PERSISTENCE, _DRIFT_SHARE, float(self.gate_deviations), self.adapts_noise)
        rows = _rows(state, view, start, stop)
        track(tracker_in(state), dynamics, rows, np.ones_like(rows), readings_mw(view, start, stop))

    def project(self, state: State, view: View) -> Forecast:
        rows = _rows(state, view, view.origin, view.stop)
        rows[:, -1] = _TRANSIENT_PERSISTENCE ** np.arange(1, view.horizon_hours + 1)
        parts_mw = np.add.reduceat(rows * state["mean"], _PART_STARTS, axis=1)
        parameters = dict(zip(_NAMES, state["mean"].tolist(), strict=True)) | noise_parameters(state)
        parameters |= {"gain_base": float(state["gain"][0]), "gain_transient": float(state["gain"][-1])}
        return Forecast(
            parts_mw.sum(axis=1), parts_mw=dict(zip(_PARTS, parts_mw.T, strict=True)), parameters=parameters
        )


def _rows(state: State, view: View, start: int, stop: int) -> Floats:
    """The regressors of these hours. It moves the state's temperature history on to `stop`."""
    deviations_c = np.concatenate([state["last_deviations_c"], _deviations_c(state, view, start, stop)])
    state["last_deviations_c"] = deviations_c[-TEMPERATURE_LAGS:]
    calendar_rows = _CALENDAR_ROWS[view.calendar.day_type[start:stop], view.calendar.hour_of_day[start:stop]]
    return np.hstack(
        [calendar_rows, lagged(deviations_c, TEMPERATURE_LAGS)[TEMPERATURE_LAGS:], np.ones((stop - start, 1))]
    )


def _deviations_c(state: State, view: View, start: int, stop: int) -> Floats:
    """Temperature against that hour's normal, a running mean of about four weeks. An unknown one is normal."""
    deviations_c = np.zeros(stop - start)
    if (temperature_c := view.weather.mean(TEMPERATURE)) is None:
        return deviations_c
    normal_c, days = state["normal_c"], state["normal_days"]
    for index in start + np.flatnonzero(view.weather.has_temperature[start:stop]):
        hour = view.calendar.hour_of_day[index]
        days[hour] = min(days[hour] + 1, _NORMAL_DAYS)
        normal_c[hour] += (temperature_c[index] - normal_c[hour]) / days[hour]
        deviations_c[index - start] = temperature_c[index] - normal_c[hour]
    return deviations_c
