"""The regression's terms that depend on the date alone. Each is multiplied by its prior standard deviation."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.calendars.hours import HourCalendar

YEAR_DAYS = 365.25
_MOST_NAMED_HOLIDAYS = 16
CONSTANT = 30.0  # so large that the level is not shrunk
DAY_OFF = 2.0


@dataclass
class CalendarTerms:
    holiday_ids: Ints  # those with a term of their own; the others share the pooled term
    fitted_day: int

    @classmethod
    def fit(cls, days: HourCalendar) -> Self:
        ids, counts = np.unique(days.holiday_id[days.is_holiday], return_counts=True)
        return cls(ids[np.argsort(-counts, kind="stable")[:_MOST_NAMED_HOLIDAYS]], int(days.day[-1]))

    def years(self, days: HourCalendar) -> Floats:
        return (days.day - self.fitted_day) / YEAR_DAYS

    def level(self, days: HourCalendar) -> Floats:
        """(day, term): the constant, the trend and the time of year."""
        years = self.years(days)
        seasons = [wave * 0.7 / np.sqrt(cycles) for cycles in range(1, 6) for wave in annual_waves(days, cycles)]
        drift = [0.4 * years * wave for wave in annual_waves(days, 1)]
        return np.column_stack([np.full(len(days), CONSTANT), 0.7 * years, *seasons, *drift])

    def day_kind(self, days: HourCalendar) -> Floats:
        """(day, term): days off and the days of the week, and then holidays and the days around them."""
        off, working = days.is_day_off, ~days.is_day_off
        holiday = days.is_holiday * np.where(days.is_weekend, 0.4, 1)
        since_december_21 = days_from_new_year(days) + 11
        year_end = (since_december_21 >= 3) & (since_december_21 <= 11)
        special = [
            days.is_before_holiday & working,
            days.is_after_holiday & working,
            days.is_before_holiday & off,
            days.is_after_holiday & off,
            days.is_bridge_day,
            days.is_event,
            days.is_split_day,
            year_end & working,
            year_end,
            (since_december_21 >= 0) & (since_december_21 < 3),
            (since_december_21 == 3) | (since_december_21 == 4),
            since_december_21 == 10,
            (since_december_21 > 11) & (since_december_21 < 18),
        ]
        roles = (off, days.day_type == DayType.SATURDAY, days.day_type == DayType.MONDAY)
        seasonal = [role * wave for role in roles for wave in annual_waves(days, 1)]
        seasonal += [off * wave for wave in annual_waves(days, 2)]
        return np.column_stack(
            [
                DAY_OFF * off,
                1.0 * (days.weekday[:, None] == np.arange(7)),
                2.0 * holiday,
                2.0 * holiday[:, None] * (days.holiday_id[:, None] == self.holiday_ids),
                1.2 * np.column_stack(special),
                0.5 * np.column_stack(seasonal),
                0.4 * off * self.years(days),
            ]
        )


def annual_waves(days: HourCalendar, cycles: int) -> tuple[Floats, Floats]:
    angle = 2 * np.pi * cycles * days.day_of_year / YEAR_DAYS
    return np.sin(angle), np.cos(angle)


def days_from_new_year(days: HourCalendar) -> Ints:
    """Signed days from the nearest 1 January, so that 25 December is -7 in leap years too."""
    dates = days.day.astype("datetime64[D]")
    new_year = (dates + np.timedelta64(182, "D")).astype("datetime64[Y]")
    return (dates - new_year).astype(np.int64)
