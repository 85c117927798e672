"""One record for each local date: its type, its holiday and whether it is a bridge day."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from enum import IntEnum

from stlf_core.calendars.public_holidays import days_off, public_holidays, without
from stlf_core.calendars.rules import WEEKDAYS, Rule, parse_rule
from stlf_core.calendars.settings import CalendarSettings, SpecialDays

_DAY = timedelta(days=1)
_YEARS_OF_KNOWN_NAMES = range(2000, 2031)  # a removal may name a holiday that the data's own years lack


class DayType(IntEnum):
    """A day's role in the week. With a Friday and Saturday weekend, Friday has the role SATURDAY."""

    WEEKDAY = 0
    MONDAY = 1
    SATURDAY = 2
    SUNDAY = 3
    HOLIDAY = 4


@dataclass(frozen=True)
class Day:
    date: date
    day_type: DayType
    holiday_name: str | None
    event_name: str | None
    is_bridge_day: bool  # a lone working day between a holiday and another day off
    is_split_day: bool  # with `split_sundays`: the first or third Sunday of a month, or the Monday after it
    is_weekend: bool  # by the calendar's own weekend, also when the day is a holiday

    @property
    def label(self) -> str:
        """The day type as SQL shows it."""
        if self.day_type in (DayType.WEEKDAY, DayType.HOLIDAY):
            return self.day_type.name.lower()
        return WEEKDAYS[self.date.weekday()] + ("_1st_3rd" if self.is_split_day else "")


def build_days(settings: CalendarSettings, first: date, last: date) -> list[Day]:
    dates = [first + _DAY * offset for offset in range(-1, (last - first).days + 2)]
    holiday_names, is_weekend = _public_calendar(settings, dates)
    names: dict[str, dict[date, str]] = {"holiday": holiday_names, "event": {}}
    for special in settings.add:
        rule = parse_rule(special.rule) if special.rule else None
        for day in dates:
            if _covers(special, rule, day):
                names[special.kind][day] = "; ".join(filter(None, (names[special.kind].get(day), special.name)))

    def is_off(day: date) -> bool:
        return day in holiday_names or is_weekend(day)

    def describe(day: date) -> Day:
        day_type = DayType.HOLIDAY if day in holiday_names else _weekday_type(day, is_weekend)
        neighbours = (day - _DAY, day + _DAY)
        is_bridge = not is_off(day) and all(map(is_off, neighbours)) and any(n in holiday_names for n in neighbours)
        sunday = {DayType.SUNDAY: day, DayType.MONDAY: day - _DAY}.get(day_type)
        is_split = settings.split_sundays and sunday is not None and (sunday.day - 1) // 7 in (0, 2)
        return Day(day, day_type, holiday_names.get(day), names["event"].get(day), is_bridge, is_split, is_weekend(day))

    return [describe(day) for day in dates[1:-1]]


def _public_calendar(settings: CalendarSettings, dates: list[date]) -> tuple[dict[date, str], Callable[[date], bool]]:
    weekend = ("saturday", "sunday") if settings.weekend is None else settings.weekend

    def is_listed_weekend(day: date) -> bool:
        return WEEKDAYS[day.weekday()] in weekend

    if not settings.holidays:
        return {}, is_listed_weekend
    years = set(range(dates[0].year, dates[-1].year + 1))
    if any(isinstance(removal, str) for removal in settings.remove):
        years.update(_YEARS_OF_KNOWN_NAMES)
    public = public_holidays(settings.holidays, years)

    def is_national_weekend(day: date) -> bool:
        return public.is_weekend(day) and day not in public.weekend_workdays

    names = without(days_off(public), settings.remove, may_lack=bool(settings.series_regions))
    return names, is_national_weekend if settings.weekend is None else is_listed_weekend


def _covers(special: SpecialDays, rule: Rule | None, day: date) -> bool:
    first, last = special.date or special.start or date.min, special.date or special.end or date.max
    return first <= day <= last and (rule is None or rule.matches(day))


def _weekday_type(day: date, is_weekend: Callable[[date], bool]) -> DayType:
    if is_weekend(day):
        return DayType.SATURDAY if is_weekend(day + _DAY) else DayType.SUNDAY
    return DayType.MONDAY if is_weekend(day - _DAY) else DayType.WEEKDAY
