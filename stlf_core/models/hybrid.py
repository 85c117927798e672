"""Persaud (1991), Model C: Model B's harmonics, and the deviation of temperature at lags 0 to 3."""

from dataclasses import dataclass

from stlf_core.arrays import Floats
from stlf_core.models.features import lagged
from stlf_core.models.harmonic import Harmonic
from stlf_core.models.window_regression import TEMPERATURE_LAGS
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

TEMPERATURE_FEATURES = [f"temperature_lag_{lag}" for lag in range(TEMPERATURE_LAGS + 1)]


@dataclass(frozen=True)
class Hybrid(Harmonic):
    uses_weather = True

    def weather_features(self, view: View) -> tuple[list[str], Floats]:
        if (temperature_c := view.weather.mean(TEMPERATURE)) is None:
            return super().weather_features(view)
        return TEMPERATURE_FEATURES, lagged(temperature_c, TEMPERATURE_LAGS)
