"""Behera, Panigrahi and Pati (2011): trend curves of the daily peak and minimum, with a recent shape between them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.growth_curve import fit_growth
from stlf_core.models.base import Forecast, Model, State
from stlf_core.models.day_profiles import day_type_profiles
from stlf_core.models.weather_terms import COMFORT_C
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

YEAR_DAYS = 365.25
EXTREMES = ("peak", "minimum")
_MOST_DAYS = int(5 * YEAR_DAYS)
_SHAPE_HOURS = 3 * WEEK_HOURS
_RECENT_DAYS = 14
_RATES = np.linspace(-1, 1, 21)  # a year
_HEATING_BELOW_C, _COOLING_ABOVE_C = (5.0, 15.0), (18.0, 24.0)

# The columns of the design, by the part of the forecast that they make up, each with its ridge. On a short history
# the ridge leaves the trend and the season flat.
_TERMS = {
    "trend": {"level_mw": 1e-9, "slope_mw_a_year": 1.0},
    "season": {"sine_mw": 2.0, "cosine_mw": 2.0},
    "calendar": {f"{day_type.name.lower()}_mw": 0.05 for day_type in DayType if day_type},
    "weather": {
        **{f"below_{limit:.0f}c_mw_a_degree": 10.0 for limit in _HEATING_BELOW_C},
        **{f"above_{limit:.0f}c_mw_a_degree": 10.0 for limit in _COOLING_ABOVE_C},
    },
}
_NAMES = [name for terms in _TERMS.values() for name in terms]
_YEARS = _NAMES.index("slope_mw_a_year")  # the column of time, with today at zero
_PENALTY = np.array([*(ridge for terms in _TERMS.values() for ridge in terms.values()), 1.0])
_PART_STARTS = np.cumsum([0, *map(len, _TERMS.values())])[:-1]


@dataclass(frozen=True)
class PeakTrend(Model):
    # The forecast starts from the curve's recent errors, each day's weighing this share of the next day's.
    anchor_memory: Annotated[float, Field(ge=0, le=1)] = 0.8

    uses_weather = True
    min_history_hours = 2 * WEEK_HOURS
    history_hours = _MOST_DAYS * DAY_HOURS
    lookback_hours = _SHAPE_HOURS

    def learn(self, state: State | None, view: View) -> State:
        return _with_days(state, view, view.settled)

    def predict(self, state: State, view: View) -> Forecast:
        days, peak_share = _with_days(state, view, view.origin), _peak_share(view)
        parts_mw = np.zeros((len(_TERMS) + 1, view.horizon_hours))
        parameters: dict[str, float] = {}
        for extreme, share in zip(EXTREMES, (peak_share, 1 - peak_share), strict=True):
            extreme_parts_mw, constants = self._extrapolate(days, extreme, view)
            parts_mw += share * extreme_parts_mw
            parameters |= {f"{extreme}_{name}": value for name, value in constants.items()}
        named_mw = dict(zip((*_TERMS, "recent"), parts_mw, strict=True))
        return Forecast(parts_mw.sum(axis=0), parts_mw=named_mw, parameters=parameters)

    def _extrapolate(self, days: State, extreme: str, view: View) -> tuple[Floats, dict[str, float]]:
        """(part, target hour) of that hour's daily peak or minimum, and the fitted constants."""
        is_trusted, today = days[f"{extreme}_is_trusted"], days["day"][-1]
        kept = is_trusted if is_trusted.any() else ~is_trusted
        day, day_type, load_mw, past_c = (
            days[key][kept] for key in ("day", "day_type", f"{extreme}_mw", f"{extreme}_c")
        )
        has_weather = np.isfinite(past_c)
        usual_c = past_c[has_weather][-_RECENT_DAYS:].mean() if has_weather.any() else COMFORT_C

        past = _design(day, today, day_type, np.nan_to_num(past_c, nan=usual_c))
        rows = has_weather | (has_weather.sum() < _RECENT_DAYS)
        fit = fit_growth(past[rows], _PENALTY, past[rows, _YEARS], load_mw[rows], _RATES)
        error_mw = load_mw - past @ fit.coefficients - fit.growth(past[:, _YEARS])
        anchor_mw = float(np.average(error_mw, weights=self.anchor_memory ** (day[-1] - day)))

        ahead = slice(view.origin, view.stop)
        coming_c = np.nan_to_num(_day_long_temperature_c(view)[ahead], nan=usual_c)
        coming = _design(view.calendar.day[ahead], today, view.calendar.day_type[ahead], coming_c)
        parts_mw = np.add.reduceat(coming * fit.coefficients, _PART_STARTS, axis=1).T
        parts_mw[0] += fit.growth(coming[:, _YEARS])
        constants = dict(zip(_NAMES, fit.coefficients.tolist(), strict=True))
        constants |= {"growth_mw": fit.amplitude, "growth_rate_a_year": fit.rate, "anchor_mw": anchor_mw}
        return np.vstack([parts_mw, np.full(view.horizon_hours, anchor_mw)]), constants


