"""The weather that the regressions are given: stations combined, forecasts corrected, gaps filled, and scenarios."""

from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from typing import Annotated, Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.days import DayGrid, extended_wall_hours
from stlf_core.models.blend.weather_bias import ForecastBias, ForecastHistory
from stlf_core.models.blend.weather_climatology import Climatology
from stlf_core.models.blend.weather_stations import Stations
from stlf_core.models.state_format import StoredAs
from stlf_core.series.view import View
from stlf_core.series.weather import KnownWeather
from stlf_core.variables import PHYSICAL_RANGE, TEMPERATURE, WEATHER_VARIABLES

_LOOKAHEAD_HOURS = DAY_HOURS + 1  # a day's features use all of its weather, wherever the horizon ends
_DAYS_TO_ADOPT = 14  # a variable is taken up or dropped once it has been present or absent this long
_IMPLAUSIBLE_SDS, _IMPLAUSIBLE_C = 6.0, 15.0  # a temperature forecast further than both from the recent norm is ignored
_LONGEST_OBSERVATION_DELAY_HOURS = 2 * DAY_HOURS  # forecasts that stand in for late observations are corrected too
_NOWCAST_HOURS = 6.0  # the time constant with which a forecast's present error fades
_COHERENCE = 0.85  # real errors partly cancel over the hours, whereas a scenario holds its sign throughout


@dataclass(frozen=True)
class PastWeather:
    values: dict[str, Floats]  # by variable: (one scenario, hour before the origin), with no gaps
    has_temperature: Bools  # by hour: it is not from climatology


@dataclass(frozen=True)
class Scenarios:
    values: dict[str, Floats]  # by variable: (scenario, hour). The best estimate, then any a standard error away
    implausible: Bools  # by hour: the temperature forecast was ignored
    from_climatology: Bools  # by hour: there was no usable temperature


