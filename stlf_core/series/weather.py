"""All the weather of a series' stations, and the part of it that was known at an origin."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS, WEEK_HOURS, Clock
from stlf_core.quality.cleaned import Cleaned, Flag
from stlf_core.series.scenario import Scenario
from stlf_core.series.sun import Location
from stlf_core.variables import TEMPERATURE, WEATHER_VARIABLES

LEAD_DAYS = 8  # older forecasts share the last band
_LONGEST_FORECAST_STEP_HOURS = 6


@dataclass(frozen=True)
class Vintages:
    """Every forecast of one variable, sorted by target and then by issue. Times index the series' hours."""

    station: Ints
    target: Ints
    issued: Floats  # fractional, since forecasts are not issued on the hour
    value: Floats

    @cached_property
    def lead_day(self) -> Ints:
        return np.minimum((self.target - self.issued) // DAY_HOURS, LEAD_DAYS - 1).astype(np.int64)

    def newest(self, stations: int, origin: int, stop: int) -> tuple[Floats, Ints]:
        """The newest forecast issued by the origin for each hour up to `stop`, and its lead in whole days."""
        # Reach past the end, so that the horizon does not change how a three-hourly forecast is interpolated.
        hours = stop - origin + _LONGEST_FORECAST_STEP_HOURS
        low, high = np.searchsorted(self.target, (origin, origin + hours))
        rows = low + np.flatnonzero(self.issued[low:high] <= origin)
        value, lead_day = np.full((stations, hours), np.nan), np.zeros((stations, hours), np.int64)
        place = self.station[rows], self.target[rows] - origin
        value[place], lead_day[place] = self.value[rows], self.lead_day[rows]
        for station in range(stations):
            _bridge_steps(value[station], lead_day[station])
        return value[:, : stop - origin], lead_day[:, : stop - origin]

    def by_lead_day(self, stations: int, start: int, stop: int) -> Floats:
        """(station, lead day, hour): the newest forecast made that many whole days before each hour began."""
        low, high = np.searchsorted(self.target, (start, stop))
        rows = low + np.flatnonzero(self.lead_day[low:high] >= 0)
        table = np.full((stations, LEAD_DAYS, stop - start), np.nan)
        table[self.station[rows], self.lead_day[rows], self.target[rows] - start] = self.value[rows]
        return table


@dataclass(frozen=True)
class Weather:
    stations: tuple[str, ...] = ()
    observed: dict[str, Cleaned] = field(default_factory=dict)  # by variable: (station, hour)
    forecasts: dict[str, Vintages] = field(default_factory=dict)
    observed_stands_in: bool = False  # hand out the real weather of future hours, as benchmarks do
    scenario: Scenario | None = None  # for `stlf what-if`
    location: Location | None = None  # of the series, for the sun's position

    def at(self, coordinates: tuple[float, float] | None, clock: Clock) -> "Weather":
        return replace(self, location=Location(*coordinates, clock.phase_s)) if coordinates else self


class KnownWeather:
    """The weather of a view's hours: observed before the origin, and the newest forecast from it on.

    Work is done on first use, so a model that ignores the weather pays nothing.
    """

    def __init__(self, weather: Weather, start: int, origin: int, stop: int) -> None:
        self.__weather = weather
        self.__start, self.__origin, self.__stop = start, origin, stop
        self.__by_station: dict[str, Floats] = {}
        self.stations, self.location = weather.stations, weather.location
        self.is_forecast = not weather.observed_stands_in

    def extended(self, hours: int) -> "KnownWeather":
        """What was known at the same origin, reaching further ahead."""
        return KnownWeather(self.__weather, self.__start, self.__origin, self.__stop + hours)

    def earlier(self, start: int, origin: int, stop: int) -> "KnownWeather":
        """Some of the view's hours, as they were known at an origin no later than its own."""
        origin = min(self.__start + origin, self.__origin)
        weather = replace(self.__weather, scenario=None) if self.__weather.scenario else self.__weather
        return KnownWeather(weather, self.__start + start, origin, self.__start + stop)

    def by_station(self, variable: str) -> Floats:
        """(station, hour), NaN where unknown. A past hour with no observation takes its last forecast."""
        if variable not in self.__by_station:
            self.__by_station[variable] = np.concatenate([self.__past(variable), self.__future(variable)], axis=1)
        return self.__by_station[variable]

    def mean(self, variable: str) -> Floats | None:
        """The mean of the stations with no holes, or None where the view has no value of this variable.

        A hole takes the mean of that hour of the day over the week before it.
        """
        values = self.by_station(variable)
        known = np.isfinite(values)
        if not known.any():
            return None
        mean = _mean_of_known(values)
        return self.in_scenario(variable, mean if known.all() else fill_from_recent_days(mean), mean, _mean_of_known)

    def in_scenario(
        self, variable: str, expected: Floats, forecast: Floats, combine: Callable[[Floats], Floats]
    ) -> Floats:
        """The values that a model expects, moved by the user's scenario if there is one. See `Scenario.applied`."""
        if not (scenario := self.__weather.scenario):
            return expected
        origin = self.__origin - self.__start
        by_station = dict(zip(self.stations, self.by_station(variable)[:, origin:], strict=True))
        future = scenario.applied(variable, expected[origin:], forecast[origin:], by_station, combine)
        return np.concatenate([expected[:origin], future])

    @property
    def has_temperature(self) -> Bools:
        """For each hour, whether any station has a temperature."""
        return np.isfinite(self.by_station(TEMPERATURE)).sum(axis=0) > 0

    def past_forecasts(self, variable: str) -> Floats:
        """(station, lead day, past hour): what had been forecast, for learning its errors. NaN where nothing."""
        if not self.is_forecast or variable not in self.__weather.forecasts:
            return np.full((len(self.stations), LEAD_DAYS, self.__origin - self.__start), np.nan)
        return self.__weather.forecasts[variable].by_lead_day(len(self.stations), self.__start, self.__origin)

    def lead_days(self, variable: str) -> Ints:
        """(station, future hour): the band of `past_forecasts` in which each forecast value falls."""
        if not self.is_forecast or variable not in self.__weather.forecasts:
            return np.zeros((len(self.stations), self.__stop - self.__origin), np.int64)
        return self.__weather.forecasts[variable].newest(len(self.stations), self.__origin, self.__stop)[1]

    def observations(self, variable: str) -> Floats:
        """(station, past hour): readings that the prefilter left alone, and NaN for the rest."""
        value, flag = self.__cleaned(variable)
        return np.where(flag == Flag.NONE, value, np.nan)

    def __cleaned(self, variable: str) -> tuple[Floats, np.ndarray]:
        if variable in self.__weather.observed:
            return self.__weather.observed[variable].as_known(self.__start, self.__origin)
        shape = len(self.stations), self.__origin - self.__start
        return np.full(shape, np.nan), np.full(shape, Flag.GAP)

    def __past(self, variable: str) -> Floats:
        value, flag = self.__cleaned(variable)
        if variable in self.__weather.forecasts and flag.any():
            for forecast in self.past_forecasts(variable).swapaxes(0, 1)[::-1]:
                np.copyto(value, forecast, where=(flag != Flag.NONE) & np.isfinite(forecast))
        return value

    def __future(self, variable: str) -> Floats:
        if self.is_forecast and variable in self.__weather.forecasts:
            return self.__weather.forecasts[variable].newest(len(self.stations), self.__origin, self.__stop)[0]
        future = np.full((len(self.stations), self.__stop - self.__origin), np.nan)
        if not self.is_forecast and variable in self.__weather.observed:
            observed = self.__weather.observed[variable].value[:, self.__origin : self.__stop]
            future[:, : observed.shape[1]] = observed
        return future


def _mean_of_known(by_station: Floats) -> Floats:
    known = np.isfinite(by_station)
    if known.all():
        return by_station.mean(axis=0)
    with np.errstate(invalid="ignore"):
        return np.where(known, by_station, 0).sum(axis=0) / known.sum(axis=0)


def fill_from_recent_days(values: Floats) -> Floats:
    """Fill each run of NaN with the mean daily shape of the week before it, or after it at the very start."""
    filled = values.copy()
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        source = np.arange(max(0, start - WEEK_HOURS), start) if start else np.arange(stop, len(values))[:WEEK_HOURS]
        source = source[np.isfinite(filled[source])]
        if len(source):
            count = np.bincount(source % DAY_HOURS, minlength=DAY_HOURS)
            total = np.bincount(source % DAY_HOURS, filled[source], minlength=DAY_HOURS)
            shape = np.where(count > 0, total / np.maximum(count, 1), filled[source].mean())
            filled[start:stop] = shape[np.arange(start, stop) % DAY_HOURS]
    return filled


def _bridge_steps(value: Floats, lead_day: Ints) -> None:
    """Interpolate, in place, between the values of a forecast that comes every few hours."""
    known, holes = np.flatnonzero(np.isfinite(value)), np.flatnonzero(np.isnan(value))
    if len(known) == 0:
        return
    holes = holes[holes < known[-1]]
    after = np.searchsorted(known, holes)
    step = known[after] - np.where(after > 0, known[after - 1], -1)
    holes, after = holes[step <= _LONGEST_FORECAST_STEP_HOURS], after[step <= _LONGEST_FORECAST_STEP_HOURS]
    value[holes], lead_day[holes] = np.interp(holes, known, value[known]), lead_day[known[after]]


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
