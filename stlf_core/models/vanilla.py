"""Baseline: Hong's "vanilla" benchmark regression, on all history.

load = trend + month + weekday × hour + month × (T, T², T³) + hour × (T, T², T³)

The state holds the normal equations, so a new day costs one small update and one solve.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.base import Forecast, Model, State
from stlf_core.models.window_regression import near_range
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

_YEAR_HOURS = 365 * DAY_HOURS
_MONTHS = 12
_CENTRE_C, _UNIT_C = 15.0, 10.0

# How many coefficients each effect has. The main effects of hour and temperature add nothing to Hong's model, but a
# month or an hour of the week with few readings is drawn towards them.
_CALENDAR_SIZES = (1, 1, _MONTHS, DAY_HOURS, WEEK_HOURS)  # intercept, trend, month, hour, weekday × hour
_WEATHER_SIZES = (1, _MONTHS, DAY_HOURS) * 3
_STARTS = np.cumsum((0, *_CALENDAR_SIZES, *_WEATHER_SIZES))
_CALENDAR_TERMS, _ALL_TERMS = int(_STARTS[len(_CALENDAR_SIZES)]), int(_STARTS[-1])
_RIDGE = 3.0  # in readings: it matters only in the first months, and for terms that repeat one another


@dataclass(frozen=True)
class Vanilla(Model):
    uses_weather = True

    min_history_hours = 2 * WEEK_HOURS
    history_hours = 3 * _YEAR_HOURS
    lookback_hours = WEEK_HOURS

    def learn(self, state: State | None, view: View) -> State:
        """Keeps two sets of equations: "calendar" for every good hour, and "full" for those with a temperature."""
        state = dict(state or _blank_state(view.first_hour))
        hours = view.learned + np.flatnonzero(view.trusted[view.learned : view.settled])
        state["load_range_mw"] = _widened(state["load_range_mw"], view.load_mw[hours])
        _add(state, "calendar", _design(state, view, hours, None), view.load_mw[hours])
        if (temperature_c := view.weather.mean(TEMPERATURE)) is not None:
            hours = hours[view.weather.has_temperature[hours]]
            state["temperature_range_c"] = _widened(state["temperature_range_c"], temperature_c[hours])
            _add(state, "full", _design(state, view, hours, temperature_c[hours]), view.load_mw[hours])
        return state

    def predict(self, state: State, view: View) -> Forecast:
        temperature_c = view.weather.mean(TEMPERATURE)
        if temperature_c is not None and state["full_gram"][0, 0] >= self.min_history_hours / 2:
            expected_c = near_range(temperature_c[view.origin :], state["temperature_range_c"], margin=0.05)
            design, fit = _design(state, view, view.targets, expected_c), _solve(state, "full")
        else:
            design, fit = _design(state, view, view.targets, None), _solve(state, "calendar")
        is_calendar = np.arange(len(fit)) < _CALENDAR_TERMS
        calendar_mw, weather_mw = design @ (fit * is_calendar), design @ (fit * ~is_calendar)
        forecast_mw = near_range(calendar_mw + weather_mw, state["load_range_mw"])
        guard_mw = forecast_mw - (calendar_mw + weather_mw)
        return Forecast(
            forecast_mw,
            parts_mw={"calendar": calendar_mw, "weather": weather_mw, "range_guard": guard_mw},
            parameters={"trend_mw_per_year": float(fit[1]), "hours_learned": float(state["calendar_gram"][0, 0])},
        )


def _blank_state(first_hour: int) -> State:
    return {
        "first_hour": np.array(first_hour),
        "load_range_mw": np.empty(0),
        "temperature_range_c": np.empty(0),
        "calendar_gram": np.zeros((_CALENDAR_TERMS, _CALENDAR_TERMS)),
        "calendar_moment": np.zeros(_CALENDAR_TERMS),
        "full_gram": np.zeros((_ALL_TERMS, _ALL_TERMS)),
        "full_moment": np.zeros(_ALL_TERMS),
    }


def _design(state: State, view: View, hours: Ints, temperature_c: Floats | None) -> csr_array:
    """A row has one entry for each effect: its value, in the column of the hour's class."""
    calendar = view.calendar
    month = calendar.day[hours].astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % _MONTHS
    hour, everyone, ones = calendar.hour_of_day[hours], np.zeros_like(hours), np.ones(len(hours))
    years = (view.first_hour + hours - state["first_hour"]) / _YEAR_HOURS
    classes = [everyone, everyone, month, hour, calendar.weekday[hours] * DAY_HOURS + hour]
    values = [ones, years, ones, ones, ones]
    if temperature_c is not None:
        for power in (1, 2, 3):
            classes += [everyone, month, hour]
            values += [((temperature_c - _CENTRE_C) / _UNIT_C) ** power] * 3
    effects = len(classes)
    columns = np.column_stack(classes) + _STARTS[:effects]
    entries = np.column_stack(values).ravel(), columns.ravel(), effects * np.arange(len(hours) + 1)
    return csr_array(entries, shape=(len(hours), _STARTS[effects]))


def _add(state: State, name: str, design: csr_array, load_mw: Floats) -> None:
    state[f"{name}_gram"] = state[f"{name}_gram"] + (design.T @ design).toarray()
    state[f"{name}_moment"] = state[f"{name}_moment"] + load_mw @ design


def _solve(state: State, name: str) -> Floats:
    moment = state[f"{name}_moment"]
    ridge = np.where(np.arange(len(moment)) == 0, 0, _RIDGE)
    return cho_solve(cho_factor(state[f"{name}_gram"] + np.diag(ridge)), moment)


def _widened(extremes: Floats, values: Floats) -> Floats:
    both = np.concatenate([extremes, values])
    return np.array([both.min(), both.max()]) if len(both) else both