def _peak_share(view: View) -> Floats:
    """Where each target hour lies between the minimum (0) and the peak (1) on recent days of its type."""
    profiles_mw = day_type_profiles(view, max(0, view.origin - _SHAPE_HOURS), view.origin)
    range_mw = np.ptp(profiles_mw, axis=1, keepdims=True)
    shapes = (profiles_mw - profiles_mw.min(axis=1, keepdims=True)) / np.where(range_mw > 0, range_mw, 1.0)
    return shapes[view.calendar.day_type[view.origin :], view.calendar.hour_of_day[view.origin :]]


def _design(day: Ints, today: int, day_type: Ints, temperature_c: Floats) -> Floats:
    angle = 2 * np.pi * day / YEAR_DAYS
    return np.column_stack(
        [
            np.ones(len(day)),
            (day - today) / YEAR_DAYS,
            np.sin(angle),
            np.cos(angle),
            np.eye(len(DayType))[day_type, 1:],
            np.maximum(np.array(_HEATING_BELOW_C) - temperature_c[:, None], 0),
            np.maximum(temperature_c[:, None] - np.array(_COOLING_ABOVE_C), 0),
        ]
    )


def _day_long_temperature_c(view: View) -> Floats:
    """The mean of the 24 hours up to each hour. Unlike a day's maximum, it needs no weather past the horizon."""
    temperature_c = view.weather.mean(TEMPERATURE)
    if temperature_c is None:
        return np.full(view.stop, np.nan)
    padded_c = np.concatenate([np.full(DAY_HOURS - 1, temperature_c[:DAY_HOURS].mean()), temperature_c])
    return np.convolve(padded_c, np.full(DAY_HOURS, 1 / DAY_HOURS), "valid")


def _with_days(days: State | None, view: View, stop: int) -> State:
    """The table of days, with the whole days that end by `stop` added."""
    calendar = view.calendar
    starts = np.flatnonzero(np.diff(calendar.day[: stop + 1], prepend=calendar.day[0] - (calendar.hour_of_day[0] == 0)))
    if days is not None:
        starts = starts[calendar.day[starts] > days["day"][-1]]
        if len(starts) < 2:
            return days
    # (day, 25): a shorter day repeats its last hour.
    hours = np.minimum(starts[:-1, None] + np.arange(DAY_HOURS + 1), starts[1:, None] - 1)
    new: State = {"day": calendar.day[starts[:-1]], "day_type": calendar.day_type[starts[:-1]]}
    temperature_c = np.where(view.weather.has_temperature, _day_long_temperature_c(view), np.nan)
    for extreme, find in zip(EXTREMES, (np.argmax, np.argmin), strict=True):
        hour = hours[np.arange(len(hours)), find(view.load_mw[hours], axis=1)]
        new[f"{extreme}_mw"], new[f"{extreme}_c"] = view.load_mw[hour], temperature_c[hour]
        new[f"{extreme}_is_trusted"] = view.trusted[hour]
    if days is None:
        return new
    return {name: np.concatenate([days[name], new[name]])[-_MOST_DAYS:] for name in days}
