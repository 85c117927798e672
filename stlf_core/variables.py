"""The quantities that stlf stores. Each name carries its unit."""

from typing import Literal

Kind = Literal["load", "weather", "weather-forecast", "input", "load-forecast"]

LOAD = "load_mw"
TEMPERATURE = "temperature_c"
DEW_POINT = "dew_point_c"
HUMIDITY = "humidity_pct"
WIND = "wind_kmh"
CLOUD = "cloud_pct"
RADIATION = "radiation_wm2"

WEATHER_VARIABLES = (TEMPERATURE, DEW_POINT, HUMIDITY, WIND, CLOUD, RADIATION)

# Users name their own inputs and providers. As variables, model names and parts, those names carry a prefix.
INPUT, EXTERNAL = "input:", "external:"
FORECAST_HEADER = "forecast_mw"  # of an outside forecast, in a tidy file
ALL_SERIES = "*"  # the name under which an input is stored for every series

# Just outside the records for surface weather, with room for sensor error.
PHYSICAL_RANGE = {
    TEMPERATURE: (-70.0, 60.0),
    DEW_POINT: (-80.0, 40.0),
    HUMIDITY: (0.0, 105.0),
    WIND: (0.0, 300.0),
    CLOUD: (0.0, 100.0),
    RADIATION: (-20.0, 1600.0),
}


def header_of(variable: str) -> str:
    """Its column in a tidy file."""
    return FORECAST_HEADER if variable.startswith(EXTERNAL) else variable.removeprefix(INPUT)
