"""The regression's weather terms: many candidates, reduced to their principal components to bound the state."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stlf_core.arrays import Floats
from stlf_core.clock import DAY_HOURS
from stlf_core.models.blend.calendar_terms import annual_waves
from stlf_core.models.blend.days import HOURS, Days
from stlf_core.variables import CLOUD, DEW_POINT, HUMIDITY, RADIATION, TEMPERATURE, WIND

_MOST_COMPONENTS = 52
_MEMORY_HOURS = 8 * DAY_HOURS
_TIME_CONSTANTS_HOURS = np.array([2, 4, 16, 60, 240])
_SMOOTHERS = (1 - 1 / _TIME_CONSTANTS_HOURS) ** np.arange(_MEMORY_HOURS)[::-1, None]
_SMOOTHERS /= _SMOOTHERS.sum(axis=0)
_KNOT_LEVELS = (0.08, 0.25, 0.45, 0.62, 0.78, 0.92)
_COLD_KNOTS = 3  # hinges open away from the middle, so that the penalty flattens neither extreme
_FURTHEST_DEVIATIONS = 5.0
# A short or calm history must not make ordinary weather look extreme.
_LEAST_DEVIATION = {TEMPERATURE: 5.0, DEW_POINT: 3.0, HUMIDITY: 12.0, WIND: 6.0, CLOUD: 25.0, RADIATION: 100.0}


@dataclass
class WeatherTerms:
    """`weather` maps variables to values with no holes, by (scenario, hour of the view)."""

    centres: Floats  # by variable
    deviations: Floats
    knots: Floats  # of standardised temperature
    components: Floats  # (candidate, term)
    term_means: Floats

    @classmethod
    def fit(cls, weather: dict[str, Floats], days: Days, years: Floats) -> Self:
        past = {variable: values[0, days.index] for variable, values in _independent(weather).items()}
        centres = np.array([values.mean() for values in past.values()])
        deviations = np.array([max(values.std(), _LEAST_DEVIATION[variable]) for variable, values in past.items()])
        if not weather:
            return cls(centres, deviations, np.empty(0), np.empty((0, 0)), np.empty(0))
        knots = (np.quantile(past[TEMPERATURE], _KNOT_LEVELS) - centres[0]) / deviations[0]
        candidates = cls(centres, deviations, knots, np.empty((0, 0)), np.empty(0))._candidates(weather, days, years)[
            :, 0
        ]
        centred = (candidates - candidates.mean(axis=1, keepdims=True)).reshape(len(candidates), -1)
        components = np.linalg.eigh(centred @ centred.T)[1][:, -_MOST_COMPONENTS:].copy()
        return cls(centres, deviations, knots, components, candidates.mean(axis=(1, 2)) @ components)

    def of(self, weather: dict[str, Floats], days: Days, years: Floats) -> Floats:
        """(scenario, day, hour, term)"""
        if not weather:
            return np.empty((1, len(days), DAY_HOURS, 0))
        return np.tensordot(self._candidates(weather, days, years), self.components, (0, 0)) - self.term_means

    def _candidates(self, weather: dict[str, Floats], days: Days, years: Floats) -> Floats:
        """(candidate, scenario, day, hour), each multiplied by its prior standard deviation."""
        temperature, *others = (
            _Standardised((values - centre) / deviation, days)
            for values, centre, deviation in zip(
                _independent(weather).values(), self.centres, self.deviations, strict=True
            )
        )
        now, (_, hours_4, hours_16, hours_60, hours_240) = temperature.shifted(0), temperature.smooths
        day = temperature.values[:, days.clock_free_index]
        highest, lowest, mean = (f(day, axis=-1, keepdims=True) for f in (np.max, np.min, np.mean))
        swing = highest - lowest  # a stand-in for sunshine, as are the changes from hour to hour
        hot, cold = self._hot(hours_4), self._cold(hours_4)
        yesterday, last_night = temperature.shifted(-DAY_HOURS), temperature.shifted(-1 - HOURS)
        roughness = sum(np.abs(temperature.shifted(-back) - temperature.shifted(-back - 1)) for back in range(5))
        waves = [wave[:, None] for cycles in (1, 2) for wave in annual_waves(days.calendar, cycles)]
        off = days.calendar.is_day_off[:, None]

        strong = [2 * now, 2 * hours_4, 2 * hours_16, hours_60, hours_240, highest, lowest, mean]
        strong += [temperature.shifted(hours) - now for hours in (-1, 1, 2, 4, 6)]
        strong += [hinge for values in (now, hours_4, hours_16) for hinge in self._hinges(values)]
        strong += [hinge for values in (hours_60, highest, mean) for hinge in self._hinges(values)[1:]]
        strong += [f(values) for values in (yesterday, last_night) for f in (np.positive, self._hot, self._cold)]
        middling = [self._hot(mean) ** 2, roughness, roughness * hot, np.abs(now - hours_16)]
        middling += [np.maximum(3 * (temperature.shifted(2) - temperature.shifted(-1)), 0)]
        middling += [side * other for side in (hot, cold) for other in (off, swing, hours_60, *waves[:2])]
        middling += [now * wave for wave in waves]
        middling += [values * wave for values in (swing, hours_16) for wave in waves[:2]]
        weak = [side * years[:, None] for side in (hot, cold)]
        weak += [other.smooths[span] * side for other in others for span in (0, 2) for side in (1, hot, cold)]

        candidates = np.empty((len(strong) + len(middling) + len(weak), *now.shape))
        weighted = [(1.4, c) for c in strong] + [(0.9, c) for c in middling] + [(0.5, c) for c in weak]
        for row, (deviation, values) in zip(candidates, weighted, strict=True):
            np.multiply(values, deviation, out=row)
        return candidates

    def _hinges(self, values: Floats) -> list[Floats]:
        beyond = values - self.knots[:, None, None, None]
        beyond[:_COLD_KNOTS] *= -1
        return list(np.maximum(beyond, 0))

    def _hot(self, values: Floats) -> Floats:
        return np.maximum(values - self.knots[_COLD_KNOTS], 0)

    def _cold(self, values: Floats) -> Floats:
        return np.maximum(self.knots[_COLD_KNOTS - 1] - values, 0)


class _Standardised:
    """One variable, read at the hours of some days."""

    def __init__(self, values: Floats, days: Days) -> None:
        self.values = values.clip(-_FURTHEST_DEVIATIONS, _FURTHEST_DEVIATIONS)
        self._index, self._day_end = days.index, days.index[:, :1] + DAY_HOURS - 1
        padded = np.concatenate([self.values[:, :1].repeat(_MEMORY_HOURS - 1, axis=1), self.values], axis=1)
        self.smooths = np.moveaxis(sliding_window_view(padded, _MEMORY_HOURS, 1)[:, days.index] @ _SMOOTHERS, -1, 0)

    def shifted(self, hours: int | np.ndarray) -> Floats:
        """Later hours stop at the day's end, so that a day can be learned as soon as it is over."""
        return self.values[:, np.maximum(np.minimum(self._index + hours, self._day_end), 0)]


def _independent(weather: dict[str, Floats]) -> dict[str, Floats]:
    """The dew point mostly follows the temperature, so it enters as the gap between them."""
    return {**weather, DEW_POINT: weather[DEW_POINT] - weather[TEMPERATURE]} if DEW_POINT in weather else weather
