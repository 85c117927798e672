"""Persaud (1991), Model C: Model B's harmonics, and the deviation of temperature at lags 0 to 3."""

from dataclasses import dataclass

from stlf_core.arrays import Floats
from stlf_core.models.harmonic import Harmonic
from stlf_core.models.window_regression import TEMPERATURE_LAGS, lagged
from stlf_core.series.view import View
from stlf_core.variables import TEMPERATURE

TEMPERATURE_TERMS = [f"temperature_lag_{lag}" for lag in range(TEMPERATURE_LAGS + 1)]


@dataclass(frozen=True)
class Hybrid(Harmonic):
    uses_weather = True

    def weather_terms(self, view: View) -> tuple[list[str], Floats]:
        if (temperature_c := view.weather.mean(TEMPERATURE)) is None:
            return super().weather_terms(view)
        return TEMPERATURE_TERMS, lagged(temperature_c, TEMPERATURE_LAGS)
