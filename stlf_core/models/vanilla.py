"""Baseline: Hong's "vanilla" benchmark regression, on all history.

load = trend + month + weekday × hour + month × (T, T², T³) + hour × (T, T², T³)

The state holds the normal equations, so a new day costs one small update and one solve.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from stlf_core.arrays import Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.models.base import Forecast, Model
from stlf_core.models.features import clip_to_range
from stlf_core.models.state_format import StoredAs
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
_CALENDAR_COLUMNS, _ALL_COLUMNS = int(_STARTS[len(_CALENDAR_SIZES)]), int(_STARTS[-1])
_RIDGE = 3.0  # in readings: it matters only in the first months, and for collinear features
_TEMPERATURE_MARGIN = 0.05  # how far the cubic may extrapolate, as a share of the range that it was fitted on


@dataclass(frozen=True)
class NormalEquations:
    gram: Floats  # X'X, whose first entry counts the readings
    moment: Floats  # X'y

    @classmethod
    def empty(cls, size: int) -> Self:
        return cls(np.zeros((size, size)), np.zeros(size))

    def extended(self, design: csr_array, load_mw: Floats) -> Self:
        return type(self)(self.gram + (design.T @ design).toarray(), self.moment + load_mw @ design)

    def solve(self) -> Floats:
        ridge = np.where(np.arange(len(self.moment)) == 0, 0, _RIDGE)
        return cho_solve(cho_factor(self.gram + np.diag(ridge)), self.moment)


@dataclass
class VanillaState:
    first_hour: int  # where the trend is zero
    calendar: Annotated[NormalEquations, StoredAs("calendar_")]  # without temperature, on every trusted hour
    full: Annotated[NormalEquations, StoredAs("full_")]  # on the hours that have a temperature
    load_range_mw: Floats  # the lowest and highest, or empty
    temperature_range_c: Floats


@dataclass(frozen=True)
class Vanilla(Model):
    state_type = VanillaState
    uses_weather = True
    min_history_hours = 2 * WEEK_HOURS
    history_hours = 3 * _YEAR_HOURS
    lookback_hours = WEEK_HOURS

    def learn(self, state: VanillaState | None, view: View) -> VanillaState:
        state = replace(state) if state else _blank_state(view.first_hour)
        hours = view.learned + np.flatnonzero(view.trusted[view.learned : view.settled])
        state.load_range_mw = _widened(state.load_range_mw, view.load_mw[hours])
        state.calendar = state.calendar.extended(_design(state, view, hours, None), view.load_mw[hours])
        if (temperature_c := view.weather.mean(TEMPERATURE)) is not None:
            hours = hours[view.weather.has_temperature[hours]]
            state.temperature_range_c = _widened(state.temperature_range_c, temperature_c[hours])
            state.full = state.full.extended(_design(state, view, hours, temperature_c[hours]), view.load_mw[hours])
        return state

    def predict(self, state: VanillaState, view: View) -> Forecast:
        temperature_c = view.weather.mean(TEMPERATURE)
        if temperature_c is not None and state.full.gram[0, 0] >= self.min_history_hours / 2:
            expected_c = clip_to_range(temperature_c[view.origin :], state.temperature_range_c, _TEMPERATURE_MARGIN)
            design, fit = _design(state, view, view.targets, expected_c), state.full.solve()
        else:
            design, fit = _design(state, view, view.targets, None), state.calendar.solve()
        is_calendar = np.arange(len(fit)) < _CALENDAR_COLUMNS
        calendar_mw, weather_mw = design @ (fit * is_calendar), design @ (fit * ~is_calendar)
        forecast_mw = clip_to_range(calendar_mw + weather_mw, state.load_range_mw)
        guard_mw = forecast_mw - (calendar_mw + weather_mw)
        return Forecast(
            forecast_mw,
            parts_mw={"calendar": calendar_mw, "weather": weather_mw, "range_guard": guard_mw},
            parameters={"trend_mw_per_year": float(fit[1]), "hours_learned": float(state.calendar.gram[0, 0])},
        )


def _blank_state(first_hour: int) -> VanillaState:
    calendar, full = NormalEquations.empty(_CALENDAR_COLUMNS), NormalEquations.empty(_ALL_COLUMNS)
    return VanillaState(first_hour, calendar, full, np.empty(0), np.empty(0))


def _design(state: VanillaState, view: View, hours: Ints, temperature_c: Floats | None) -> csr_array:
    """A row has one entry for each effect: its value, in the column of the hour's class."""
    calendar = view.calendar
    month = calendar.day[hours].astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % _MONTHS
    hour, one_class, ones = calendar.hour_of_day[hours], np.zeros_like(hours), np.ones(len(hours))
    years = (view.first_hour + hours - state.first_hour) / _YEAR_HOURS
    classes = [one_class, one_class, month, hour, calendar.weekday[hours] * DAY_HOURS + hour]
    values = [ones, years, ones, ones, ones]
    if temperature_c is not None:
        for power in (1, 2, 3):
            classes += [one_class, month, hour]
            values += [((temperature_c - _CENTRE_C) / _UNIT_C) ** power] * 3
    effects = len(classes)
    columns = np.column_stack(classes) + _STARTS[:effects]
    entries = np.column_stack(values).ravel(), columns.ravel(), effects * np.arange(len(hours) + 1)
    return csr_array(entries, shape=(len(hours), _STARTS[effects]))


def _widened(extremes: Floats, values: Floats) -> Floats:
    both = np.concatenate([extremes, values])
    return np.array([both.min(), both.max()]) if len(both) else both
