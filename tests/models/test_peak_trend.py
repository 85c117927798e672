import numpy as np
import pytest

from stlf_core.models.peak_trend import YEAR_DAYS, PeakTrend
from stlf_core.variables import TEMPERATURE
from tests.support.replay import forecast_at, learned_until, mape_of, ten_years
from tests.support.synthetic import calendar_for, series_of, synthetic_series, with_gap, with_load

FIRST_HOUR, CALENDAR = calendar_for(1830, timezone="UTC", holidays=None)
ORIGIN = 24 * 1820
SHAPE = np.sin(np.pi * np.minimum(CALENDAR.hour_of_day / 46, 0.5)) ** 2  # from 0 at midnight to 1 at 23:00


def test_recovers_the_curves_of_peak_and_minimum_each_on_its_own():
    years, angle = (CALENDAR.day - CALENDAR.day[ORIGIN - 1]) / YEAR_DAYS, 2 * np.pi * CALENDAR.day / YEAR_DAYS
    daily_c = np.repeat(np.random.default_rng(0).uniform(0, 32, 1830), 24)
    peak_mw = 1500 + 20 * years + 5 * np.exp(-0.8 * years) + 100 * np.sin(angle + 0.6) - 200 * (CALENDAR.weekday == 6)
    peak_mw += 15 * np.maximum(daily_c - 24, 0)
    minimum_mw = 700 - 10 * years + 30 * np.cos(angle)
    data = series_of(FIRST_HOUR, CALENDAR, minimum_mw + SHAPE * (peak_mw - minimum_mw), {TEMPERATURE: daily_c})

    forecast = forecast_at(PeakTrend(), data, ORIGIN, 168)

    expected = {
        "peak_slope_mw_a_year": 20,
        "peak_growth_mw": 5,
        "peak_growth_rate_a_year": -0.8,
        "peak_sine_mw": 100 * np.cos(0.6),
        "peak_cosine_mw": 100 * np.sin(0.6),
        "peak_sunday_mw": -200,
        "peak_above_24c_mw_a_degree": 15,
        "minimum_slope_mw_a_year": -10,
        "minimum_cosine_mw": 30,
    }
    assert {name: forecast.parameters[name] for name in expected} == pytest.approx(expected, rel=0.03)
    by_day_mw = forecast.mw.reshape(7, 24)
    np.testing.assert_allclose(by_day_mw[:, 23], peak_mw[ORIGIN::24][:7], rtol=0.002)
    np.testing.assert_allclose(by_day_mw[:, 0], minimum_mw[ORIGIN::24][:7], rtol=0.002)


def test_the_anchor_follows_a_level_shift():
    data = synthetic_series(days=400)
    data = with_load(data, data.load.value + 300 * (np.arange(len(data.load)) >= 24 * 375))
    anchored, adrift = (mape_of(forecast_at(PeakTrend(m), data, 24 * 390, 168), data, 24 * 390) for m in (0.8, 1))
    assert anchored < 2.5 < 5 < adrift


def test_a_replaced_peak_is_not_learned():
    data = synthetic_series(days=60)
    one, other = (forecast_at(PeakTrend(), with_gap(data, 24 * 50 + 15, mw), 24 * 55) for mw in (5000, 9000))
    np.testing.assert_array_equal(one.mw, other.mw)


def test_keeps_the_last_five_of_ten_years():
    days = learned_until(PeakTrend(), ten_years(), 24 * 3650, first_fit=24 * 30).state.day
    np.testing.assert_array_equal(days, np.arange(-1826, 0) + ten_years().calendar.day[24 * 3649])
    assert mape_of(forecast_at(PeakTrend(), ten_years(), 24 * 3650, 168), ten_years(), 24 * 3650) < 2.5
