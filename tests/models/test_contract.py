"""What every registered model must do."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from stlf_core.clock import Clock
from stlf_core.errors import NotEnoughHistory
from stlf_core.models import runner
from stlf_core.models.registry import build_model, variant_names
from stlf_core.models.state_format import to_arrays
from stlf_core.quality.cleaned import Cleaned
from stlf_core.series.weather import Weather
from tests.support.synthetic import synthetic_series, with_gap, with_load

CLOCK = Clock("America/New_York")
DATA = synthetic_series(days=320)
ORIGIN = CLOCK.hour_at(date(2021, 4, 21))
INDEX = ORIGIN - DATA.first_hour


@pytest.fixture(scope="module", params=variant_names())
def model(request):
    return build_model(request.param)


@pytest.fixture(scope="module")
def learned(model):
    return runner.learn(model, None, DATA, ORIGIN)


@pytest.fixture(scope="module")
def week(model, learned):
    return runner.predict(model, learned, DATA, ORIGIN, 168)


def forecast_from(model, data, origin=ORIGIN, horizon=168, learned=None):
    return runner.predict(model, runner.learn(model, learned, data, origin), data, origin, horizon)


def assert_near_truth(forecast, origin=ORIGIN, mape=12):
    start = origin - DATA.first_hour
    truth = DATA.load.value[start : start + len(forecast.mw)]
    assert 100 * np.mean(np.abs(forecast.mw / truth - 1)) < mape


def test_forecasts_a_week(week):
    assert week.mw.shape == (168,)
    assert_near_truth(week, mape=8)


def test_parts_add_up_and_quantiles_do_not_cross(week):
    np.testing.assert_allclose(sum(week.parts_mw.values()) if week.parts_mw else week.mw, week.mw, rtol=1e-9)
    assert np.isfinite(list(week.parameters.values())).all()
    assert week.quantiles_mw is None or (np.diff(week.quantiles_mw, axis=1) >= 0).all()


def test_a_short_horizon_is_the_start_of_a_long_one(model, learned, week):
    for horizon in (1, 30):
        np.testing.assert_allclose(runner.predict(model, learned, DATA, ORIGIN, horizon).mw, week.mw[:horizon], 1e-6)


def test_is_repeatable_and_ignores_load_after_the_origin(model, week):
    load_mw = DATA.load.value.copy()
    load_mw[INDEX:] = 0
    np.testing.assert_array_equal(forecast_from(model, with_load(DATA, load_mw)).mw, week.mw)


def test_without_a_weather_forecast_it_goes_on_says_so_and_ignores_later_weather(model):
    live = replace(DATA.weather, observed_stands_in=False)
    later = np.arange(len(DATA.load)) >= INDEX
    altered = {name: Cleaned.as_reported(values.value + 9 * later) for name, values in live.observed.items()}
    forecast = forecast_from(model, replace(DATA, weather=live))
    other = forecast_from(model, replace(DATA, weather=replace(live, observed=altered)))
    np.testing.assert_array_equal(forecast.mw, other.mw)
    assert_near_truth(forecast)
    assert not model.uses_weather or all(runner.NO_WEATHER_FORECAST in reason for reason in forecast.fallback_reasons)


def test_works_with_no_weather_at_all(model):
    assert_near_truth(forecast_from(model, replace(DATA, weather=Weather())))


def test_state_survives_storage_and_is_not_changed_in_place(model, learned):
    stored = model.dump_state(learned.state)
    restored = runner.FittedState(model.load_state(*stored), learned.until_hour)
    expected = forecast_from(model, DATA, ORIGIN + 29, learned=learned)
    np.testing.assert_array_equal(forecast_from(model, DATA, ORIGIN + 29, learned=restored).mw, expected.mw)
    np.testing.assert_equal(to_arrays(model.load_state(*stored)), to_arrays(learned.state))
    assert sum(map(len, stored)) < 2_000_000


def test_forecasts_without_the_state_that_is_only_for_learning(model, learned, week):
    light = model.load_state(model.dump_state(learned.state)[0])
    np.testing.assert_array_equal(runner.predict(model, replace(learned, state=light), DATA, ORIGIN, 168).mw, week.mw)


def test_catching_up_at_once_equals_learning_in_steps(model, learned):
    stepped = learned
    for hours in (1, 2, 9, 24, 31, 100, 199):
        stepped = runner.learn(model, stepped, DATA, ORIGIN + hours)
    at_once, in_steps = (forecast_from(model, DATA, ORIGIN + 200, learned=state) for state in (learned, stepped))
    np.testing.assert_allclose(in_steps.mw, at_once.mw, rtol=1e-6)


def test_forecasts_from_any_hour_between_refits(model, learned):
    assert_near_truth(runner.predict(model, learned, DATA, ORIGIN + 17, 168), ORIGIN + 17)


def test_goes_on_through_gaps(model):
    hours = np.r_[500:560, INDEX - 400 : INDEX - 300 : 3, INDEX - 30 : INDEX]
    assert_near_truth(forecast_from(model, with_gap(DATA, hours, DATA.load.value[hours - 168])))


@pytest.mark.parametrize("change", [date(2021, 3, 14), date(2021, 11, 7)])
def test_crosses_clock_changes(model, change):
    learned = None
    for hours in (-100, 0, 2, 3, 24):
        origin = CLOCK.hour_at(change) + hours
        learned = runner.learn(model, learned, DATA, origin)
        assert_near_truth(runner.predict(model, learned, DATA, origin, 168), origin)


def test_follows_a_friday_and_saturday_weekend(model, week):
    """The same load and days off, with each day named one day earlier. Only the day of a weekly refit moves."""
    calendar = replace(DATA.calendar, weekday=(DATA.calendar.weekday - 1) % 7)
    assert np.abs(forecast_from(model, replace(DATA, calendar=calendar)).mw / week.mw - 1).mean() < 0.005


def test_is_free_of_scale(model, week):
    feeder = forecast_from(model, with_load(DATA, DATA.load.value / 512))
    np.testing.assert_allclose(512 * feeder.mw, week.mw, rtol=1e-3)


def test_takes_negative_net_load(model):
    net_mw = DATA.load.value - 1000
    forecast = forecast_from(model, with_load(DATA, net_mw))
    assert np.abs(forecast.mw - net_mw[INDEX : INDEX + 168]).mean() < 100


def test_takes_constant_load(model):
    forecast = forecast_from(model, with_load(DATA, np.full(len(DATA.load), 5.0)))
    np.testing.assert_allclose(forecast.mw, 5, rtol=0.02)


def test_forecasts_with_the_least_history_it_asks_for(model):
    origin = DATA.first_hour + model.min_history_hours
    assert_near_truth(forecast_from(model, DATA, origin), origin, mape=15)


def test_refuses_too_little_history(model):
    with pytest.raises(NotEnoughHistory, match=f"needs {model.min_history_hours} hours"):
        forecast_from(model, DATA, DATA.first_hour + model.min_history_hours - 1)
