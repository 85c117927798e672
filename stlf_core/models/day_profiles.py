"""What the day-type methods share: readings to learn from, mean daily profiles, and the weekly refit's date."""

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.clock import DAY_HOURS
from stlf_core.series.view import View


def readings_mw(view: View, start: int, stop: int) -> Floats:
    """NaN where the load is a replacement."""
    return np.where(view.trusted[start:stop], view.load_mw[start:stop], np.nan)


def typical_mw(load_mw: Floats) -> float:
    """A positive size for the load, by which constants are made free of scale."""
    return float(np.abs(load_mw).mean()) or 1.0


def day_type_profiles(view: View, start: int, stop: int) -> Floats:
    """(day type, hour of day): the mean trusted load. A type that is absent takes the nearest one that is not."""
    day_type, hour_of_day = view.calendar.day_type[start:stop], view.calendar.hour_of_day[start:stop]
    load_mw, trusted = view.load_mw[start:stop], view.trusted[start:stop]

    def mean_by_hour(chosen: np.ndarray, otherwise: Floats | float) -> Floats:
        count = np.bincount(hour_of_day[chosen], minlength=DAY_HOURS)
        total = np.bincount(hour_of_day[chosen], load_mw[chosen], minlength=DAY_HOURS)
        return np.where(count > 0, total / np.maximum(count, 1), otherwise)

    profiles = np.tile(mean_by_hour(np.ones_like(trusted), load_mw.mean()), (len(DayType), 1))
    for kind in DayType:
        nearest = DayType.SUNDAY if kind == DayType.HOLIDAY else DayType.WEEKDAY
        profiles[kind] = mean_by_hour(trusted & (day_type == kind), profiles[nearest])
    return profiles


def week_starts(view: View, start: int, stop: int) -> Ints:
    """The hours from `start` to `stop` that begin a Monday."""
    start = max(start, 1)
    weekday = view.calendar.weekday[start - 1 : max(start, stop)]
    return start + np.flatnonzero(weekday[1:] - weekday[:-1] == -6)


def numbered(name: str, values: Floats, first: int = 1) -> dict[str, float]:
    """Forecast parameters name_1, name_2, and so on."""
    return {f"{name}_{number}": value for number, value in enumerate(values.tolist(), first)}
