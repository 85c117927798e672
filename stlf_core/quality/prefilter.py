"""The bad-data prefilter: flags outliers and meter faults, and imputes a value for each."""

from dataclasses import fields

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.calendars.hours import HourCalendar
from stlf_core.clock import WEEK_HOURS
from stlf_core.quality.cleaned import Cleaned
from stlf_core.quality.screening.hours import HOUR, Hours, Limits
from stlf_core.quality.screening.loop import screen
from stlf_core.variables import DEW_POINT, LOAD, PHYSICAL_RANGE, TEMPERATURE

# Verdicts depend on no more than this many earlier hours: three weeks of errors, each from four weeks of similar days.
LOOKBACK_HOURS = 8 * WEEK_HOURS

_LOAD_LIMITS = Limits(
    is_load=True,
    is_checked=True,
    lone_jump=0.14,
    paired_jump=0.09,
    shift_hours=36,
    shortest_stuck_hours=3,
    surely_stuck_hours=48,
    longest_fill_hours=np.inf,
    lowest=-np.inf,
    highest=np.inf,
)
_WEATHER_LIMITS = Limits(
    is_load=False,
    is_checked=True,
    lone_jump=12.0,  # a cool change can bring 11 °C in an hour
    paired_jump=5.0,
    shift_hours=12,
    shortest_stuck_hours=5,
    surely_stuck_hours=14,
    longest_fill_hours=6.0,
    lowest=-np.inf,
    highest=np.inf,
)
_VERDICT_FIELDS = [field.name for field in fields(Cleaned)]


def prefilter(
    variable: str,
    reported: Floats,
    calendar: HourCalendar,
    *,
    incomplete: Bools | None = None,
    excluded: Bools | None = None,
    accepted: Bools | None = None,
    settled: Cleaned | None = None,
) -> Cleaned:
    """Clean consecutive hours of one variable.

    `incomplete` hours lack some finer intervals. An operator has marked `excluded` hours as unrepresentative, and
    vouched for `accepted` ones. `settled` holds final verdicts on the first hours, which are returned unchanged: given
    LOOKBACK_HOURS of them, the rest come out as they would from one run over the whole history.
    """
    calendar = calendar[: len(reported)]
    hours = np.zeros(len(reported), HOUR)
    hours["reported"], hours["hour_of_day"] = reported, calendar.hour_of_day
    hours["value"] = hours["error"] = hours["size"] = np.nan
    if variable == LOAD:
        hours["day_kind"], hours["is_day_off"] = _day_kinds(calendar), calendar.is_day_off
    for name, marks in (("is_incomplete", incomplete), ("is_excluded", excluded), ("is_accepted", accepted)):
        if marks is not None:
            hours[name] = marks[: len(hours)]

    if settled is None:
        screen(hours, 0, _limits(variable))
    else:
        _resume(hours, settled, _limits(variable))
    return Cleaned(*(hours[name].copy() for name in _VERDICT_FIELDS))


def _resume(hours: Hours, settled: Cleaned, limits: Limits) -> None:
    """Continue from stored verdicts. Revisions that later hours brought are undone, and the loop makes them again."""
    count = len(settled)
    earlier = hours[:count]
    earlier["first_value"], earlier["first_flag"] = settled.first_value, settled.first_flag
    earlier["value"], earlier["flag"] = settled.as_known(0, count)
    earlier["delay_hours"] = np.where(np.arange(count) + settled.delay_hours < count, settled.delay_hours, 0)
    screen(hours, count, limits)
    for name in _VERDICT_FIELDS:
        earlier[name] = getattr(settled, name)


def _limits(variable: str) -> Limits:
    if variable == LOAD:
        return _LOAD_LIMITS
    lowest, highest = PHYSICAL_RANGE[variable]
    if variable in (TEMPERATURE, DEW_POINT):
        return _WEATHER_LIMITS._replace(lowest=lowest, highest=highest)
    # The others may rightly jump, or stay constant or zero for days.
    return _WEATHER_LIMITS._replace(is_checked=False, lowest=0.0, highest=highest)


def _day_kinds(calendar: HourCalendar) -> Ints:
    """A holiday is like a Sunday, and the working day after it like a Monday."""
    kinds = np.where(calendar.is_after_holiday & ~calendar.is_day_off, DayType.MONDAY, calendar.day_type)
    return np.where(kinds == DayType.HOLIDAY, DayType.SUNDAY, kinds)
