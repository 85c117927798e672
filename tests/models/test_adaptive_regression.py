from dataclasses import replace

import numpy as np
import pytest

from stlf_core.models import runner
from stlf_core.models.adaptive_regression import FEATURE_NAMES, AdaptiveRegression
from stlf_core.quality.cleaned import Cleaned
from stlf_core.variables import TEMPERATURE
from tests.support.replay import forecast_at, learned_until, mape_of, ten_years
from tests.support.synthetic import calendar_for, series_of, synthetic_series, with_gap, with_load

DATA = synthetic_series(days=200)
ORIGIN = 24 * 180


@pytest.fixture(params=["rls", "kalman"])
def model(request):
    return AdaptiveRegression(request.param)


def own_process(days, mw_a_degree):
    """Load that depends on itself an hour and a day earlier, on temperature and on Sundays."""
    first_hour, calendar = calendar_for(days, timezone="UTC", holidays=None)
    rng = np.random.default_rng(0)
    temperature_c, load_mw = rng.normal(18, 6, len(calendar)), rng.normal(1000, 15, len(calendar))
    load_mw += mw_a_degree(np.arange(len(calendar)) / 24) * (temperature_c - 18) - 40 * (calendar.weekday == 6)
    for hour in range(24, len(calendar)):
        load_mw[hour] += 0.5 * (load_mw[hour - 1] - 1000) + 0.3 * (load_mw[hour - 24] - 1000)
    return series_of(first_hour, calendar, load_mw, {TEMPERATURE: temperature_c})


def mean_coefficients(state):
    found = dict(zip(FEATURE_NAMES, state.regressions.coefficients.mean(axis=0), strict=True))
    return found, state.scale_mw * (found["temperature_lag_0"] + found["temperature_deviation"]) / 10


def test_recovers_its_own_process(model):
    data = own_process(1200, lambda day: 5)
    state = learned_until(model, data, 24 * 1190).state
    found, mw_a_degree = mean_coefficients(state)
    assert (found["load_lag_1"], found["load_lag_24"], found["load_lag_168"]) == pytest.approx((0.5, 0.3, 0), abs=0.06)
    assert (mw_a_degree, found["sunday"] * state.scale_mw) == pytest.approx((5, -40), rel=0.1)
    assert mape_of(forecast_at(model, data, 24 * 1190, 168), data, 24 * 1190) < 2  # the noise alone is 1.5


def test_follows_a_coefficient_that_changes(model):
    data = own_process(1000, lambda day: np.where(day < 500, 5, 10))
    assert mean_coefficients(learned_until(model, data, 24 * 1000).state)[1] == pytest.approx(10, rel=0.1)


def test_the_variants_agree_when_neither_forgets():
    rls, kalman = AdaptiveRegression("rls", forgetting=1), AdaptiveRegression("kalman", drift=0)
    np.testing.assert_allclose(forecast_at(rls, DATA, ORIGIN).mw, forecast_at(kalman, DATA, ORIGIN).mw, rtol=1e-9)


def test_forecasts_are_fed_back_as_lags(model):
    """Had the first five days turned out as forecast, the rest would not change."""
    learned = learned_until(model, DATA, ORIGIN)
    week = runner.predict(model, learned, DATA, DATA.first_hour + ORIGIN, 168)
    load_mw = DATA.load.value.copy()
    load_mw[ORIGIN : ORIGIN + 120] = week.mw[:120]
    rest = runner.predict(model, learned, with_load(DATA, load_mw), DATA.first_hour + ORIGIN + 120, 48)
    np.testing.assert_allclose(rest.mw, week.mw[120:], rtol=1e-9)


def test_learns_nothing_from_replaced_readings(model):
    data = with_gap(DATA, slice(ORIGIN - 6, ORIGIN + 30), 0)
    data.load.reported[:] = DATA.load.reported
    before, after = (learned_until(model, data, stop, first_fit=ORIGIN).state for stop in (ORIGIN, ORIGIN + 30))
    np.testing.assert_array_equal(before.regressions.coefficients, after.regressions.coefficients)


def with_temperature(hours, value_c):
    temperature_c = DATA.weather.observed[TEMPERATURE].value.copy()
    temperature_c[:, hours] = value_c
    return replace(DATA, weather=replace(DATA.weather, observed={TEMPERATURE: Cleaned.as_reported(temperature_c)}))


def test_an_absurd_weather_forecast_gives_a_bounded_load(model):
    forecast = forecast_at(model, with_temperature(slice(ORIGIN, None), -70), ORIGIN, 168)
    assert 0.5 * DATA.load.value.min() < forecast.mw.min() <= forecast.mw.max() < 1.3 * DATA.load.value.max()


@pytest.mark.parametrize("hours", [slice(0, ORIGIN - 24 * 20), slice(ORIGIN - 24 * 20, None)], ids=["late", "ended"])
def test_goes_on_when_the_weather_starts_late_or_ends(model, hours):
    assert mape_of(forecast_at(model, with_temperature(hours, np.nan), ORIGIN), DATA, ORIGIN) < 5


def test_stays_sound_for_ten_years_though_the_humidity_factor_is_idle_at_night(model):
    learned = learned_until(model, ten_years(), 24 * 3650)
    covariance = learned.state.regressions.covariance
    assert 0 < np.linalg.eigvalsh(covariance).min() < covariance.max() <= 1.000001 * learned.state.largest_variance
    forecast = runner.predict(model, learned, ten_years(), ten_years().first_hour + 24 * 3650, 168)
    assert mape_of(forecast, ten_years(), 24 * 3650) < 2.5
