from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from stlf_core.models.base import QUANTILES
from stlf_core.models.intervals import IntervalProfile
from stlf_core.quality.cleaned import Cleaned
from stlf_core.series.levels import LevelChange
from stlf_core.series.view import SeriesData
from tests.support.synthetic import calendar_for

_, CALENDAR = calendar_for(60, timezone="UTC", holidays=None)
HOURS, ORIGIN = len(CALENDAR), 24 * 50
SCORES = norm.ppf(list(QUANTILES.values()))


def wave_mw(intervals):
    time = (np.arange(HOURS * intervals) + 0.5).reshape(HOURS, intervals) / intervals
    return 100 + 30 * np.sin(2 * np.pi * time / 24)


def divided(load_mw, read_mw=None, forecast_mw=None, deviation_mw=1.0, changes=()):
    """A week from ORIGIN. By default every interval is read, and the hourly forecast is perfect."""
    hourly_mw, read_mw = load_mw.mean(axis=1), load_mw if read_mw is None else read_mw
    mw = hourly_mw[ORIGIN:][:168] if forecast_mw is None else forecast_mw
    data = SeriesData("town", 0, Cleaned.as_reported(hourly_mw), CALENDAR, level_changes=changes, interval_mw=read_mw)
    shape = IntervalProfile.at(data, ORIGIN).shape(data, ORIGIN, mw)
    quantiles_mw = shape.quantiles_mw(mw[:, None] + deviation_mw * SCORES)
    return SimpleNamespace(mw=mw[:, None] + shape.offsets_mw, quantiles_mw=quantiles_mw)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([2, 4]), st.sampled_from([0, 0.3, 1]), st.integers(1, 168))
def test_intervals_average_to_their_hour_and_bands_do_not_cross(seed, intervals, missing_share, horizon):
    rng = np.random.default_rng(seed)
    load_mw, forecast_mw = rng.normal(rng.uniform(-5, 9), 1, (HOURS, intervals)), rng.normal(1, 3, horizon)
    result = divided(load_mw, np.where(rng.random(load_mw.shape) < missing_share, np.nan, load_mw), forecast_mw)
    np.testing.assert_allclose(result.mw.mean(axis=1), forecast_mw, atol=1e-12)
    assert ((np.diff(result.quantiles_mw) > 0) | (result.quantiles_mw[..., 1:] == 0)).all()  # zero may be a floor


@pytest.mark.parametrize("intervals", [2, 4])
def test_hourly_readings_alone_give_the_smooth_curve(intervals):
    load_mw = wave_mw(intervals)
    result = divided(load_mw, np.full_like(load_mw, np.nan))
    np.testing.assert_allclose(result.mw, load_mw[ORIGIN:][:168], atol=0.1)  # repeating each hour is 3 MW wrong


@pytest.mark.parametrize("first_fine_hour", [0, ORIGIN - 24 * 21])
def test_learns_ripple_control_and_ignores_a_lone_event(first_fine_hour):
    load_mw = wave_mw(4)
    load_mw[CALENDAR.hour_of_day == 22, 2:] += 20
    load_mw[ORIGIN - 40, 0] += 80
    result = divided(load_mw, np.where(np.arange(HOURS)[:, None] < first_fine_hour, np.nan, load_mw))
    np.testing.assert_allclose(result.mw, load_mw[ORIGIN:][:168], atol=1.2)  # the spline alone is 9 MW wrong


def test_a_shift_that_starts_on_working_days_is_not_forecast_for_days_off():
    load_mw = wave_mw(4)
    load_mw[(CALENDAR.hour_of_day == 6) & ~CALENDAR.is_day_off, 2:] += 20
    read_mw = load_mw + np.random.default_rng(0).normal(0, 0.3, load_mw.shape)
    np.testing.assert_allclose(
        divided(read_mw, None, load_mw.mean(axis=1)[ORIGIN:][:168]).mw, load_mw[ORIGIN:][:168], atol=0.6
    )


def test_starts_from_the_newest_interval():
    load_mw = wave_mw(4)
    risen_mw = load_mw.copy()
    risen_mw[ORIGIN - 1] += [-1, -1, -1, 3]
    change_mw = divided(risen_mw).mw - divided(load_mw).mw
    assert change_mw[0, 0] == pytest.approx(3 / 4, abs=0.01)
    np.testing.assert_allclose(change_mw[1:], 0, atol=1e-9)


def test_bands_cover_the_noise_within_the_hour():
    rng = np.random.default_rng(0)
    load_mw = wave_mw(4) + rng.normal(0, 4, (HOURS, 4))
    forecast_mw = load_mw.mean(axis=1)[ORIGIN:][:168] + rng.normal(0, 2, 168)
    bands_mw, actual_mw = divided(load_mw, None, forecast_mw, 2.0).quantiles_mw, load_mw[ORIGIN:][:168]
    assert np.mean((bands_mw[..., 1] < actual_mw) & (actual_mw < bands_mw[..., 5])) == pytest.approx(0.8, abs=0.05)


def test_load_that_stops_at_zero_is_not_forecast_below_it():
    load_mw = np.repeat(50.0 * (CALENDAR.hour_of_day // 8 == 1), 4).reshape(-1, 4)
    assert divided(load_mw, np.full_like(load_mw, np.nan)).mw.min() >= 0


def test_a_late_newest_interval_still_counts_but_less():
    load_mw = wave_mw(4)
    read_mw = load_mw.copy()
    read_mw[ORIGIN - 1] += [-1, -1, 2, np.nan]
    assert (divided(load_mw, read_mw).mw - divided(load_mw).mw)[0, 0] == pytest.approx(2 / 8, abs=0.01)


@pytest.mark.parametrize("start_hour", [ORIGIN - 30, ORIGIN + 30])
def test_a_transfer_stays_a_sharp_step_and_takes_its_share_of_the_pattern(start_hour):
    load_mw = wave_mw(4)
    load_mw[CALENDAR.hour_of_day == 22, 2:] += 20
    load_mw[start_hour:] *= 0.4
    result = divided(load_mw, changes=(LevelChange(start_hour, scale=0.4),))
    np.testing.assert_allclose(result.mw, load_mw[ORIGIN:][:168], atol=1)  # ignoring it is 5 MW wrong or more


@pytest.mark.parametrize("hours", [1, 2, 5])
def test_a_series_that_has_just_begun_gets_a_shape(hours):
    load_mw = wave_mw(4)
    data = SeriesData("new", 0, Cleaned.as_reported(load_mw.mean(axis=1)), CALENDAR, interval_mw=load_mw)
    shape = IntervalProfile.at(data, hours).shape(data, hours, np.full(3, 100.0))
    np.testing.assert_allclose(shape.offsets_mw.sum(axis=1), 0, atol=1e-9)
    assert np.isfinite(shape.noise_mw).all()