@dataclass
class WeatherInputs:
    """In the methods, `row` is a variable's place in `variables`, and so in the climatology and the bias."""

    stations: Stations
    in_use: Bools  # for each of WEATHER_VARIABLES
    days_changed: Annotated[Ints, StoredAs("contrary_days")]  # days absent though in use, or present though not
    climatology: Annotated[Climatology, StoredAs("climate.")]
    bias: ForecastBias

    @classmethod
    def fit(cls, view: View, days: DayGrid, load: Floats) -> Self:
        stations = Stations.fit(view.weather, days, load)
        present = stations.presence(view.weather, days)
        in_use = present[-_DAYS_TO_ADOPT:].any(axis=0) & (present.sum(axis=0) >= min(_DAYS_TO_ADOPT, len(days) / 2))
        in_use = _with_temperature(in_use)
        variables = compress(WEATHER_VARIABLES, in_use)
        past = [stations.combine(name, view.weather.by_station(name))[: view.settled] for name in variables]
        climatology = Climatology.fit(past, view.calendar.wall_hour[: view.settled])
        return cls(stations, in_use, np.zeros(len(in_use), int), climatology, ForecastBias.start(len(past)))

    @property
    def variables(self) -> list[str]:
        return list(compress(WEATHER_VARIABLES, self.in_use))

    @property
    def variables_have_changed(self) -> bool:
        return bool((self.days_changed >= _DAYS_TO_ADOPT).any())

    def forecast_histories(self, known: KnownWeather) -> dict[int, ForecastHistory]:
        """By row, for the variables that have had forecasts."""
        histories = {row: self._forecast_history(row, known) for row in range(len(self.variables))}
        return {row: history for row, history in histories.items() if np.isfinite(history.forecasts).any()}

    def learn_day(self, present: Bools, histories: dict[int, ForecastHistory], start: int) -> None:
        """The day that starts at index `start`. `present` says which of WEATHER_VARIABLES it had."""
        self.days_changed = (self.days_changed + 1) * (_with_temperature(present) != self.in_use)
        for row, history in histories.items():
            self.bias.learn_day(row, history, start)

    def past(self, view: View) -> PastWeather:
        weather, has_temperature, wall_hour = {}, np.ones(view.origin, bool), view.calendar.wall_hour
        for row, variable in enumerate(self.variables):
            given = self.stations.combine(variable, view.weather.by_station(variable))
            values = self._plausible(row, given, wall_hour, view)
            weather[variable] = self.climatology.fill(row, values, np.zeros(len(values)), wall_hour)[0][None]
            if variable == TEMPERATURE:
                has_temperature = np.isfinite(values)
        return PastWeather(weather, has_temperature)

    def scenarios(self, view: View) -> Scenarios:
        """The weather of the whole view and a day beyond it, as known at the origin."""
        known, wall_hour = view.weather.extended(_LOOKAHEAD_HOURS), extended_wall_hours(view, _LOOKAHEAD_HOURS)
        estimates, errors = [], []
        implausible = from_climatology = np.zeros(len(wall_hour), bool)
        for row, variable in enumerate(self.variables):
            given = self.stations.combine(variable, known.by_station(variable))
            values, error = self._plausible(row, given, wall_hour, view), np.zeros(len(given))
            if variable == TEMPERATURE:
                from_climatology = np.isnan(values)
                implausible = from_climatology & np.isfinite(given)
            uncorrected = values
            if known.is_forecast and np.isfinite(values[view.origin :]).any():
                values, error = self._corrected(row, values, wall_hour, known, view.origin)
            estimate, error = self.climatology.fill(row, values, error, wall_hour)
            error[: view.origin - DAY_HOURS] = 0  # the load has shown what older weather did
            estimates.append(
                known.in_scenario(variable, estimate, uncorrected, partial(self.stations.combine, variable))
            )
            errors.append(error)
        signs = _scenario_signs(len(estimates)) if np.any(errors) else np.zeros((len(estimates), 1))
        weather = {
            variable: estimate + _COHERENCE * sign[:, None] * error
            for variable, estimate, sign, error in zip(self.variables, estimates, signs, errors, strict=True)
        }
        return Scenarios(weather, implausible, from_climatology)

    def _plausible(self, row: int, values: Floats, wall_hour: Ints, view: View) -> Floats:
        """With NaN for implausible forecasts. Observations have been through the prefilter."""
        variable = self.variables[row]
        low, high = PHYSICAL_RANGE[variable]
        values = np.where((values >= low) & (values <= high), values, np.nan)
        if variable == TEMPERATURE and view.weather.is_forecast:
            observed, past = np.full((2, len(values)), np.nan)
            observed[: view.origin] = self.stations.combine(variable, view.weather.observations(variable))
            past[: view.origin] = values[: view.origin]
            limit = max(_IMPLAUSIBLE_SDS * self.climatology.deviations[row], _IMPLAUSIBLE_C)
            distance = np.abs(values - self.climatology.recent_norm(row, past, wall_hour))
            values[np.isnan(observed) & (distance > limit)] = np.nan
        return values

    def _corrected(
        self, row: int, values: Floats, wall_hour: Ints, known: KnownWeather, origin: int
    ) -> tuple[Floats, Floats]:
        """Forecasts less their bias, joined smoothly to the last observation; and their standard errors."""
        history, unit = self._forecast_history(row, known), self.climatology.deviations[row]
        observed = np.flatnonzero(np.isfinite(history.observed))
        start = max(observed[-1] + 1, origin - _LONGEST_OBSERVATION_DELAY_HOURS) if len(observed) else origin
        lead_day = np.concatenate([np.zeros(origin - start, int), known.lead_days(self.variables[row]).max(axis=0)])
        past = np.append(values[:start], np.nan)
        nowcast = self.climatology.fill(row, past, np.zeros(len(past)), wall_hour[: len(past)])[0][start]
        day = wall_hour[start:] // DAY_HOURS
        forecast, deviation = self.bias.correct(row, history, start, values[start:] / unit, lead_day, day)
        lasting = np.exp(-np.arange(1, len(forecast) + 1) / _NOWCAST_HOURS)
        forecast = unit * forecast + lasting * np.nan_to_num(nowcast - unit * forecast[0])
        error = unit * deviation * np.sqrt(1 - lasting**2)
        return np.concatenate([values[:start], forecast]), np.concatenate([np.zeros(start), error])

    def _forecast_history(self, row: int, known: KnownWeather) -> ForecastHistory:
        variable, unit = self.variables[row], self.climatology.deviations[row]
        tables = known.past_forecasts(variable), known.observations(variable)
        return ForecastHistory(*(self.stations.combine(variable, table) / unit for table in tables))


def _with_temperature(variables: Bools) -> Bools:
    """The other variables are of use only beside temperature."""
    return variables & variables[WEATHER_VARIABLES.index(TEMPERATURE)]


@cache
def _scenario_signs(variables: int) -> Floats:
    """(variable, scenario): zero, and then a Hadamard design, in which the variables' effects add in squares."""
    signs = np.ones((1, 1))
    while len(signs) <= variables:
        signs = np.block([[signs, signs], [signs, -signs]])
    return np.column_stack([np.zeros(variables), signs[1 : variables + 1]])


def scenario_errors(outcomes: Floats) -> Floats:
    """From outcomes (scenario, ...), independent components of the error, which add in squares."""
    return (outcomes[1:] - outcomes[0]) / np.sqrt(max(len(outcomes) - 1, 1))


def mean_absolute(errors: Floats) -> Floats:
    """The mean absolute value of a Gaussian that has these `scenario_errors`."""
    return np.sqrt(2 / np.pi * (errors**2).sum(axis=0))
