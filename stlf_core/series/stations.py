"""The weather of a series' stations, side by side."""

from collections.abc import Mapping

import numpy as np

from stlf_core.series.cleaned import Cleaned
from stlf_core.series.weather import Vintages, Weather
from stlf_core.variables import WEATHER_VARIABLES


def weather_of_stations(
    stations: tuple[str, ...],
    observed: Mapping[tuple[str, str], Cleaned],
    forecasts: Mapping[tuple[str, str], Vintages],
    observed_stands_in: bool,
) -> Weather:
    """The mappings are keyed by variable and station, and their times count from the series' first hour."""
    all_observed, all_forecasts = {}, {}
    for variable in WEATHER_VARIABLES:
        by_station = [observed.get((variable, station)) for station in stations]
        if present := [cleaned for cleaned in by_station if cleaned is not None]:
            absent = Cleaned.as_reported(np.full(len(present[0]), np.nan))
            all_observed[variable] = Cleaned.joined([absent if c is None else c for c in by_station], np.stack)
        issued = {n: forecasts[variable, name] for n, name in enumerate(stations) if (variable, name) in forecasts}
        if issued:
            all_forecasts[variable] = _merged(issued)
    return Weather(stations, all_observed, all_forecasts, observed_stands_in)


def _merged(by_station: Mapping[int, Vintages]) -> Vintages:
    station = np.concatenate([np.full(len(vintages.value), number) for number, vintages in by_station.items()])
    target, issued, value = (
        np.concatenate([getattr(vintages, field) for vintages in by_station.values()])
        for field in ("target", "issued", "value")
    )
    order = np.lexsort((issued, target))
    return Vintages(station[order], target[order], issued[order], value[order])
