"""Behera, Panigrahi and Pati (2011): trend curves of the daily peak and minimum, with a recent shape between them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS, WEEK_HOURS
from stlf_core.estimators.growth_curve import fit_growth
from stlf_core.models.base import Forecast, Model, sum_by_part
from stlf_core.models.features import COMFORT_C, day_type_profiles, temperature_or_nan_c
from stlf_core.models.state_format import StoredAs, from_arrays, to_arrays
from stlf_core.series.view import View

YEAR_DAYS = 365.25
_MOST_DAYS = int(5 * YEAR_DAYS)
_SHAPE_HOURS = 3 * WEEK_HOURS
_RECENT_DAYS = 14
_RATES = np.linspace(-1, 1, 21)  # the candidates for the exponential's rate, a year
_HEATING_BELOW_C, _COOLING_ABOVE_C = (5.0, 15.0), (18.0, 24.0)

# The columns of the design, by the part of the forecast that they make up, each with its ridge. On a short history
# the ridge leaves the trend and the season flat.
_FEATURES = {
    "trend": {"level_mw": 1e-9, "slope_mw_a_year": 1.0},
    "season": {"sine_mw": 2.0, "cosine_mw": 2.0},
    "calendar": {f"{day_type.name.lower()}_mw": 0.05 for day_type in DayType if day_type},
    "weather": {
        **{f"below_{limit:.0f}c_mw_a_degree": 10.0 for limit in _HEATING_BELOW_C},
        **{f"above_{limit:.0f}c_mw_a_degree": 10.0 for limit in _COOLING_ABOVE_C},
    },
}
_NAMES = [name for features in _FEATURES.values() for name in features]
_YEARS = _NAMES.index("slope_mw_a_year")  # the column of time, with today at zero
_GROWTH_RIDGE = 1.0
_PENALTY = np.array([*(ridge for features in _FEATURES.values() for ridge in features.values()), _GROWTH_RIDGE])


@dataclass(frozen=True)
class DailyExtreme:
    """The peak, or the minimum, of each day."""

    load_mw: Annotated[Floats, StoredAs("mw")]
    temperature_c: Annotated[Floats, StoredAs("c")]  # the mean of the 24 hours up to it, or NaN
    is_trusted: Bools


@dataclass(frozen=True)
class DailyHistory:
    """One entry for each whole day, for up to five years."""

    day: Ints
    day_type: Ints
    peak: Annotated[DailyExtreme, StoredAs("peak_")]
    minimum: Annotated[DailyExtreme, StoredAs("minimum_")]


@dataclass(frozen=True)
class PeakTrend(Model):
    # The forecast starts from the curve's recent errors, each day's weighing this share of the next day's.
    anchor_memory: Annotated[float, Field(ge=0, le=1)] = 0.8

    state_type = DailyHistory
    uses_weather = True
    min_history_hours = 2 * WEEK_HOURS
    history_hours = _MOST_DAYS * DAY_HOURS
    lookback_hours = _SHAPE_HOURS

    def learn(self, state: DailyHistory | None, view: View) -> DailyHistory:
        return _extended(state, view, view.settled)

    def predict(self, state: DailyHistory, view: View) -> Forecast:
        days, peak_share = _extended(state, view, view.origin), _peak_share(view)
        peak_mw, peak_constants = self._extrapolate(days, days.peak, view)
        minimum_mw, minimum_constants = self._extrapolate(days, days.minimum, view)
        parts_mw = {part: peak_share * peak_mw[part] + (1 - peak_share) * minimum_mw[part] for part in peak_mw}
        parameters = {f"peak_{name}": value for name, value in peak_constants.items()}
        parameters |= {f"minimum_{name}": value for name, value in minimum_constants.items()}
        return Forecast(np.sum(list(parts_mw.values()), axis=0), parts_mw=parts_mw, parameters=parameters)

    def _extrapolate(
        self, days: DailyHistory, extreme: DailyExtreme, view: View
    ) -> tuple[dict[str, Floats], dict[str, float]]:
        """For each target hour, its day's peak or minimum by part; and the fitted constants."""
        kept = extreme.is_trusted if extreme.is_trusted.any() else ~extreme.is_trusted
        today, day, day_type = days.day[-1], days.day[kept], days.day_type[kept]
        load_mw, past_c = extreme.load_mw[kept], extreme.temperature_c[kept]
        has_weather = np.isfinite(past_c)
        recent_c = past_c[has_weather][-_RECENT_DAYS:].mean() if has_weather.any() else COMFORT_C

        past = _design(day, today, day_type, np.nan_to_num(past_c, nan=recent_c))
        rows = has_weather | (has_weather.sum() < _RECENT_DAYS)
        fit = fit_growth(past[rows], _PENALTY, past[rows, _YEARS], load_mw[rows], _RATES)
        error_mw = load_mw - past @ fit.coefficients - fit.growth(past[:, _YEARS])
        anchor_mw = float(np.average(error_mw, weights=self.anchor_memory ** (day[-1] - day)))

        ahead = slice(view.origin, view.stop)
        coming_c = np.nan_to_num(_trailing_temperature_c(view)[ahead], nan=recent_c)
        coming = _design(view.calendar.day[ahead], today, view.calendar.day_type[ahead], coming_c)
        parts_mw = sum_by_part(coming * fit.coefficients, _FEATURES)
        parts_mw["trend"] += fit.growth(coming[:, _YEARS])
        constants = dict(zip(_NAMES, fit.coefficients.tolist(), strict=True))
        constants |= {"growth_mw": fit.amplitude, "growth_rate_a_year": fit.rate, "anchor_mw": anchor_mw}
        return parts_mw | {"recent": np.full(view.horizon_hours, anchor_mw)}, constants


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


def _trailing_temperature_c(view: View) -> Floats:
    """The mean of the 24 hours up to each hour. Unlike a day's maximum, it needs no weather past the horizon."""
    temperature_c = temperature_or_nan_c(view)
    padded_c = np.concatenate([np.full(DAY_HOURS - 1, temperature_c[:DAY_HOURS].mean()), temperature_c])
    return np.convolve(padded_c, np.full(DAY_HOURS, 1 / DAY_HOURS), "valid")


def _extended(days: DailyHistory | None, view: View, stop: int) -> DailyHistory:
    """The history, with the whole days that end by `stop` added."""
    calendar = view.calendar
    starts = np.flatnonzero(np.diff(calendar.day[: stop + 1], prepend=calendar.day[0] - (calendar.hour_of_day[0] == 0)))
    if days is not None:
        starts = starts[calendar.day[starts] > days.day[-1]]
        if len(starts) < 2:
            return days
    # (day, 25): a shorter day repeats its last hour.
    hours = np.minimum(starts[:-1, None] + np.arange(DAY_HOURS + 1), starts[1:, None] - 1)
    temperature_c = np.where(view.weather.has_temperature, _trailing_temperature_c(view), np.nan)

    def extreme_at(column: Ints) -> DailyExtreme:
        hour = hours[np.arange(len(hours)), column]
        return DailyExtreme(view.load_mw[hour], temperature_c[hour], view.trusted[hour])

    peak, minimum = extreme_at(view.load_mw[hours].argmax(axis=1)), extreme_at(view.load_mw[hours].argmin(axis=1))
    new = DailyHistory(calendar.day[starts[:-1]], calendar.day_type[starts[:-1]], peak, minimum)
    if days is None:
        return new
    old, added = to_arrays(days), to_arrays(new)
    return from_arrays(DailyHistory, {name: np.concatenate([old[name], added[name]])[-_MOST_DAYS:] for name in old})
