"""Persaud (1991), Model B: daily harmonics, fitted to the same weekday of the last few weeks."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS
from stlf_core.estimators.harmonics import fourier_names, fourier_rows
from stlf_core.models.base import Forecast, NoState
from stlf_core.models.features import clip_to_range
from stlf_core.models.window_regression import WindowRegression, similar_readings
from stlf_core.series.view import View


@dataclass(frozen=True)
class Harmonic(WindowRegression):
    harmonics: Annotated[int, Field(ge=1, le=11)] = 9
    weeks: Annotated[int, Field(ge=1, le=10)] = 4

    def weather_features(self, view: View) -> tuple[list[str], Floats]:
        """Names and (hour, feature) values of regressors that enter as deviations from normal. Model B has none."""
        return [], np.empty((view.stop, 0))

    def predict(self, state: NoState, view: View) -> Forecast:
        orders = range(1, self.harmonics + 1)
        waves = fourier_rows(DAY_HOURS, orders)
        feature_names, features = self.weather_features(view)
        days = view.calendar.day[view.origin :]
        base_mw, weather_mw, forecast_mw = np.empty((3, view.horizon_hours))
        fits = []
        for day in np.unique(days):
            today = days == day
            targets = view.targets[today]
            hour_of_day = view.calendar.hour_of_day[targets]
            window = similar_readings(view, _similarity(view.calendar, targets[0]), self.weeks)
            normal = waves @ np.linalg.lstsq(waves[window.hour_of_day], features[window.index])[0]  # by hour of the day
            seen = features[window.index] - normal[window.hour_of_day]
            fits.append(self.fit(np.hstack([waves[window.hour_of_day], seen]), view, window, periodic=True))
            shape, response = np.split(fits[-1], [waves.shape[1]])
            base_mw[today] = waves[hour_of_day] @ shape
            weather_mw[today] = clip_to_range(features[targets] - normal[hour_of_day], seen) @ response
            forecast_mw[today] = clip_to_range(base_mw[today] + weather_mw[today], view.load_mw[window.index])
        parts_mw = {"base": base_mw, "range_guard": forecast_mw - (base_mw + weather_mw)}
        if feature_names:
            parts_mw["weather"] = weather_mw
        parameters = dict(zip(fourier_names(orders) + feature_names, fits[0].tolist(), strict=True))
        return Forecast(forecast_mw, parts_mw=parts_mw, parameters=parameters)


def _similarity(calendar: HourCalendar, target: int) -> Ints:
    """2 for the same weekday, 1 for another day off or working day like the target, and 0 for the rest."""
    same_kind = calendar.is_day_off == calendar.is_day_off[target]
    if calendar.day_type[target] == DayType.HOLIDAY:
        same_day = np.isin(calendar.day_type, (DayType.SUNDAY, DayType.HOLIDAY))
    else:
        same_day = same_kind & (calendar.weekday == calendar.weekday[target]) & ~calendar.is_holiday
    return (same_kind.astype(np.int64) + same_day) * (calendar.day < calendar.day[target])
