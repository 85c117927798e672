"""Features that depend on the date alone, each with one value a day. To add one, add a line to a list."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from stlf_core.arrays import Bools, Floats, Ints
from stlf_core.calendars.days import DayType
from stlf_core.calendars.feasts import FeastDay
from stlf_core.calendars.hours import HourCalendar
from stlf_core.calendars.rules import WEEKDAYS
from stlf_core.models.blend.days import YEAR_DAYS, Feature, annual_harmonics, interactions

CONSTANT_PRIOR_SD = 30.0  # so large that the level is not shrunk
WEEKLY_PRIOR_SDS = {"day_off": 2.0} | dict.fromkeys(WEEKDAYS, 1.0)
_SPECIAL_DAY_PRIOR_SD = 1.2  # between a weekday's and a holiday's
_WEEKEND_HOLIDAY_SHARE = 0.4  # of a holiday's effect, on a day when most people are off anyway
_WEEKEND_OWN_SHARE = 0.7  # likewise, of what sets a named holiday or a day of a feast apart
_MOST_NAMED_HOLIDAYS = 16  # bounds the state; rarer holidays have the pooled feature alone
_ANNUAL_HARMONICS = 5  # the shortest lasts ten weeks, and the lags follow anything quicker


@dataclass
class CalendarFeatures:
    holiday_ids: Ints  # the holidays that have a feature of their own
    fitted_day: int  # the last day of the first fit, where the trend is zero
    has_feasts: bool
    has_fasts: bool

    @classmethod
    def fit(cls, days: HourCalendar) -> Self:
        ids, counts = np.unique(days.holiday_id[days.is_holiday], return_counts=True)
        named = ids[np.argsort(-counts, kind="stable")[:_MOST_NAMED_HOLIDAYS]]
        return cls(named, int(days.day[-1]), bool(days.feast_day.any()), bool(days.is_fast_day.any()))

    def trend_years(self, days: HourCalendar) -> Floats:
        return (days.day - self.fitted_day) / YEAR_DAYS

    def level(self, days: HourCalendar) -> list[Feature]:
        """The constant, which must come first, the trend and the time of year."""
        years = self.trend_years(days)
        return [
            Feature("constant", np.ones(len(days)), CONSTANT_PRIOR_SD),
            Feature("trend_years", years, prior_sd=0.7),
            *(
                Feature(name, wave, prior_sd=0.7 / np.sqrt(cycles))
                for cycles in range(1, _ANNUAL_HARMONICS + 1)
                for name, wave in annual_harmonics(days, cycles).items()
            ),
            *interactions(0.4, {"trend_years": years}, annual_harmonics(days, 1)),
        ]

    def day_type(self, days: HourCalendar) -> list[Feature]:
        """The weekly features, which must come first, then holidays and other special days."""
        off, working, dates = days.is_day_off, ~days.is_day_off, month_days(days)
        weekly = {"day_off": off} | {name: days.weekday == number for number, name in enumerate(WEEKDAYS)}
        holiday = days.is_holiday * np.where(days.is_weekend, _WEEKEND_HOLIDAY_SHARE, 1)
        share = np.where(days.is_weekend, _WEEKEND_OWN_SHARE, 1)
        special = {
            "working_day_before_holiday": days.is_before_holiday & working,
            "working_day_after_holiday": days.is_after_holiday & working,
            "day_off_before_holiday": days.is_before_holiday & off,
            "day_off_after_holiday": days.is_after_holiday & off,
            "bridge_day": days.is_bridge_day,
            "event": days.is_event,
            "split_day": days.is_split_day,
            "working_day_dec_24_to_jan_1": is_between(dates, (12, 24), (1, 1)) & working,
            "dec_24_to_jan_1": is_between(dates, (12, 24), (1, 1)),
            "dec_21_to_23": is_between(dates, (12, 21), (12, 23)),
            "dec_24_to_25": is_between(dates, (12, 24), (12, 25)),
            "new_years_eve": is_between(dates, (12, 31), (12, 31)),
            "jan_2_to_7": is_between(dates, (1, 2), (1, 7)),
        }
        roles = {
            "day_off": off,
            "weekend_start": days.day_type == DayType.SATURDAY,
            "week_start": days.day_type == DayType.MONDAY,
        }
        return [
            *(Feature(name, weekly[name], prior_sd) for name, prior_sd in WEEKLY_PRIOR_SDS.items()),
            Feature("holiday", holiday, prior_sd=2.0),
            *(Feature(f"holiday_{own}", share * (days.holiday_id == own), prior_sd=2.0) for own in self.holiday_ids),
            *(Feature(name, values, _SPECIAL_DAY_PRIOR_SD) for name, values in special.items()),
            *(_feast_features(days, share) if self.has_feasts else []),
            *([Feature("ramadan", days.is_fast_day, _SPECIAL_DAY_PRIOR_SD)] if self.has_fasts else []),
            *interactions(0.5, roles, annual_harmonics(days, 1)),
            *interactions(0.5, {"day_off": off}, annual_harmonics(days, 2)),
            Feature("day_off*trend_years", off * self.trend_years(days), prior_sd=0.4),
        ]


def _feast_features(days: HourCalendar, share: Floats) -> list[Feature]:
    """The middle of a feast is a plain holiday."""
    roles = (role for role in FeastDay if role not in (FeastDay.NONE, FeastDay.MIDDLE))
    return [Feature(f"feast_{role.name.lower()}", share * (days.feast_day == role), prior_sd=2.0) for role in roles]


def month_days(days: HourCalendar) -> Ints:
    """Dates as MMDD, which unlike the day of the year are the same in leap years."""
    dates = days.day.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return 100 * (months.astype(np.int64) % 12 + 1) + (dates - months).astype(np.int64) + 1


def is_between(dates: Ints, first: tuple[int, int], last: tuple[int, int]) -> Bools:
    """Whether `month_days` lie from one (month, day) to another, both included. The span may cross New Year."""
    started, unfinished = dates >= 100 * first[0] + first[1], dates <= 100 * last[0] + last[1]
    return started & unfinished if first <= last else started | unfinished
