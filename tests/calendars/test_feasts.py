from datetime import date, timedelta

import numpy as np
import pytest

from stlf_core.calendars.feasts import FeastDay
from tests.support.synthetic import calendar_for


def days_from(start, count, holidays):
    return calendar_for(count, start, "UTC", holidays)[1][::24]


@pytest.mark.parametrize(
    ("holidays", "first", "length"),
    [("TR", date(2018, 8, 21), 4), ("TR", date(2017, 6, 25), 3), ("DE", date(2024, 3, 29), 4)],
)
def test_a_feast_runs_from_its_first_holiday_to_its_last(holidays, first, length):
    roles = [FeastDay(role).name for role in days_from(first - timedelta(3), length + 6, holidays).feast_day]
    within = ["FIRST", *["MIDDLE"] * (length - 2), "LAST"]
    assert roles == ["NONE", "TWO_DAYS_BEFORE", "EVE", *within, "DAY_AFTER", "TWO_DAYS_AFTER", "NONE"]


def test_long_weekends_and_christmas_are_no_feasts():
    assert not days_from(date(2019, 5, 1), 270, "GB-ENG").feast_day.any()


@pytest.mark.parametrize("holidays", ["US", "GB-ENG", "AU-VIC"])
def test_a_holiday_and_its_observed_day_are_no_feast(holidays):
    assert not days_from(date(2021, 5, 1), 330, holidays).feast_day.any()


def test_ramadan_is_where_eid_al_fitr_is_a_holiday():
    days = days_from(date(2019, 1, 1), 365, "TR")
    fast = days.day[days.is_fast_day].astype("datetime64[D]")
    np.testing.assert_array_equal(fast, np.arange("2019-05-06", "2019-06-04", dtype="datetime64[D]"))
    assert not days_from(date(2019, 1, 1), 365, "DE").is_fast_day.any()


def test_a_day_is_the_same_wherever_the_calendar_starts_and_ends():
    whole = days_from(date(2019, 5, 1), 45, "TR")
    for offset in range(45):
        alone = days_from(date(2019, 5, 1) + timedelta(offset), 1, "TR")
        assert (alone.feast_day[0], alone.is_fast_day[0]) == (whole.feast_day[offset], whole.is_fast_day[offset])
