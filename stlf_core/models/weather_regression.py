"""Persaud (1991), Model A: for each hour of the day, a regression on the weather of recent like days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.models.base import Forecast, State
from stlf_core.models.weather_terms import COMFORT_C, humidity_factor, wind_cooling_factor
from stlf_core.models.window_regression import (
    TEMPERATURE_LAGS,
    Window,
    WindowRegression,
    lagged,
    near_range,
    newest_readings,
)
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

# The terms, most needed first: a short window keeps only as many as it has pairs of readings.
_FIRST_DAY, _DEVIATION, _SQUARE, _LAGS, _CUBE = 0, 1, 2, slice(3, 6), 6
_FACTOR_LAGS = 2
_TERMS = _CUBE + 2 + _FACTOR_LAGS
_READINGS_PER_TERM = 2
# The terms nearly repeat one another. A mix of them that varies less than this (1 is a lone term) is left out.
_FAINTEST_MIX = 0.2
_CONSTANT_BELOW = 1e-9


@dataclass(frozen=True)
class WeatherRegression(WindowRegression):
    working_days: Annotated[int, Field(ge=2, le=55)] = 20
    days_off: Annotated[int, Field(ge=2, le=24)] = 12

    uses_weather = True

    def predict(self, state: State, view: View) -> Forecast:
        inputs = _Inputs(view)
        is_off, hours = view.calendar.is_day_off[view.origin :], view.calendar.hour_of_day[view.origin :]
        base_mw, weather_mw, forecast_mw = np.empty((3, view.horizon_hours))
        slopes = np.empty((view.horizon_hours, _TERMS))
        for off in np.unique(is_off):
            likeness = (view.calendar.is_day_off == off).astype(np.int64)
            like_days = newest_readings(view, likeness, self.days_off if off else self.working_days)
            sizes = np.bincount(like_days.hour_of_day)[hours]
            for size in np.unique(sizes[is_off == off]):  # windows of one size are worked on together
                ahead = np.flatnonzero((is_off == off) & (sizes == size))
                wanted, own = np.unique(hours[ahead], return_inverse=True)
                windows = [like_days.at(hour) for hour in wanted]
                index = np.column_stack([window.index for window in windows])
                normal_mw, by_window = self._regress(inputs.terms(index, index), view, windows)
                expected, slopes[ahead] = inputs.terms(index[:, own], view.origin + ahead), by_window[own]
                effects_mw = expected * slopes[ahead]
                base_mw[ahead] = normal_mw[own] + effects_mw[:, _FIRST_DAY]
                weather_mw[ahead] = effects_mw[:, _DEVIATION:].sum(axis=1)
                forecast_mw[ahead] = near_range(base_mw[ahead] + weather_mw[ahead], view.load_mw[index[:, own]])
        parameters: dict[str, float] = {}
        for hour, first in zip(*np.unique(hours, return_index=True), strict=True):
            parameters |= _describe(hour, base_mw[first], slopes[first])
        parts_mw = {"base": base_mw, "weather": weather_mw, "range_guard": forecast_mw - (base_mw + weather_mw)}
        return Forecast(forecast_mw, parts_mw=parts_mw, parameters=parameters)

    def _regress(self, terms: Floats, view: View, windows: Sequence[Window]) -> tuple[Floats, Floats]:
        """From (reading, window, term), each window's intercept and slopes.

        A term that is constant, or that the window cannot afford, gets no slope.
        """
        readings = len(terms)
        mean, spread = terms.mean(axis=0), terms.std(axis=0)
        varies = spread > _CONSTANT_BELOW
        scale = (varies & (varies.cumsum(axis=1) <= readings // _READINGS_PER_TERM)) / np.where(varies, spread, 1)
        standard = ((terms - mean) * scale).swapaxes(0, 1)
        variances, all_mixes = np.linalg.eigh(standard.mT @ standard / readings)
        intercepts, slopes = np.empty(len(windows)), np.empty(mean.shape)
        for place, window in enumerate(windows):
            mixes = all_mixes[place][:, variances[place] > _FAINTEST_MIX**2]
            fit = self.fit(np.column_stack([np.ones(readings), standard[place] @ mixes]), view, window, periodic=False)
            intercepts[place], slopes[place] = fit[0], mixes @ fit[1:] * scale[place]
        return intercepts - np.vecdot(mean, slopes), slopes


class _Inputs:
    """Every hour's inputs. An absent one is zero throughout, which drops its terms."""

    def __init__(self, view: View) -> None:
        def with_lags(values: Floats | None, lags: int) -> Floats:
            return lagged(np.zeros(view.stop) if values is None else values, lags)

        # Monday mornings differ from other working days, and Saturdays from other days off.
        self.is_first_day = np.isin(view.calendar.day_type, (DayType.MONDAY, DayType.SATURDAY))
        self.temperature_c = with_lags(view.weather.mean(TEMPERATURE), TEMPERATURE_LAGS)
        self.wind_cooling = with_lags(wind_cooling_factor(view.weather), _FACTOR_LAGS)
        self.humidity = with_lags(humidity_factor(view.weather), _FACTOR_LAGS)

    def terms(self, windows: Ints, hours: Ints) -> Floats:
        """(..., window, term) for hours (..., window). Weather counts from its mean over (reading, window)."""
        is_cold = self.temperature_c[windows, 0].mean(axis=0)[:, None] < COMFORT_C

        def weather_at(index: Ints) -> Floats:
            factor = np.where(is_cold, self.wind_cooling[index], self.humidity[index])
            return np.concatenate([self.temperature_c[index], factor], axis=-1)

        seen = weather_at(windows)
        weather = near_range(weather_at(hours), seen) - seen.mean(axis=0)
        now, lags, factor = np.split(weather, (1, 1 + TEMPERATURE_LAGS), axis=-1)
        # A cubic says nothing beyond the temperatures that it was fitted to, so only the linear terms go further.
        curved = near_range(now, (seen - seen.mean(axis=0))[..., :1], margin=0)
        return np.concatenate([self.is_first_day[hours, None], now, curved**2, lags, curved**3, factor], axis=-1)


def _describe(hour: int, base_mw: float, slopes: Floats) -> dict[str, float]:
    return {
        f"hour_{hour:02}_base": float(base_mw),
        f"hour_{hour:02}_temperature": float(slopes[_DEVIATION] + slopes[_LAGS].sum()),
        f"hour_{hour:02}_temperature_squared": float(slopes[_SQUARE]),
        f"hour_{hour:02}_temperature_cubed": float(slopes[_CUBE]),
    }
