"""The design of the regressions, which the first fit settles: the transform of load, and the matrix of features."""

from dataclasses import dataclass, replace
from typing import Annotated, Self
from zlib import crc32

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.models.blend.calendar_features import CalendarFeatures
from stlf_core.models.blend.days import DayGrid
from stlf_core.models.blend.weather_features import WeatherFeatures
from stlf_core.models.state_format import StoredAs

_Q05_TO_Q95_SDS = 3.3  # of a Gaussian; gives a standard deviation that outliers do not move
_LEAST_SHARE_OF_SD, _LEAST_SHARE_OF_MEDIAN = 1 / 4, 1 / 1000  # floors under it, for load that is mostly flat
_KNEE_SDS = 2  # so that a net load that swings through zero is hardly bent
_LONGEST_LIFE_DAYS = 365  # knots, stations and holidays are chosen again at least yearly
_LIFE_JITTER = 0.25  # a design lasts up to this share longer, so that a fleet's refits are spread out


@dataclass
class LoadTransform:
    """A standardised square root, linear below the knee. Load in blend is on this scale unless its name ends in _mw."""

    knee_mw: float
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def fit(cls, load_mw: Floats) -> Self:
        low, median, high = np.quantile(load_mw, (0.05, 0.5, 0.95))
        floor_mw = max(_LEAST_SHARE_OF_SD * load_mw.std(), _LEAST_SHARE_OF_MEDIAN * abs(median))
        sd_mw = max((high - low) / _Q05_TO_Q95_SDS, floor_mw) or 1.0
        root = cls(_KNEE_SDS * sd_mw)
        centre, above = root.from_mw(np.array([median, median + sd_mw]))
        return cls(root.knee_mw, centre, above - centre)

    @property
    def mw_per_unit(self) -> float:
        """The slope of `to_mw` at the median load."""
        return self.knee_mw * self.spread * max((self.centre + 1) / 2, 1)

    def from_mw(self, load_mw: Floats) -> Floats:
        ratio = load_mw / self.knee_mw
        root = np.where(ratio > 1, 2 * np.sqrt(np.abs(ratio)) - 1, ratio)
        return (root - self.centre) / self.spread

    def to_mw(self, load: Floats) -> Floats:
        root = load * self.spread + self.centre
        return self.knee_mw * np.where(root > 1, (root + 1) ** 2 / 4, root)


@dataclass
class Layout:
    """Where the groups lie among the base regression's features: level, calendar, weather. Lags follow at `size`.

    The features of the user's inputs, if any, end the calendar's group, and those of solar end the weather's.
    """

    calendar_start: int
    weather_start: int
    size: int


@dataclass
class Design:
    transform: Annotated[LoadTransform, StoredAs("scale.")]
    calendar: CalendarFeatures
    weather: WeatherFeatures
    layout: Layout
    expiry_day: int  # from then on, blend asks to be fitted afresh

    @classmethod
    def fit(cls, transform: LoadTransform, weather: dict[str, Floats], days: DayGrid) -> Self:
        calendar = CalendarFeatures.fit(days.calendar)
        weather_features = WeatherFeatures.fit(weather, days, calendar.trend_years(days.calendar))
        groups = calendar.level(days.calendar), calendar.day_type(days.calendar), weather_features.component_means
        layout = Layout(*np.cumsum([len(group) for group in groups]).tolist())
        life_days = _life_days(transform.from_mw(days.load_mw))
        return cls(transform, calendar, weather_features, layout, calendar.fitted_day + 1 + life_days)

    def make_room_for_inputs(self, features: int) -> None:
        self.layout = replace(
            self.layout, weather_start=self.layout.weather_start + features, size=self.layout.size + features
        )

    def make_room_for_solar(self, features: int) -> None:
        self.layout = replace(self.layout, size=self.layout.size + features)

    def matrix(
        self, weather: dict[str, Floats], days: DayGrid, inputs: Floats | float = 0.0, solar: Floats | float = 0.0
    ) -> Floats:
        """(scenario, day, hour, feature): the base regression's features, times their prior standard deviations."""
        by_hour = self.weather.reduced(weather, days, self.calendar.trend_years(days.calendar))
        daily = self.calendar.level(days.calendar) + self.calendar.day_type(days.calendar)
        by_day = (np.array([feature.values for feature in daily]).T * [feature.prior_sd for feature in daily])[:, None]
        matrix = np.empty((*by_hour.shape[:-1], self.layout.size))
        weather_start, solar_start = self.layout.weather_start, self.layout.weather_start + by_hour.shape[-1]
        matrix[..., : len(daily)], matrix[..., len(daily) : weather_start] = by_day, inputs
        matrix[..., weather_start:solar_start], matrix[..., solar_start:] = by_hour, solar
        return matrix


def _life_days(load: Floats) -> int:
    """Until the history has doubled, or a year. The jitter is a hash of the last day, so it is repeatable."""
    share = crc32((100 * load[-1]).round().astype(np.int64).tobytes()) / 2**32
    return round(min(len(load), _LONGEST_LIFE_DAYS) * (1 + _LIFE_JITTER * share))
