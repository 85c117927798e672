from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.calendars.days import DayType, build_days
from stlf_core.calendars.hours import build_hour_calendar
from stlf_core.calendars.public_holidays import public_holidays
from stlf_core.calendars.rules import parse_rule
from stlf_core.calendars.settings import CalendarSettings
from stlf_core.clock import Clock
from stlf_core.errors import SettingsError

ZONES = ["UTC", "America/New_York", "Asia/Kolkata", "Asia/Kathmandu", "Australia/Adelaide", "America/Santiago"]


def year_of(year, **settings):
    days = build_days(CalendarSettings(**settings), date(year, 1, 1), date(year, 12, 31))
    return {day.date.strftime("%m-%d"): day for day in days}


def test_a_subdivision_adds_its_own_holidays():
    assert "Melbourne Cup" in year_of(2014, holidays="AU-VIC")["11-04"].holiday_name
    assert year_of(2014, holidays="au-nsw")["11-04"].holiday_name is None


def test_an_observed_day_is_a_holiday_with_the_same_identity():
    clock = Clock("America/New_York")
    first = clock.hour_at(date(2021, 7, 4))
    calendar = build_hour_calendar(CalendarSettings(holidays="US"), clock, first, first + 72)
    assert calendar.is_holiday.tolist() == [True] * 48 + [False] * 24
    assert len(set(calendar.holiday_id[:48])) == 1
    assert calendar.is_after_holiday[48:].all()


def test_bridge_days_of_2014_in_victoria():
    assert [key for key, day in year_of(2014, holidays="AU-VIC").items() if day.is_bridge_day] == ["11-03"]


def test_day_types_follow_the_countrys_weekend():
    week = [f"02-{day:02}" for day in range(8, 15)]  # Thursday to Wednesday
    assert [year_of(2024, holidays="US")[key].label for key in week[:5]] == [
        "weekday", "weekday", "saturday", "sunday", "monday",
    ]  # fmt: skip
    egypt = [year_of(2024, holidays="EG")[key] for key in week[:5]]
    assert [day.label for day in egypt] == ["weekday", "friday", "saturday", "sunday", "weekday"]
    assert [day.day_type for day in egypt[1:4]] == [DayType.SATURDAY, DayType.SUNDAY, DayType.MONDAY]
    assert year_of(2024, weekend=["Sunday"])["02-10"].label == "weekday"


def test_additions_and_removals():
    days = year_of(
        2024,
        holidays="US",
        add=[
            {"name": "Plant day", "date": date(2024, 3, 5)},
            {"name": "School break", "kind": "event", "start": date(2024, 4, 1), "end": date(2024, 4, 5)},
            {"name": "Banks closed", "rule": "second Saturday", "start": date(2024, 11, 1)},
        ],
        remove=["veterans day", "2024-06-19"],
    )
    assert days["03-05"].day_type == DayType.HOLIDAY
    assert days["03-04"].is_bridge_day
    assert [key for key, day in days.items() if day.event_name] == [f"04-0{n}" for n in range(1, 6)]
    assert days["04-03"].day_type == DayType.WEEKDAY
    assert [key for key, day in days.items() if day.holiday_name == "Banks closed"] == ["11-09", "12-14"]
    assert days["11-11"].holiday_name is None
    assert days["06-19"].holiday_name is None


def test_split_sundays_marks_the_first_and_third_and_their_mondays():
    split = [key for key, day in year_of(2024, split_sundays=True).items() if day.is_split_day and key < "02"]
    assert split == ["01-07", "01-08", "01-21", "01-22"]


@pytest.mark.parametrize(
    ("rule", "frequency"),
    [("second Saturday", "WOM-2SAT"), ("the last Monday of the month", "LWOM-MON"), ("every Friday", "W-FRI")],
)
def test_rules_agree_with_pandas(rule, frequency):
    found = [day for day in pd.date_range("2020", "2026") if parse_rule(rule).matches(day.date())]
    assert found == list(pd.date_range("2020", "2026", freq=frequency))


@pytest.mark.parametrize("rule", ["", "second", "May", "sixth Friday", "Friday 13", "second 24 December", "32 May"])
def test_a_rule_that_names_no_day_is_refused(rule):
    with pytest.raises(ValueError, match="second Saturday"):
        parse_rule(rule)


@pytest.mark.parametrize(("region", "hint"), [("AU-VICC", "'VIC'"), ("Germny", "'DE'"), ("France", "'FR'")])
def test_a_mistyped_region_gets_a_suggestion(region, hint):
    with pytest.raises(SettingsError, match=hint):
        public_holidays(region)


def test_removing_an_unknown_holiday_is_refused():
    with pytest.raises(SettingsError, match="Did you mean 'Christmas Day'"):
        year_of(2024, holidays="US", remove=["Christmas Dya"])


def test_holiday_names_do_not_follow_the_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    assert year_of(2024, holidays="DE")["12-25"].holiday_name == "Christmas Day"


@given(st.sampled_from(ZONES), st.dates(date(2010, 1, 1), date(2030, 1, 1)))
def test_hours_agree_with_zoneinfo(zone, day):
    clock = Clock(zone)
    first = clock.hour_at(day)
    calendar = build_hour_calendar(CalendarSettings(), clock, first, first + 24 * 60)
    local = [clock.local(hour) for hour in range(first, first + 24 * 60)]
    assert local[0].date() == day
    assert {moment.minute for moment in local} == {0}
    assert calendar.hour_of_day.tolist() == [moment.hour for moment in local]
    assert calendar.weekday.tolist() == [moment.weekday() for moment in local]
    assert clock.hour_of(local[-1] + timedelta(minutes=59)) in (first + 24 * 60 - 1, first + 24 * 60 - 2)


def test_the_same_hour_days_before_follows_the_wall_clock():
    clock = Clock("America/New_York")
    first = clock.hour_at(date(2021, 3, 10))
    calendar = build_hour_calendar(CalendarSettings(), clock, first, first + 24 * 10)
    noon = clock.hour_of(datetime(2021, 3, 15, 12)) - first
    assert (noon - calendar.days_before(noon, np.array([1, 2]))).tolist() == [24, 47]
    assert calendar.days_before(noon, 7) == -1
