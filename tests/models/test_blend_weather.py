"""`blend` with weather as it comes in service: many stations, and forecasts that are biased, absurd or absent."""

from dataclasses import replace

import numpy as np
import pytest

from stlf_core.models import runner
from stlf_core.models.blend.predict import ABSURD_WEATHER
from stlf_core.quality.cleaned import Cleaned
from stlf_core.variables import TEMPERATURE, WIND
from tests.support.blend import BLEND, DATA, INDEX, ORIGIN, forecast_of, hours_labelled, mape, width_mw
from tests.support.synthetic import wandering, weather_for
from tests.support.weather import temperature_of, with_forecasts, with_stations

TRUE_C = temperature_of(DATA)
HOURS = np.arange(len(TRUE_C))
PERFECT = with_forecasts(DATA)


@pytest.fixture(scope="module")
def learned():
    return runner.learn(BLEND, None, PERFECT, ORIGIN)


@pytest.fixture(scope="module")
def perfect(learned):
    return runner.predict(BLEND, learned, PERFECT, ORIGIN, 168)


def test_learns_and_removes_a_bias(perfect):
    forecast = forecast_of(with_forecasts(DATA, bias_c=4))
    assert forecast.parameters["bias.temperature_c"] == pytest.approx(4, abs=0.2)
    assert np.abs(forecast.mw - perfect.mw).mean() < 2  # left in, it would be some 30 MW


def test_removes_the_bias_between_the_steps_of_a_three_hourly_forecast(perfect):
    sparse = with_forecasts(DATA, bias_c=4, spoil=lambda hour, value: np.where(hour % 3, np.nan, value))
    assert np.abs(forecast_of(sparse).mw - perfect.mw).mean() < 3


def test_believes_the_days_of_a_forecast_whose_hours_are_noise(perfect):
    rng = np.random.default_rng(0)
    jittery = with_forecasts(DATA, spoil=lambda hour, value: value + 4 * rng.choice([-1, 1], len(hour)))
    assert np.abs(forecast_of(jittery).mw - perfect.mw).mean() < 12  # taken at its word, it would be some 30 MW


def test_poor_forecasts_widen_the_bands(perfect):
    assert width_mw(forecast_of(with_forecasts(DATA, error_c=3)))[24:].mean() > 1.3 * width_mw(perfect)[24:].mean()


def test_distrusts_an_absurd_forecast_and_says_when(learned):
    absurd = with_forecasts(DATA, spoil=lambda hour, value: np.where((hour - INDEX) // 10 == 3, -40, value))
    forecast = runner.predict(BLEND, learned, absurd, ORIGIN, 168)
    assert hours_labelled(forecast, ABSURD_WEATHER) == list(range(30, 40))
    assert mape(forecast) < 1.5


def test_goes_on_with_wider_bands_where_the_forecast_ends(learned, perfect):
    forecast = runner.predict(BLEND, learned, with_forecasts(DATA, reach_hours=48), ORIGIN, 168)
    assert hours_labelled(forecast, runner.NO_WEATHER_FORECAST) == list(range(48, 168))
    np.testing.assert_allclose(forecast.mw[:48], perfect.mw[:48], rtol=1e-3)
    assert width_mw(forecast)[72:].mean() > 1.3 * width_mw(perfect)[72:].mean()


def test_learning_from_forecasts_does_not_depend_on_how_the_hours_are_divided():
    data = with_forecasts(DATA, bias_c=1, error_c=2)
    first = stepped = runner.learn(BLEND, None, data, ORIGIN - 50 * 24)
    for hours in range(-49 * 24, -40 * 24, 31):
        stepped = runner.learn(BLEND, stepped, data, ORIGIN + hours)
    at_once, in_steps = (forecast_of(data, ORIGIN - 40 * 24, learned=state) for state in (first, stepped))
    np.testing.assert_allclose(in_steps.quantiles_mw, at_once.quantiles_mw, rtol=1e-6)


def test_chooses_the_stations_that_explain_the_load_and_rides_out_their_gaps():
    error_c = wandering(np.random.default_rng(3), len(HOURS), 0.98, 2)
    data = with_stations(
        DATA,
        north=TRUE_C - 5 + error_c,
        south=np.where(HOURS % 500 < 60, np.nan, TRUE_C + 5 - error_c),
        far=weather_for(DATA.calendar, seed=5)[TEMPERATURE],
        late=np.where(HOURS < INDEX - 100, np.nan, TRUE_C),
        silent=np.full(len(HOURS), np.nan),
        stuck=np.full(len(HOURS), 20.0),
    )
    forecast = forecast_of(data)
    weights = [forecast.parameters[f"station.{name}"] for name in ("north", "south", "far")]
    assert weights == pytest.approx([0.5, 0.5, 0], abs=0.21)
    assert mape(forecast) < 1.5


def test_uses_weather_that_starts_long_after_the_load():
    assert mape(forecast_of(with_stations(DATA, airport=np.where(HOURS < INDEX - 900, np.nan, TRUE_C)))) < 1.5


@pytest.mark.parametrize(("variable", "is_known_at_first"), [(WIND, False), (TEMPERATURE, False), (TEMPERATURE, True)])
def test_asks_for_a_fresh_fit_two_weeks_after_a_variable_comes_or_goes(variable, is_known_at_first):
    values = np.where((HOURS < 40 * 24) == is_known_at_first, DATA.weather.observed[variable].value, np.nan)
    observed = {**DATA.weather.observed, variable: Cleaned.as_reported(values)}
    data = replace(DATA, weather=replace(DATA.weather, observed=observed))
    learned, outgrown = None, []
    for day in (39, 50, 56):
        origin = DATA.first_hour + 24 * day
        learned = runner.learn(BLEND, learned, data, origin)
        assert mape(runner.predict(BLEND, learned, data, origin, 24), origin) < 5
        outgrown.append(BLEND.needs_refit(learned.state))
    assert outgrown == [False, False, True]
