"""Feasts, which are breaks of several holidays, the days around them, and the fast of Ramadan."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import groupby

import numpy as np

from stlf_core.arrays import Bools, Ints
from stlf_core.calendars.days import Day, DayType
from stlf_core.calendars.public_holidays import is_substitute

_FAST_DAYS = 29  # Ramadan has 29 or 30
_LEAST_FEAST_HOLIDAYS = 2
_END_OF_FAST = "fitr"  # in the name of Eid al-Fitr
MARGIN_DAYS = _FAST_DAYS + 1  # on each side, for the days between to be right


class FeastDay(IntEnum):
    NONE = 0
    TWO_DAYS_BEFORE = 1
    EVE = 2
    FIRST = 3
    MIDDLE = 4
    LAST = 5
    DAY_AFTER = 6
    TWO_DAYS_AFTER = 7


_OPENING = FeastDay.TWO_DAYS_BEFORE, FeastDay.EVE, FeastDay.FIRST
_CLOSING = FeastDay.LAST, FeastDay.DAY_AFTER, FeastDay.TWO_DAYS_AFTER


def feast_days(days: Sequence[Day]) -> Ints:
    """A FeastDay for each. A feast runs from the first holiday to the last, in a break that has two or more.

    An observed day does not count towards the two. Christmas and New Year are left out, as models know their dates.
    """
    roles = np.zeros(len(days), np.int64)
    for _, run in groupby(enumerate(days), lambda item: item[1].is_weekend or item[1].day_type == DayType.HOLIDAY):
        holidays = [place for place, day in run if day.day_type == DayType.HOLIDAY and not _is_fixed_year_end(day)]
        if sum(not is_substitute(days[place].holiday_name or "") for place in holidays) >= _LEAST_FEAST_HOLIDAYS:
            first, last = holidays[0], holidays[-1]
            middle = [FeastDay.MIDDLE] * (last - first - 1)
            for place, role in enumerate([*_OPENING, *middle, *_CLOSING], first - _OPENING.index(FeastDay.FIRST)):
                if 0 <= place < len(days):
                    roles[place] = role
    return roles


def fast_days(days: Sequence[Day]) -> Bools:
    """Ramadan, where the calendar has Eid al-Fitr as a holiday."""
    is_eid = np.array([_END_OF_FAST in (day.holiday_name or "").casefold() for day in days])
    is_fast = np.zeros(len(days), bool)
    for eid in np.flatnonzero(is_eid):
        if not is_eid[max(eid - _FAST_DAYS, 0) : eid].any():
            is_fast[max(eid - _FAST_DAYS, 0) : eid] = True
    return is_fast


def _is_fixed_year_end(day: Day) -> bool:
    return not (1, 8) < (day.date.month, day.date.day) < (12, 24)
