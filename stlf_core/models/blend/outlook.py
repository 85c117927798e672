"""The weather that the blend believes: stations combined, forecasts corrected, holes filled, and its uncertainty."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.climate import Climate
from stlf_core.models.blend.days import Days, extended_wall_hours
from stlf_core.models.blend.forecast_bias import ForecastBias, Track
from stlf_core.models.blend.stations import Stations
from stlf_core.series.view import View
from stlf_core.series.weather import KnownWeather
from stlf_core.variables import PHYSICAL_RANGE, TEMPERATURE, WEATHER_VARIABLES

LOOKAHEAD_HOURS = DAY_HOURS + 1  # a day's terms use all of its weather, wherever the horizon ends
_DAYS_TO_ADOPT = 14  # a variable is taken up or dropped once it has been present or absent this long
_ABSURD_DEVIATIONS = 6.0
_LEAST_ABSURD_C = 15.0
_NOWCAST_HOURS = 6.0  # how long a forecast's present error lasts
_COHERENCE = 0.85  # errors partly cancel over the hours, where a scenario holds its sign throughout


@dataclass(frozen=True)
class Scenarios:
    weather: dict[str, Floats]  # (scenario, hour): the best guess, and then any that are a typical error away from it
    distrusted: Bools  # by hour: the temperature forecast was absurd
    guessed: Bools  # by hour: the temperature comes from the climate


@dataclass(frozen=True)
class Evidence:
    """One past day."""

    present: Bools  # for each of WEATHER_VARIABLES
    tracks: dict[int, Track]  # by the place of each variable that has forecasts
    start: int


@dataclass
class Outlook:
    stations: Stations
    in_use: Bools  # for each of WEATHER_VARIABLES
    contrary_days: Ints  # for how long each has been absent though in use, or present though not
    climate: Climate  # this and the bias hold the variables in use
    bias: ForecastBias

    @classmethod
    def fit(cls, view: View, days: Days, load: Floats) -> Self:
        stations = Stations.fit(view.weather, days, load)
        present = _presence(stations, view, days)
        in_use = present[-_DAYS_TO_ADOPT:].any(axis=0) & (present.sum(axis=0) >= min(_DAYS_TO_ADOPT, len(days) / 2))
        in_use &= in_use[0]
        past = [stations.combine(v, view.weather.by_station(v))[: view.settled] for v in _names(in_use)]
        climate = Climate.fit(past, view.calendar.wall_hour[: view.settled])
        return cls(stations, in_use, np.zeros(len(in_use), int), climate, ForecastBias.empty(len(past)))

    @property
    def variables(self) -> list[str]:
        return _names(self.in_use)

    @property
    def has_changed(self) -> bool:
        return bool((self.contrary_days >= _DAYS_TO_ADOPT).any())

    def past(self, view: View) -> tuple[dict[str, Floats], Bools]:
        """The one scenario of the hours before the origin, and which of them have a real temperature."""
        weather, is_real, wall_hour = {}, np.ones(view.origin, bool), view.calendar.wall_hour
        for place, variable in enumerate(self.variables):
            given = self.stations.combine(variable, view.weather.by_station(variable))
            values = self._plausible(place, given, wall_hour, view)
            weather[variable] = self.climate.fill(place, values, np.zeros(len(values)), wall_hour)[0][None]
            if variable == TEMPERATURE:
                is_real = np.isfinite(values)
        return weather, is_real

    def evidence(self, view: View, days: Days) -> list[Evidence]:
        tracks = {place: self._track(place, view.weather) for place in range(len(self.variables))}
        tracks = {place: track for place, track in tracks.items() if np.isfinite(track.forecasts).any()}
        present = _presence(self.stations, view, days)
        return [Evidence(present[day], tracks, int(days.index[day, 0])) for day in range(len(days))]

    def learn_day(self, evidence: Evidence) -> None:
        usable = evidence.present & evidence.present[0]
        self.contrary_days = (self.contrary_days + 1) * (usable != self.in_use)
        for place, track in evidence.tracks.items():
            self.bias.learn_day(place, track, evidence.start)

    def ahead(self, view: View) -> Scenarios:
        known = view.weather.extended(LOOKAHEAD_HOURS)
        wall_hour = extended_wall_hours(view, LOOKAHEAD_HOURS)
        guesses, errors = [], []
        distrusted = guessed = np.zeros(len(wall_hour), bool)
        for place, variable in enumerate(self.variables):
            given = self.stations.combine(variable, known.by_station(variable))
            values, error = self._plausible(place, given, wall_hour, view), np.zeros(len(given))
            if variable == TEMPERATURE:
                guessed = np.isnan(values)
                distrusted = guessed & np.isfinite(given)
            if known.is_forecast and np.isfinite(values[view.origin :]).any():
                values, error = self._corrected(place, values, wall_hour, known, view.origin)
            guess, error = self.climate.fill(place, values, error, wall_hour)
            error[: view.origin - DAY_HOURS] = 0  # the load has shown what older weather did
            guesses.append(guess)
            errors.append(error)
        signs = _signs(len(guesses)) if np.any(errors) else np.zeros((len(guesses), 1))
        weather = {
            variable: guess + _COHERENCE * sign[:, None] * error
            for variable, guess, sign, error in zip(self.variables, guesses, signs, errors, strict=True)
        }
        return Scenarios(weather, distrusted, guessed)

    def _plausible(self, place: int, values: Floats, wall_hour: Ints, view: View) -> Floats:
        """Without absurd forecasts. Observations have been through the prefilter."""
        variable = self.variables[place]
        low, high = PHYSICAL_RANGE[variable]
        values = np.where((values >= low) & (values <= high), values, np.nan)
        if variable == TEMPERATURE and view.weather.is_forecast:
            observed, past = np.full((2, len(values)), np.nan)
            observed[: view.origin] = self.stations.combine(variable, view.weather.observations(variable))
            past[: view.origin] = values[: view.origin]
            limit = max(_ABSURD_DEVIATIONS * self.climate.deviations[place], _LEAST_ABSURD_C)
            values[np.isnan(observed) & (np.abs(values - self.climate.lately(place, past, wall_hour)) > limit)] = np.nan
        return values

    def _corrected(
        self, place: int, values: Floats, wall_hour: Ints, known: KnownWeather, origin: int
    ) -> tuple[Floats, Floats]:
        """Forecasts less their bias, from the last observation on, and joined up with it; and their errors."""
        variable, unit = self.variables[place], self.climate.deviations[place]
        track = self._track(place, known)
        observed = np.flatnonzero(np.isfinite(track.observed))
        start = max(observed[-1] + 1, origin - 2 * DAY_HOURS) if len(observed) else origin
        lead_day = np.concatenate([np.zeros(origin - start, int), known.lead_days(variable).max(axis=0)])
        past = np.where(np.arange(len(values)) < start, values, np.nan)
        unaided = self.climate.fill(place, past, np.zeros(len(past)), wall_hour)[0][start:]
        day = wall_hour[start:] // DAY_HOURS
        forecast, deviation = self.bias.correct(place, track, start, values[start:] / unit, lead_day, day)
        lasting = np.exp(-np.arange(1, len(forecast) + 1) / _NOWCAST_HOURS)
        forecast = unit * forecast + lasting * np.nan_to_num(unaided[0] - unit * forecast[0])
        error = unit * deviation * np.sqrt(1 - lasting**2)
        return np.concatenate([values[:start], forecast]), np.concatenate([np.zeros(start), error])

    def _track(self, place: int, known: KnownWeather) -> Track:
        variable, unit = self.variables[place], self.climate.deviations[place]
        tables = known.past_forecasts(variable), known.observations(variable)
        return Track(*(self.stations.combine(variable, table) / unit for table in tables))


def _names(in_use: Bools) -> list[str]:
    return [variable for variable, used in zip(WEATHER_VARIABLES, in_use, strict=True) if used]


def _presence(stations: Stations, view: View, days: Days) -> Bools:
    """(day, variable): whether a station that counts gave it."""
    counted = stations.weights > 0
    known = [np.isfinite(view.weather.by_station(variable)[counted]).any(axis=0) for variable in WEATHER_VARIABLES]
    return np.array(known)[:, days.index].sum(axis=-1).T > 0


def _signs(variables: int) -> Floats:
    """(variable, scenario): none, and then a Hadamard design, in which the variables' effects add in squares."""
    signs = np.ones((1, 1))
    while len(signs) <= variables:
        signs = np.block([[signs, signs], [signs, -signs]])
    return np.column_stack([np.zeros(variables), signs[1 : variables + 1]])


def scenario_errors(outcomes: Floats) -> Floats:
    """From outcomes by scenario, independent parts of the error, which add in squares."""
    return (outcomes[1:] - outcomes[0]) / np.sqrt(max(len(outcomes) - 1, 1))
