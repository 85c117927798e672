"""Weather terms that several methods share. Each is None where the view lacks one of its inputs."""

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.series.weather import KnownWeather
from stlf_core.variables import DEW_POINT, HUMIDITY, TEMPERATURE, WIND

COMFORT_C = 18.0
HUMID_HEAT_FROM_C = 25.0

# The Magnus formula over water, with the constants of Alduchov and Eskridge (1996).
_MAGNUS_B, _MAGNUS_C = 17.625, 243.04


def dew_point_from_humidity(temperature_c: Floats, humidity_pct: Floats) -> Floats:
    # Sensors report 0% and a little over 100%, where the formula has no meaning.
    vapour = np.log(np.clip(humidity_pct, 1, 100) / 100) + _MAGNUS_B * temperature_c / (_MAGNUS_C + temperature_c)
    return _MAGNUS_C * vapour / (_MAGNUS_B - vapour)


def dew_point_c(weather: KnownWeather) -> Floats | None:
    """As reported, or else derived from relative humidity."""
    if (reported := weather.mean(DEW_POINT)) is not None:
        return reported
    temperature_c, humidity_pct = weather.mean(TEMPERATURE), weather.mean(HUMIDITY)
    if temperature_c is None or humidity_pct is None:
        return None
    return dew_point_from_humidity(temperature_c, humidity_pct)


def humidity_factor(weather: KnownWeather) -> Floats | None:
    """Persaud (1991), eq. 5.6. It is zero below 25 °C."""
    temperature_c, dew_c = weather.mean(TEMPERATURE), dew_point_c(weather)
    if temperature_c is None or dew_c is None:
        return None
    return np.where(temperature_c < HUMID_HEAT_FROM_C, 0.0, 0.55 * temperature_c + 0.2 * dew_c + 5.05)


def wind_cooling_factor(weather: KnownWeather) -> Floats | None:
    """Persaud (1991), eq. 5.4."""
    temperature_c, wind_kmh = weather.mean(TEMPERATURE), weather.mean(WIND)
    if temperature_c is None or wind_kmh is None:
        return None
    return (COMFORT_C - temperature_c) * np.sqrt(np.maximum(wind_kmh, 0))
