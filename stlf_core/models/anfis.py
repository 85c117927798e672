"""Paaso and Liao, method C: a neuro-fuzzy network on recent load and temperature, retrained each week."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.fuzzy_network import FuzzyNetwork
from stlf_core.models.base import Forecast, Model
from stlf_core.models.features import day_type_profiles, temperature_or_nan_c, typical_mw, week_starts
from stlf_core.models.state_format import StoredAs
from stlf_core.series.view import View

INPUT_NAMES = ("load_average", "load_yesterday", "temperature", "temperature_yesterday", "temperature_average")
AVERAGE_DAYS = 5
TRAINING_HOURS = 52 * WEEK_HOURS
_LAG_HOURS = (AVERAGE_DAYS + 1) * DAY_HOURS  # a day to spare, for clock changes
_RIDGE = 0.2  # on the rules' coefficients
_LEAST_LOAD_SCALE_SHARE, _LEAST_TEMPERATURE_SCALE_C = 1e-3, 1.0  # floors for inputs that barely vary
_MARGIN = 0.5  # how far, in standard deviations, an input may go beyond those that the network was trained on


@dataclass(frozen=True)
class AnfisState:
    network: Annotated[FuzzyNetwork, StoredAs("")]
    type_mw: Floats  # (day type, hour of day): the mean difference from a working day
    centre: Floats  # (input, 1), as are the rest: a standardised input is (input - centre) / scale
    scale: Annotated[Floats, StoredAs("spread")]
    lowest: Floats  # standardised inputs are clipped to this range
    highest: Floats


@dataclass(frozen=True)
class Anfis(Model):
    epochs: Annotated[int, Field(ge=0, le=1000)] = 8

    state_type = AnfisState
    uses_weather = True
    min_history_hours = 3 * WEEK_HOURS
    history_hours = lookback_hours = TRAINING_HOURS + _LAG_HOURS

    def learn(self, state: AnfisState | None, view: View) -> AnfisState:
        if state is None:
            return self._trained(view, view.settled)
        # Training starts afresh, so after a long stop only the last Monday counts.
        mondays = week_starts(view, view.learned, view.settled)
        if len(mondays) and view.trusted[_LAG_HOURS : mondays[-1]][-TRAINING_HOURS:].sum() >= WEEK_HOURS:
            return self._trained(view, mondays[-1])
        return state

    def predict(self, state: AnfisState, view: View) -> Forecast:
        type_mw = state.type_mw[view.calendar.day_type, view.calendar.hour_of_day]
        working_day_mw = np.concatenate([view.load_mw, np.zeros(view.horizon_hours)]) - type_mw
        temperature_c, average_mw = temperature_or_nan_c(view), np.empty(view.stop)
        # A day's forecasts are the next day's lags. The shortest day has 23 hours.
        for first in range(view.origin, view.stop, DAY_HOURS - 1):
            hours = np.arange(first, min(first + DAY_HOURS - 1, view.stop))
            inputs = _inputs(view, working_day_mw, temperature_c, hours)
            standard = np.nan_to_num((inputs - state.centre) / state.scale).clip(state.lowest, state.highest)
            average_mw[hours] = inputs[0]
            working_day_mw[hours] = inputs[0] + state.scale[1] * state.network.output(standard)
        ahead = slice(view.origin, view.stop)
        parts_mw = {
            "moving_average": average_mw[ahead],
            "calendar": type_mw[ahead],
            "network": working_day_mw[ahead] - average_mw[ahead],
        }
        return Forecast(
            working_day_mw[ahead] + type_mw[ahead], parts_mw=parts_mw, parameters=_bell_parameters(state.network)
        )

    def _trained(self, view: View, stop: int) -> AnfisState:
        start = max(_LAG_HOURS, stop - TRAINING_HOURS)
        profiles_mw = day_type_profiles(view, start - _LAG_HOURS, stop)
        type_mw = profiles_mw - profiles_mw[DayType.WEEKDAY]
        working_day_mw = view.load_mw - type_mw[view.calendar.day_type, view.calendar.hour_of_day][: view.origin]
        hours = start + np.flatnonzero(view.trusted[start:stop])
        temperature_c, with_weather = temperature_or_nan_c(view), hours[view.weather.has_temperature[hours]]
        if len(with_weather) >= WEEK_HOURS:
            hours = with_weather
        else:
            temperature_c = np.full(view.stop, np.nan)
        inputs = _inputs(view, working_day_mw, temperature_c, hours)
        centre = np.nan_to_num(inputs.mean(axis=1, keepdims=True))
        least_mw = _LEAST_LOAD_SCALE_SHARE * typical_mw(view.load_mw[start:stop])
        least_scale = np.array([[least_mw if "load" in name else _LEAST_TEMPERATURE_SCALE_C] for name in INPUT_NAMES])
        scale = np.fmax(inputs.std(axis=1, keepdims=True), least_scale)
        standard = np.nan_to_num((inputs - centre) / scale)
        network = FuzzyNetwork.trained(standard, (working_day_mw[hours] - inputs[0]) / scale[1], self.epochs, _RIDGE)
        lowest, highest = standard.min(axis=1, keepdims=True), standard.max(axis=1, keepdims=True)
        return AnfisState(network, type_mw, centre, scale, lowest - _MARGIN, highest + _MARGIN)


def _inputs(view: View, load_mw: Floats, temperature_c: Floats, hours: Ints) -> Floats:
    """(input, hour), in the order of INPUT_NAMES. Yesterday's load is its departure from the average."""
    earlier = view.calendar.days_before(hours, np.arange(1, AVERAGE_DAYS + 1)[:, None])
    average_mw = load_mw[earlier].mean(axis=0)
    by_day_c = temperature_c[earlier]
    return np.stack(
        [average_mw, load_mw[earlier[0]] - average_mw, temperature_c[hours], by_day_c[0], by_day_c.mean(axis=0)]
    )


def _bell_parameters(network: FuzzyNetwork) -> dict[str, float]:
    """The bell functions, in standard deviations of their inputs."""
    functions = [f"{name}_{side}" for name in INPUT_NAMES for side in ("low", "high")]
    values = {
        "width": np.exp(network.premises[0]),
        "exponent": np.exp(network.premises[1]),
        "centre": network.premises[2],
    }
    return {f"{name}_{key}": float(row[i]) for key, row in values.items() for i, name in enumerate(functions)}
