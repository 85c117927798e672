"""What the first fit settles for good: the scale, and the terms that come from the calendar and the weather."""

from dataclasses import dataclass
from typing import Self
from zlib import crc32

import numpy as np

from stlf_core.arrays import Floats
from stlf_core.models.blend.calendar_terms import CalendarTerms
from stlf_core.models.blend.days import Days
from stlf_core.models.blend.scale import Scale
from stlf_core.models.blend.weather_terms import WeatherTerms

_LONGEST_LIFE_DAYS = 365


@dataclass
class Layout:
    """The terms run: the level, the kind of day, the weather."""

    calendar_start: int
    weather_start: int
    size: int


@dataclass
class Design:
    scale: Scale
    calendar: CalendarTerms
    weather: WeatherTerms
    layout: Layout
    expiry_day: int

    @classmethod
    def fit(cls, scale: Scale, weather: dict[str, Floats], days: Days) -> Self:
        calendar = CalendarTerms.fit(days.calendar)
        weather_terms = WeatherTerms.fit(weather, days, calendar.years(days.calendar))
        sizes = [calendar.level(days.calendar), calendar.day_kind(days.calendar), weather_terms.components]
        layout = Layout(*np.cumsum([table.shape[1] for table in sizes]).tolist())
        life_days = _life_days(scale.from_mw(days.load_mw))
        return cls(scale, calendar, weather_terms, layout, calendar.fitted_day + 1 + life_days)

    def terms(self, weather: dict[str, Floats], days: Days) -> Floats:
        """(scenario, day, hour, term)"""
        by_hour = self.weather.of(weather, days, self.calendar.years(days.calendar))
        by_day = np.hstack([self.calendar.level(days.calendar), self.calendar.day_kind(days.calendar)])[:, None]
        return np.concatenate([np.broadcast_to(by_day, (*by_hour.shape[:-1], by_day.shape[-1])), by_hour], axis=-1)


def _life_days(load: Floats) -> int:
    """Until the history has doubled, or a year; and up to a quarter more, so that a fleet's refits are spread out."""
    share = crc32((100 * load[-1]).round().astype(np.int64).tobytes()) / 2**32
    return round(min(len(load), _LONGEST_LIFE_DAYS) * (1 + share / 4))
