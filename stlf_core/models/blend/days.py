"""A view as a table of local days by 24 wall-clock hours, which is how the blend works."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import DAY_HOURS
from stlf_core.series.view import View

HOURS = np.arange(DAY_HOURS)
HOURS_APART = np.abs(HOURS[:, None] - HOURS)


@dataclass(frozen=True)
class Days:
    """An hour that the clock skips takes the place of the next, and one that it repeats counts once."""

    index: Ints  # (day, hour): the place in the view, which the last day may overrun
    exists: Bools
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

    @property
    def clock_free_index(self) -> Ints:
        """The 24 hours from each day's start. Unlike `index`, it is the same wherever the view ends."""
        return self.index[:, :1] + HOURS


def extended_wall_hours(view: View, hours: int) -> Ints:
    return np.concatenate([view.calendar.wall_hour, view.calendar.wall_hour[-1] + 1 + np.arange(hours)])


def first_unsettled_day(view: View) -> int:
    """The blend learns whole days, each once the 24 hours from its start, and all of its own, are settled."""
    day = view.calendar.day
    return int(min(day[view.settled], day[max(view.settled - DAY_HOURS, 0)] + 1))
