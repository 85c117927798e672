"""Persaud's Models A, B and C, on load that each of them can describe exactly."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from stlf_core.calendars.days import DayType
from stlf_core.clock import Clock
from stlf_core.errors import NotEnoughHistory, SettingsError
from stlf_core.models import runner
from stlf_core.models.features import dew_point_from_humidity
from stlf_core.models.registry import build_model
from stlf_core.variables import DEW_POINT, TEMPERATURE, WIND
from tests.support.synthetic import calendar_for, series_of, synthetic_series, with_gap

ESTIMATORS = ("ls", "trimmed_ls", "fast_lav", "lav")
CLOCK = Clock("America/New_York")
FIRST_HOUR, CALENDAR = calendar_for(160)
HOURS = len(CALENDAR)
ANGLE = 2 * np.pi * CALENDAR.hour_of_day / 24
SHAPE_MW = 700 - 120 * np.sin(ANGLE) - 100 * np.cos(ANGLE) + 20 * np.sin(3 * ANGLE) + 4 * np.cos(9 * ANGLE)
WEDNESDAY, MEMORIAL_DAY = date(2021, 5, 12), date(2021, 5, 31)


def index_of(day):
    return CLOCK.hour_at(day) - FIRST_HOUR


def forecast(name, data, day=WEDNESDAY, hours=24, **options):
    model, origin = build_model(name, options), CLOCK.hour_at(day)
    return runner.predict(model, runner.learn(model, None, data, origin), data, origin, hours)


def load_only(load_mw):
    return series_of(FIRST_HOUR, CALENDAR, load_mw)


def on(day, values, hours=24):
    return values[index_of(day) : index_of(day) + hours]


def unsettled(mean, spread, seed):
    """Weather that changes freely from hour to hour, and keeps to the middle of its range from the origin on."""
    calm = np.where(np.arange(HOURS) < index_of(WEDNESDAY) - 3, 1, 0.1)
    return mean + calm * np.random.default_rng(seed).uniform(-spread, spread, HOURS)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_harmonic_recovers_each_weekdays_harmonics(estimator):
    load_mw = SHAPE_MW + 10 * CALENDAR.weekday
    week = forecast(f"harmonic:{estimator}", load_only(load_mw), hours=168)
    np.testing.assert_allclose(week.mw, on(WEDNESDAY, load_mw, 168))
    truth = {"base": 720, "sin_1": -120, "cos_1": -100, "sin_3": 20, "cos_9": 4}
    assert week.parameters == pytest.approx(dict.fromkeys(week.parameters, 0) | truth, abs=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_hybrid_recovers_the_response_to_temperature_at_each_lag(estimator):
    temperature_c, slopes = unsettled(10, 8, seed=0), [5, 3, -1, 2]
    load_mw = SHAPE_MW + np.convolve(temperature_c, slopes)[:HOURS]
    day = forecast(f"hybrid:{estimator}", series_of(FIRST_HOUR, CALENDAR, load_mw, {TEMPERATURE: temperature_c}))
    np.testing.assert_allclose([day.parameters[f"temperature_lag_{lag}"] for lag in range(4)], slopes)
    np.testing.assert_allclose(day.mw, on(WEDNESDAY, load_mw))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_weather_regression_recovers_each_hours_cubic(estimator):
    temperature_c = unsettled(10, 8, seed=0)
    slope, warmth = CALENDAR.hour_of_day - 10, temperature_c - 10
    load_mw = SHAPE_MW - 80 * CALENDAR.is_day_off + slope * warmth + 0.4 * warmth**2 + 0.05 * warmth**3
    data = series_of(FIRST_HOUR, CALENDAR, load_mw, {TEMPERATURE: temperature_c})
    day = forecast(f"weather_regression:{estimator}", data, working_days=40)
    np.testing.assert_allclose(day.mw, on(WEDNESDAY, load_mw))
    for hour in range(24):
        # The coefficients are those of the cubic about the window's mean temperature.
        fitted = [day.parameters[f"hour_{hour:02}_temperature{power}"] for power in ("", "_squared", "_cubed")]
        centre = (fitted[1] - 0.4) / 0.15
        assert fitted == pytest.approx([hour - 10 + 0.8 * centre + 0.15 * centre**2, fitted[1], 0.05], abs=1e-6)


@pytest.mark.parametrize(("days_off", "cube"), [(12, 0), (20, 0.05)])
def test_weather_regression_fits_the_cube_on_days_off_if_the_window_affords_it(days_off, cube):
    temperature_c = np.random.default_rng(0).uniform(2, 18, HOURS)
    data = series_of(FIRST_HOUR, CALENDAR, SHAPE_MW + 0.05 * (temperature_c - 10) ** 3, {TEMPERATURE: temperature_c})
    found = forecast("weather_regression", data, date(2021, 5, 15), days_off=days_off).parameters
    assert np.median([found[f"hour_{hour:02}_temperature_cubed"] for hour in range(24)]) == pytest.approx(cube)


def test_weather_regression_uses_wind_in_the_cold():
    weather = {TEMPERATURE: unsettled(0, 8, seed=0), WIND: unsettled(25, 24, seed=1)}
    load_mw = SHAPE_MW + 0.8 * (18 - weather[TEMPERATURE]) * np.sqrt(weather[WIND])
    day = forecast("weather_regression", series_of(FIRST_HOUR, CALENDAR, load_mw, weather), working_days=50)
    np.testing.assert_allclose(day.mw, on(WEDNESDAY, load_mw))


def test_weather_regression_uses_humidity_in_the_heat():
    weather = {TEMPERATURE: unsettled(31, 3, seed=0), DEW_POINT: unsettled(15, 12, seed=1)}
    load_mw = SHAPE_MW + 20 * (0.55 * weather[TEMPERATURE] + 0.2 * weather[DEW_POINT])
    day = forecast("weather_regression", series_of(FIRST_HOUR, CALENDAR, load_mw, weather), working_days=50)
    np.testing.assert_allclose(day.mw, on(WEDNESDAY, load_mw))


def test_dew_point_matches_psychrometric_tables():
    found = dew_point_from_humidity(np.array([20.0, 30.0, 5.0]), np.array([50.0, 70.0, 100.0]))
    np.testing.assert_allclose(found, [9.3, 23.9, 5.0], atol=0.1)


def test_weather_regression_tells_the_kinds_of_day_apart():
    load_mw = SHAPE_MW + np.array([0, -15, -60, -90, -90])[CALENDAR.day_type]
    week = forecast("weather_regression", load_only(load_mw), date(2021, 5, 27), hours=168)
    np.testing.assert_allclose(week.mw, on(date(2021, 5, 27), load_mw, 168))


@pytest.mark.parametrize("name", ["weather_regression", "hybrid"])
def test_an_absurd_weather_forecast_does_not_make_an_absurd_load(name):
    data = synthetic_series(160)
    temperature_c = data.weather.observed[TEMPERATURE].value[0].copy()
    temperature_c[index_of(WEDNESDAY) :] = 58
    day = forecast(name, series_of(FIRST_HOUR, CALENDAR, data.load.value, {TEMPERATURE: temperature_c}))
    np.testing.assert_allclose(day.mw, on(WEDNESDAY, data.load.value), rtol=0.2)


def test_a_holiday_is_forecast_as_a_sunday_and_then_left_out_of_the_mondays():
    load_mw = SHAPE_MW - 150 * np.isin(CALENDAR.day_type, (DayType.SUNDAY, DayType.HOLIDAY))
    for day in (MEMORIAL_DAY, date(2021, 6, 7)):
        np.testing.assert_allclose(forecast("harmonic", load_only(load_mw), day).mw, on(day, load_mw))


@pytest.mark.parametrize("name", ["weather_regression", "harmonic"])
def test_replaced_readings_are_not_fitted(name):
    hours = np.arange(index_of(WEDNESDAY) - 500, index_of(WEDNESDAY) - 20, 5)
    day = forecast(name, with_gap(load_only(SHAPE_MW), hours, 9e9))
    np.testing.assert_allclose(day.mw, on(WEDNESDAY, SHAPE_MW))


@pytest.mark.parametrize("name", ["weather_regression", "harmonic"])
def test_an_hour_that_is_never_reported_borrows_its_neighbours_readings(name):
    day = forecast(name, with_gap(load_only(SHAPE_MW), CALENDAR.hour_of_day == 3, 9e9))
    np.testing.assert_allclose(day.mw, on(WEDNESDAY, SHAPE_MW), rtol=0.05)


def test_refuses_a_window_with_no_good_load():
    model, data, origin = build_model("harmonic"), load_only(SHAPE_MW), CLOCK.hour_at(WEDNESDAY)
    learned = runner.learn(model, None, data, origin)
    flagged = replace(data, load=replace(with_gap(data, slice(None), 0).load, reported=SHAPE_MW))
    with pytest.raises(NotEnoughHistory, match="no good load in the last 84 days"):
        runner.predict(model, learned, flagged, origin, 24)


def test_forgetting_weights_the_newer_weeks():
    weeks_back = (CALENDAR.day[index_of(WEDNESDAY)] - CALENDAR.day) // 7
    day = forecast("harmonic:ls", load_only(SHAPE_MW + 10 * weeks_back), forgetting=0.5)
    assert day.parameters["base"] == pytest.approx(700 + np.average([10, 20, 30, 40], weights=[8, 4, 2, 1]))


def test_refuses_more_harmonics_than_a_day_has():
    with pytest.raises(SettingsError, match=r"harmonic\.harmonics"):
        build_model("harmonic", {"harmonics": 12})


@pytest.mark.parametrize("name", ["harmonic", "hybrid"])
def test_the_thesis_bad_data_result(name):
    """One of the four readings of each hour is grossly low: LS errs by about 18%, and LAV barely moves."""
    rng = np.random.default_rng(0)
    temperature_c = unsettled(10, 5, seed=0)
    true_mw = SHAPE_MW * rng.normal(1, 0.01, HOURS)
    is_bad = (CALENDAR.day // 7 + rng.integers(4, size=24)[CALENDAR.hour_of_day]) % 4 == 0
    reported_mw = np.where(is_bad, true_mw * rng.uniform(0.1, 0.45, HOURS), true_mw)
    data = series_of(FIRST_HOUR, CALENDAR, reported_mw, {TEMPERATURE: temperature_c})
    mape = {e: 100 * np.abs(forecast(f"{name}:{e}", data).mw / on(WEDNESDAY, true_mw) - 1).mean() for e in ESTIMATORS}
    assert mape["ls"] == pytest.approx(18, abs=2)
    assert mape["lav"] < 1.5
    assert max(mape["trimmed_ls"], mape["fast_lav"]) < 4
