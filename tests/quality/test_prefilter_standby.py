"""Standby and error codes are never converted as if they were another unit."""

from datetime import date

import numpy as np
import pytest

from stlf_core.quality.cleaned import Flag
from stlf_core.quality.prefilter import prefilter
from stlf_core.variables import LOAD, TEMPERATURE
from tests.support.synthetic import calendar_for, load_for, weather_for

_, CALENDAR = calendar_for(70, date(2021, 5, 3))  # from a Monday, with two holidays
HOUR = np.arange(len(CALENDAR))
IS_WORKING = ~CALENDAR.is_day_off & (CALENDAR.hour_of_day >= 8) & (CALENDAR.hour_of_day < 18)
TOWN_MW = load_for(CALENDAR, weather_for(CALENDAR)[TEMPERATURE])


def site_mw(standby=(0.01, 0.03), working=(3, 7), is_working=IS_WORKING, seed=0):
    rng = np.random.default_rng(seed)
    return np.where(is_working, rng.uniform(*working, len(HOUR)), rng.uniform(*standby, len(HOUR)))


@pytest.mark.parametrize("decimals", [2, 6])
@pytest.mark.parametrize(
    ("standby", "working"),
    [
        ((0.01, 0.03), (3, 7)),
        ((0.003, 0.009), (3, 7)),
        ((0.049, 0.051), (4.9, 5.1)),
        ((0.48, 0.52), (4.8, 5.2)),
        ((0.02, 0.02), (3, 7)),
        ((0.05, 0.05), (5, 5)),
    ],
)
def test_standby_is_never_flagged_whichever_hour_of_the_week_the_series_begins(standby, working, decimals):
    for start in range(168):
        values = site_mw(standby, working, seed=start).round(decimals + (standby[0] < 0.01))
        cleaned = prefilter(LOAD, values[start:], CALENDAR[start:])
        assert np.flatnonzero(cleaned.flag | cleaned.first_flag).tolist() == [], start


@pytest.mark.parametrize("standby", [(0.01, 0.03), (0.049, 0.051), (0.48, 0.52)])
def test_a_plant_that_idles_only_at_weekends_is_believed_from_the_second(standby):
    values = site_mw(standby, (4.8, 5.2), CALENDAR.weekday < 5)
    assert not prefilter(LOAD, values, CALENDAR).flag[168:].any()


@pytest.mark.parametrize("start", [24 * 15 + 10, 24 * 15 + 22])
def test_a_site_with_standby_still_has_its_faults_found(start):
    true_mw, is_faulty = site_mw(), (start <= HOUR) & (start + 50 > HOUR)
    np.testing.assert_allclose(
        prefilter(LOAD, np.where(is_faulty, 1000, 1) * true_mw, CALENDAR).value[start + 3 :], true_mw[start + 3 :]
    )
    for reading in (0.0, true_mw[start - 1], 9999.0):
        cleaned = prefilter(LOAD, np.where(is_faulty, reading, true_mw), CALENDAR)
        assert cleaned.flag[is_faulty & IS_WORKING].all(), reading
        assert Flag.UNIT_SLIP not in cleaned.flag


@pytest.mark.parametrize("hours", [1, 2, 5])
@pytest.mark.parametrize("start", [0, 1, 2, 5, 30, 700])
@pytest.mark.parametrize("code", [9999, 99999, 999.9, 65535, 32.767, -9999, 4294967295])
def test_an_error_code_is_flagged_and_not_converted(code, start, hours):
    for factor in (10, 100, 1000):
        true_mw = TOWN_MW / TOWN_MW[start] * abs(code) / factor * 1.01
        is_code = (start <= HOUR) & (start + hours > HOUR)
        cleaned = prefilter(LOAD, np.where(is_code, code, true_mw), CALENDAR)
        assert Flag.UNIT_SLIP not in {*cleaned.flag, *cleaned.first_flag}
        np.testing.assert_array_equal(cleaned.flag != Flag.NONE, is_code, err_msg=str(factor))
        np.testing.assert_allclose(cleaned.value, true_mw, rtol=0.3)


def test_an_unknown_code_is_known_by_its_repeating_and_then_remembered():
    values = TOWN_MW.copy()
    values[700:705] = values[700 + 168] = round(TOWN_MW[700]) * 10
    cleaned = prefilter(LOAD, values, CALENDAR)
    assert cleaned.flag[cleaned.flag != Flag.NONE].tolist() == [Flag.STUCK] * 5 + [Flag.SPIKE]


@pytest.mark.parametrize("factor", [1000, 0.001, 1e6])
@pytest.mark.parametrize("start", [8, 30, 60])
def test_a_real_slip_is_converted_even_on_the_first_day(start, factor):
    is_slip = (start <= HOUR) & (start + 6 > HOUR)
    cleaned = prefilter(LOAD, np.where(is_slip, factor, 1) * TOWN_MW, CALENDAR)
    np.testing.assert_array_equal(cleaned.flag, is_slip * Flag.UNIT_SLIP)
    np.testing.assert_allclose(cleaned.value, TOWN_MW)
