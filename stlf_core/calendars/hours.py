"""The calendar as arrays with one entry an hour, which is how models and the prefilter read it."""

from dataclasses import dataclass
from datetime import date
from typing import Self
from zlib import crc32

import numpy as np
import pandas as pd

from stlf_core.arrays import Bools, Ints
from stlf_core.calendars.days import DayType, build_days
from stlf_core.calendars.feasts import MARGIN_DAYS, fast_days, feast_days
from stlf_core.calendars.public_holidays import plain_name
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import DAY_HOURS, HOUR_S, Clock

_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class HourCalendar:
    wall_hour: Ints  # local hours since 1970: one number is skipped in spring and one repeats in autumn
    hour_of_day: Ints
    day: Ints  # local days since 1970
    weekday: Ints  # Monday is 0
    day_of_year: Ints  # from 1
    day_type: Ints  # a DayType
    is_day_off: Bools  # a weekend day or a holiday
    is_weekend: Bools  # by the calendar's own weekend, also when the day is a holiday
    holiday_id: Ints  # 0 on other days; the same for a holiday every year, and for its observed day
    is_before_holiday: Bools
    is_after_holiday: Bools
    is_bridge_day: Bools
    is_event: Bools  # a day that the user named without making it a day off
    is_split_day: Bools
    feast_day: Ints  # a FeastDay
    is_fast_day: Bools  # in Ramadan

    def __len__(self) -> int:
        return len(self.wall_hour)

    def __getitem__(self, hours: slice) -> Self:
        return type(self)(*(values[hours] for values in vars(self).values()))

    @property
    def is_holiday(self) -> Bools:
        return self.holiday_id != 0

    def days_before(self, index: Ints | int, days: Ints | int) -> Ints:
        """Index of the same wall-clock hour some days earlier; -1 before the start. Arguments broadcast.

        An hour that the clock skipped gives the hour after it, and one that it repeated gives the first of the two.
        """
        wanted = self.wall_hour[index] - DAY_HOURS * np.asarray(days)
        return np.where(wanted < self.wall_hour[0], -1, np.searchsorted(self.wall_hour, wanted))


def hour_starts(clock: Clock, hours: Ints) -> pd.DatetimeIndex:
    """Hour numbers as UTC stamps."""
    return pd.DatetimeIndex((hours * HOUR_S + clock.phase_s).astype("datetime64[s]"), tz="UTC").as_unit("us")


class SeriesCalendars:
    """The calendar of each series over the same hours. Each region's is built once, when it is first needed."""

    def __init__(self, settings: CalendarSettings, clock: Clock, first_hour: int, stop_hour: int) -> None:
        self._settings, self._clock, self._first_hour, self._stop_hour = settings, clock, first_hour, stop_hour
        self._by_region: dict[str | None, HourCalendar] = {}

    def of(self, series: str, first_hour: int) -> HourCalendar:
        region = self._settings.series_regions.get(series)
        if region not in self._by_region:
            hours = self._first_hour, self._stop_hour
            self._by_region[region] = build_hour_calendar(self._settings.of(series), self._clock, *hours)
        return self._by_region[region][first_hour - self._first_hour :]


def build_hour_calendar(settings: CalendarSettings, clock: Clock, first_hour: int, stop_hour: int) -> HourCalendar:
    local = hour_starts(clock, np.arange(first_hour, stop_hour)).tz_convert(clock.zone).tz_localize(None)
    wall_hour = local.to_numpy().astype("datetime64[h]").astype(np.int64)
    day = wall_hour // DAY_HOURS
    first_day, last_day = int(day[0]) - MARGIN_DAYS, int(day[-1]) + MARGIN_DAYS
    days = build_days(settings, *(date.fromordinal(_EPOCH + n) for n in (first_day, last_day)))
    row = day - first_day
    day_type = np.array([d.day_type for d in days], dtype=np.int64)
    holiday_id = np.array([1 + crc32(plain_name(d.holiday_name).encode()) if d.holiday_name else 0 for d in days])
    return HourCalendar(
        wall_hour=wall_hour,
        hour_of_day=wall_hour % DAY_HOURS,
        day=day,
        weekday=local.day_of_week.to_numpy(np.int64),
        day_of_year=local.day_of_year.to_numpy(np.int64),
        day_type=day_type[row],
        is_day_off=np.isin(day_type, (DayType.SATURDAY, DayType.SUNDAY, DayType.HOLIDAY))[row],
        is_weekend=np.array([d.is_weekend for d in days])[row],
        holiday_id=holiday_id[row],
        is_before_holiday=holiday_id[row + 1] != 0,
        is_after_holiday=holiday_id[row - 1] != 0,
        is_bridge_day=np.array([d.is_bridge_day for d in days])[row],
        is_event=np.array([d.event_name is not None for d in days])[row],
        is_split_day=np.array([d.is_split_day for d in days])[row],
        feast_day=feast_days(days)[row],
        is_fast_day=fast_days(days)[row],
    )
