"""The grid on which blend works, local days by 24 wall-clock hours, and a feature on that grid."""

from dataclasses import dataclass
from functools import cache
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS
from stlf_core.series.view import View

WEEK_DAYS = 7
YEAR_DAYS = 365.25
HOURS = np.arange(DAY_HOURS)
HOURS_APART = np.abs(HOURS[:, None] - HOURS)


class Feature(NamedTuple):
    """A named column of the regressions. It enters multiplied by `prior_sd`, so one ridge penalty serves them all."""

    name: str
    values: np.ndarray
    prior_sd: float  # how large its coefficient is expected to be, relative to the others


@dataclass(frozen=True)
class DayGrid:
    """Arrays by (day, hour). An hour that the clock skips points at the next; one that it repeats counts once."""

    index: Ints  # into the view's arrays, which the last day may overrun
    exists: Bools  # False where the clock skips the hour
    seen: Bools  # it has a trusted reading
    load_mw: Floats  # meaningful where seen
    calendar: HourCalendar  # one entry a day

    @classmethod
    def of(cls, view: View, first_day: int, stop_day: int) -> Self:
        wall_hour = extended_wall_hours(view, DAY_HOURS)
        wanted = DAY_HOURS * np.arange(first_day, stop_day)[:, None] + HOURS
        index = np.searchsorted(wall_hour, wanted)
        exists = wall_hour[index] == wanted
        past = np.minimum(index, view.origin - 1)
        calendar = HourCalendar(*(values[index[:, 0]] for values in vars(view.calendar).values()))
        return cls(index, exists, exists & (index < view.origin) & view.trusted[past], view.load_mw[past], calendar)

    def __len__(self) -> int:
        return len(self.index)


def extended_wall_hours(view: View, hours: int) -> Ints:
    return np.concatenate([view.calendar.wall_hour, view.calendar.wall_hour[-1] + 1 + np.arange(hours)])


def first_unsettled_day(view: View) -> int:
    """Blend learns whole days, each once its own hours, and the 24 from its start, are settled."""
    day = view.calendar.day
    return int(min(day[view.settled], day[max(view.settled - DAY_HOURS, 0)] + 1))


def annual_harmonics(days: HourCalendar, *cycles_a_year: int) -> dict[str, Floats]:
    return {name: wave[days.day_of_year] for cycles in cycles_a_year for name, wave in _waves(cycles).items()}


@cache
def _waves(cycles: int) -> dict[str, Floats]:
    """By the day of the year."""
    angle = 2 * np.pi * cycles * np.arange(ceil(YEAR_DAYS) + 1) / YEAR_DAYS
    return {f"annual_{wave.__name__}_{cycles}": wave(angle) for wave in (np.sin, np.cos)}


def interactions(prior_sd: float, left: dict[str, np.ndarray], right: dict[str, np.ndarray]) -> list[Feature]:
    """Each product of one from the left and one from the right, named `left*right`."""
    return [Feature(f"{one}*{other}", left[one] * right[other], prior_sd) for one in left for other in right]
