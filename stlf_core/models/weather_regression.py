"""Persaud (1991), Model A: for each hour of the day, a regression on the weather of recent similar days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.models.base import Forecast, NoState
from stlf_core.models.features import COMFORT_C, clip_to_range, humidity_factor, lagged, wind_cooling_factor
from stlf_core.models.window_regression import (
    TEMPERATURE_LAGS,
    Window,
    WindowRegression,
    similar_readings,
)
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

# The features' columns, most important first. A short window keeps only the first few. After the cube come the wind
# or humidity factor and its lags.
_FIRST_DAY, _DEVIATION, _SQUARE, _LAGS, _CUBE = 0, 1, 2, slice(3, 6), 6
_FACTOR_LAGS = 2
_FEATURES = _CUBE + 2 + _FACTOR_LAGS
_READINGS_PER_FEATURE = 2
# The features are nearly collinear, so principal components with a smaller standard deviation than this are dropped.
_LEAST_COMPONENT_DEVIATION = 0.2
_CONSTANT_BELOW = 1e-9


@dataclass(frozen=True)
class WeatherRegression(WindowRegression):
    working_days: Annotated[int, Field(ge=2, le=55)] = 20
    days_off: Annotated[int, Field(ge=2, le=24)] = 12

    uses_weather = True

    def predict(self, state: NoState, view: View) -> Forecast:
        inputs = _Inputs(view)
        is_off, hours = view.calendar.is_day_off[view.origin :], view.calendar.hour_of_day[view.origin :]
        base_mw, weather_mw, forecast_mw = np.empty((3, view.horizon_hours))
        slopes = np.empty((view.horizon_hours, _FEATURES))
        for off in np.unique(is_off):
            similarity = (view.calendar.is_day_off == off).astype(np.int64)
            similar_days = similar_readings(view, similarity, self.days_off if off else self.working_days)
            sizes = np.bincount(similar_days.hour_of_day)[hours]
            for size in np.unique(sizes[is_off == off]):  # windows of one size are worked on together
                ahead = np.flatnonzero((is_off == off) & (sizes == size))
                wanted, own = np.unique(hours[ahead], return_inverse=True)
                windows = [similar_days.at(hour) for hour in wanted]
                index = np.column_stack([window.index for window in windows])
                normal_mw, by_window = self._regress(inputs.features(index, index), view, windows)
                expected, slopes[ahead] = inputs.features(index[:, own], view.origin + ahead), by_window[own]
                effects_mw = expected * slopes[ahead]
                base_mw[ahead] = normal_mw[own] + effects_mw[:, _FIRST_DAY]
                weather_mw[ahead] = effects_mw[:, _DEVIATION:].sum(axis=1)
                forecast_mw[ahead] = clip_to_range(base_mw[ahead] + weather_mw[ahead], view.load_mw[index[:, own]])
        parameters: dict[str, float] = {}
        for hour, first in zip(*np.unique(hours, return_index=True), strict=True):
            parameters |= _hour_parameters(hour, base_mw[first], slopes[first])
        parts_mw = {"base": base_mw, "weather": weather_mw, "range_guard": forecast_mw - (base_mw + weather_mw)}
        return Forecast(forecast_mw, parts_mw=parts_mw, parameters=parameters)

    def _regress(self, features: Floats, view: View, windows: Sequence[Window]) -> tuple[Floats, Floats]:
        """From (reading, window, feature), each window's intercept and slopes.

        The regression is on principal components. A constant feature, or one too many for the window, gets no slope.
        """
        readings = len(features)
        mean, deviation = features.mean(axis=0), features.std(axis=0)
        varies = deviation > _CONSTANT_BELOW
        scale = (varies & (varies.cumsum(axis=1) <= readings // _READINGS_PER_FEATURE)) / np.where(varies, deviation, 1)
        standard = ((features - mean) * scale).swapaxes(0, 1)
        variances, all_components = np.linalg.eigh(standard.mT @ standard / readings)
        intercepts, slopes = np.empty(len(windows)), np.empty(mean.shape)
        for number, window in enumerate(windows):
            components = all_components[number][:, variances[number] > _LEAST_COMPONENT_DEVIATION**2]
            fit = self.fit(
                np.column_stack([np.ones(readings), standard[number] @ components]), view, window, periodic=False
            )
            intercepts[number], slopes[number] = fit[0], components @ fit[1:] * scale[number]
        return intercepts - np.vecdot(mean, slopes), slopes


class _Inputs:
    """Every hour's inputs. An absent one is zero throughout, which drops its features."""

    def __init__(self, view: View) -> None:
        def with_lags(values: Floats | None, lags: int) -> Floats:
            return lagged(np.zeros(view.stop) if values is None else values, lags)

        # Monday mornings differ from other working days, and Saturdays from other days off.
        self.is_first_day = np.isin(view.calendar.day_type, (DayType.MONDAY, DayType.SATURDAY))
        self.temperature_c = with_lags(view.weather.mean(TEMPERATURE), TEMPERATURE_LAGS)
        self.wind_cooling = with_lags(wind_cooling_factor(view.weather), _FACTOR_LAGS)
        self.humidity = with_lags(humidity_factor(view.weather), _FACTOR_LAGS)

    def features(self, windows: Ints, hours: Ints) -> Floats:
        """(..., window, feature) for `hours` (..., window). Weather is centred on its mean over `windows`."""
        is_cold = self.temperature_c[windows, 0].mean(axis=0)[:, None] < COMFORT_C

        def weather_at(index: Ints) -> Floats:
            factor = np.where(is_cold, self.wind_cooling[index], self.humidity[index])
            return np.concatenate([self.temperature_c[index], factor], axis=-1)

        seen = weather_at(windows)
        weather = clip_to_range(weather_at(hours), seen) - seen.mean(axis=0)
        now, lags, factor = np.split(weather, (1, 1 + TEMPERATURE_LAGS), axis=-1)
        # A cubic extrapolates badly, so only the linear features may leave the fitted range of temperatures.
        curved = clip_to_range(now, (seen - seen.mean(axis=0))[..., :1], margin=0)
        return np.concatenate([self.is_first_day[hours, None], now, curved**2, lags, curved**3, factor], axis=-1)


def _hour_parameters(hour: int, base_mw: float, slopes: Floats) -> dict[str, float]:
    return {
        f"hour_{hour:02}_base": float(base_mw),
        f"hour_{hour:02}_temperature": float(slopes[_DEVIATION] + slopes[_LAGS].sum()),
        f"hour_{hour:02}_temperature_squared": float(slopes[_SQUARE]),
        f"hour_{hour:02}_temperature_cubed": float(slopes[_CUBE]),
    }
