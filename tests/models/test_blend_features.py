"""The features of `blend`."""

from datetime import date

import numpy as np
import pytest

from stlf_core.models.blend.calendar_terms import CalendarTerms, days_from_new_year
from tests.support.synthetic import calendar_for


def days_from(start, count, **settings):
    return calendar_for(count, start, "UTC", **settings)[1][::24]


@pytest.mark.parametrize("year", [2019, 2020, 2021])
def test_the_days_of_the_year_end_keep_their_dates_in_leap_years(year):
    assert list(days_from_new_year(days_from(date(year, 12, 20), 22))) == list(range(-12, 10))


def test_a_holiday_counts_for_less_on_the_calendars_own_weekend():
    fair = {"name": "Fair", "start": date(2021, 3, 1), "end": date(2021, 3, 7), "kind": "holiday"}
    days = days_from(date(2021, 3, 1), 7, holidays=None, weekend=["friday", "saturday"], add=[fair])
    np.testing.assert_allclose(CalendarTerms.fit(days).day_kind(days)[:, 8] / 2, [1, 1, 1, 1, 0.4, 0.4, 1])
