"""Persaud's on-line models: Model D, and Model C in state-space form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.filter_speed import statsmodels_filter
from stlf_core.calendars.days import DayType
from stlf_core.errors import SettingsError
from stlf_core.models import runner
from stlf_core.models.registry import build_model
from stlf_core.models.weekly_fourier import THESIS_HARMONICS
from stlf_core.series.weather import Weather
from stlf_core.variables import TEMPERATURE
from tests.support.synthetic import calendar_for, series_of, synthetic_series, weather_for, with_gap, with_load

FILTERS = ("weekly_fourier:kalman", "weekly_fourier:wlav", "weekly_fourier:ges", "hybrid_filter")
FIRST_HOUR, CALENDAR = calendar_for(120, timezone="UTC", holidays=None)  # from a Monday
HOURS = np.arange(len(CALENDAR))
NOW = 2400

# Persaud (1991), Table 6.25, last column: the constant, then the sine and cosine of each harmonic.
THESIS_GES_GAIN = 1e-5 * np.array([
    486, 55, 970, 148, 954, -52, 964, 43, 971, 99, 968, 151, 961,
    214, 947, 321, 909, 255, 919, 216, 926, 129, 940, 116, 941
])  # fmt: skip
THESIS_WLAV_GAIN = 1e-5 * np.array([
    7598, 9, 7596, 2, 7595, 76, 7597, 55, 7603, 48, 7605, 42, 7607,
    37, 7608, 29, 7611, 38, 7611, 50, 7614, 88, 7617, 102, 7623
])  # fmt: skip


def wave(function, harmonic):
    return function(2 * np.pi * harmonic * HOURS / 168)


CYCLE_MW = 700 + 40 * wave(np.sin, 1) - 110 * wave(np.cos, 7) + 35 * wave(np.sin, 14)
NOISY_MW = CYCLE_MW + np.random.default_rng(0).normal(0, 3, len(HOURS))
TOWN = series_of(FIRST_HOUR, CALENDAR, NOISY_MW)


def forecast(name, data, index=NOW, hours=24, **options):
    model, origin = build_model(name, options), data.first_hour + index
    return runner.predict(model, runner.learn(model, None, data, origin), data, origin, hours)


def gains(result):
    return np.array([value for name, value in result.parameters.items() if name.startswith("gain_")])


def test_ges_gain_is_that_of_table_6_25():
    np.testing.assert_allclose(gains(forecast("weekly_fourier:ges", TOWN)), THESIS_GES_GAIN, atol=1e-4)


def test_wlav_gain_settles_as_in_table_6_25():
    gain = gains(forecast("weekly_fourier:wlav", synthetic_series()))
    np.testing.assert_allclose(gain, THESIS_WLAV_GAIN, atol=1.5e-3)
    assert (gain[0::2] < 1 / 13 - 1e-6).all()  # as in the table; normalised LMS has 1/13


def test_the_thesis_noise_starts_q_at_a_twentieth_of_r():
    found = forecast("weekly_fourier", TOWN, starting_noise="thesis", adapts_noise=False).parameters
    assert found["measurement_noise_mw"] == pytest.approx(3, rel=0.15)
    assert found["base_drift_mw"] ** 2 == pytest.approx(found["measurement_noise_mw"] ** 2 * 5 / 100)


def test_a_gate_of_one_deviation_does_not_close_on_itself():
    found = forecast("weekly_fourier:ges", TOWN, gate_deviations=1).parameters
    assert found["error_deviation_mw"] == pytest.approx(3, rel=0.3)


def test_hybrid_filter_under_wlav_shares_an_error_evenly():
    data = with_load(TOWN, NOISY_MW - 40 * wave(np.sin, 1))
    day = forecast("hybrid_filter", data, gain="wlav")
    assert day.parameters["gain_base"] == pytest.approx(1 / 11, abs=0.005)  # base, nine harmonics and the transient
    assert np.abs(day.mw - data.load.value[NOW : NOW + 24]).mean() < 10


def test_kalman_filter_matches_statsmodels_on_the_thesis_form():
    model = build_model("weekly_fourier:kalman", {"adapts_noise": False, "gate_deviations": float("inf")})
    data = with_gap(TOWN, np.r_[500:530, 700], 9e9)
    learned = runner.learn(model, None, data, FIRST_HOUR + 400)
    start = learned.until_hour - FIRST_HOUR
    theirs = statsmodels_filter(learned.state, start % 168, data.load.reported[start:1000]).filter()
    for index in (400, 540, 701, 999):
        ours = runner.predict(model, learned, data, FIRST_HOUR + index, 1)
        assert ours.mw[0] == pytest.approx(theirs.forecasts[0, index - start], rel=1e-9)
    their_gain = np.linalg.solve(theirs.transition[:, :, 0], theirs.kalman_gain[:, 0, 998 - start])
    np.testing.assert_allclose(gains(ours), their_gain, atol=1e-9)


@pytest.mark.parametrize(("gain", "tolerance_mw"), [("kalman", 4), ("ges", 1), ("wlav", 4)])
def test_weekly_fourier_recovers_its_harmonics(gain, tolerance_mw):
    week = forecast(f"weekly_fourier:{gain}", TOWN, hours=168)
    truth = {f"{wave}_{harmonic}": 0 for harmonic in THESIS_HARMONICS for wave in ("sin", "cos")}
    truth |= {"base": 700, "sin_1": 40, "cos_7": -110, "sin_14": 35}
    assert {name: week.parameters[name] for name in truth} == pytest.approx(truth, abs=tolerance_mw)
    assert np.abs(week.mw - CYCLE_MW[NOW : NOW + 168]).mean() < tolerance_mw


def test_harmonics_come_from_the_spectrum_despite_a_trend():
    load_mw = NOISY_MW + 5 * wave(np.cos, 37) + 0.5 * HOURS
    found = forecast("weekly_fourier", with_load(TOWN, load_mw), harmonics=4).parameters
    assert [name for name in found if name.startswith("sin_")] == ["sin_1", "sin_7", "sin_14", "sin_37"]


@pytest.mark.parametrize("harmonics", [0, [], [84], [0, 7]])
def test_refuses_harmonics_that_an_hourly_week_lacks(harmonics):
    with pytest.raises(SettingsError, match=r"weekly_fourier\.harmonics"):
        build_model("weekly_fourier", {"harmonics": harmonics})


def test_hybrid_filter_recovers_day_types_and_the_response_to_temperature():
    temperature_c = weather_for(CALENDAR, seed=1)[TEMPERATURE] + np.random.default_rng(2).normal(0, 2, len(HOURS))
    normal_c = pd.DataFrame(temperature_c.reshape(-1, 24)).ewm(alpha=1 / 28, adjust=False).mean().to_numpy().ravel()
    slopes, is_saturday = [5, 3, -1, 2], CALENDAR.day_type == DayType.SATURDAY
    weather_mw = np.convolve(temperature_c - normal_c, slopes)[: len(HOURS)]
    load_mw = NOISY_MW - 40 * wave(np.sin, 1) - 60 * is_saturday + weather_mw
    data = series_of(FIRST_HOUR, CALENDAR, load_mw, {TEMPERATURE: temperature_c})
    # A filter's coefficients wander about the truth, so their mean over some weeks is what is checked.
    found = pd.DataFrame(forecast("hybrid_filter", data, NOW - 168 * weeks).parameters for weeks in range(6)).mean()
    np.testing.assert_allclose(found.filter(like="temperature_lag"), slopes, atol=0.3)
    assert found["saturday_base"] == pytest.approx(-60, abs=3)
    week = forecast("hybrid_filter", data, hours=168)
    assert np.abs(week.mw - load_mw[NOW : NOW + 168]).mean() < 8


@pytest.mark.parametrize("name", FILTERS)
def test_a_holiday_is_forecast_as_a_sunday(name):
    data = synthetic_series(160)
    holiday = np.flatnonzero(data.calendar.is_holiday)[-24]
    day = forecast(name, replace(data, weather=Weather()), holiday)
    as_monday = forecast(name, replace(data, calendar=calendar_for(160, holidays=None)[1], weather=Weather()), holiday)
    assert day.mw.mean() < 0.96 * as_monday.mw.mean()


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("factor", [0, 2, 1000])
def test_the_gate_keeps_a_gross_error_out(name, factor):
    spiked = with_load(TOWN, np.where(HOURS == NOW - 1, factor * NOISY_MW, NOISY_MW))
    without_it = forecast(name, with_gap(TOWN, [NOW - 1], 0)).mw
    assert np.abs(forecast(name, spiked).mw - without_it).max() < 3
    assert np.abs(forecast(name, spiked, gate_deviations=float("inf")).mw - without_it).max() > 30


@pytest.mark.parametrize("name", FILTERS)
def test_the_gate_lets_a_level_shift_through_in_three_hours(name):
    shifted_mw = NOISY_MW - 300 * (HOURS >= NOW - 3)
    assert np.abs(forecast(name, with_load(TOWN, shifted_mw)).mw - forecast(name, TOWN).mw + 300).mean() < 20


@pytest.mark.parametrize("name", FILTERS)
def test_a_long_run_of_gross_errors_leaves_no_mark(name):
    slipped_mw = np.where((HOURS >= NOW - 40) & (HOURS < NOW - 10), 0, NOISY_MW)
    assert np.abs(forecast(name, with_load(TOWN, slipped_mw)).mw - CYCLE_MW[NOW : NOW + 24]).mean() < 50


@pytest.mark.parametrize("name", FILTERS)
def test_replaced_readings_are_not_learned(name):
    hours = np.r_[400:420, NOW - 100 : NOW : 3]
    np.testing.assert_array_equal(*(forecast(name, with_gap(TOWN, hours, guess)).mw for guess in (0, 900)))


@pytest.fixture(scope="module")
def decade():
    return with_gap(synthetic_series(days=3660), slice(30_000, 30_300), 1000)


@pytest.mark.parametrize("name", FILTERS)
def test_ten_years_of_updates_wind_nothing_up(name, decade):
    model = build_model(name)
    learned = runner.learn(model, None, decade, decade.first_hour + 400)
    largest_variances, errors = [], []
    for year in range(1, 11):
        index = 8766 * year
        learned = runner.learn(model, learned, decade, decade.first_hour + index)
        variances = np.linalg.eigvalsh(learned.state.filter.covariance)
        assert variances.min() > 0
        largest_variances.append(variances.max())
        day = runner.predict(model, learned, decade, decade.first_hour + index, 24)
        errors.append(np.abs(day.mw / decade.load.value[index : index + 24] - 1).mean())
    assert max(largest_variances) < 5 * largest_variances[0]
    assert max(errors) < 0.08
