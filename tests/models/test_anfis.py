import numpy as np

from stlf_core.models import runner
from stlf_core.models.anfis import Anfis
from tests.support.replay import forecast_at, learned_until, mape_of
from tests.support.synthetic import synthetic_series, with_gap, with_load

DATA = synthetic_series(days=260, timezone="UTC")
ORIGIN = 24 * 250


def test_learns_the_response_to_temperature():
    forecast = forecast_at(Anfis(), DATA, ORIGIN, 168)
    without_network = forecast.parts_mw["moving_average"] + forecast.parts_mw["calendar"]
    truth_mw = DATA.load.value[ORIGIN : ORIGIN + 168]
    assert mape_of(forecast, DATA, ORIGIN) < 1.5  # the noise alone is 0.8
    assert np.abs(forecast.mw - truth_mw).mean() < 0.7 * np.abs(without_network - truth_mw).mean()


def test_is_retrained_each_monday_and_only_then():
    model, retrained = Anfis(epochs=1), []
    learned = learned_until(model, DATA, 24 * 30)
    for day in range(31, 46):
        before, learned = learned, runner.learn(model, learned, DATA, DATA.first_hour + 24 * day)
        if not np.array_equal(before.state.network.consequents, learned.state.network.consequents):
            retrained.append(day)
    assert retrained == [36, 43]  # the first daily runs after Monday began


def test_training_moves_the_bell_functions():
    untuned, tuned = (forecast_at(Anfis(epochs), DATA, 24 * 40).parameters for epochs in (0, 3))
    assert untuned["temperature_high_centre"] == 1
    assert all(tuned[name] != untuned[name] for name in tuned)


def test_forecasts_are_fed_back_as_lags():
    model = Anfis(epochs=0)
    learned = learned_until(model, DATA, 24 * 60)
    week = runner.predict(model, learned, DATA, DATA.first_hour + 24 * 60, 168)
    load_mw = DATA.load.value.copy()
    load_mw[24 * 60 : 24 * 65] = week.mw[:120]
    rest = runner.predict(model, learned, with_load(DATA, load_mw), DATA.first_hour + 24 * 65, 48)
    np.testing.assert_allclose(rest.mw, week.mw[120:], rtol=1e-9)


def test_replaced_readings_are_not_targets():
    hours = slice(24 * 40 - 20, 24 * 40 - 10)  # too recent to be the lag of any training hour
    one, other = (learned_until(Anfis(1), with_gap(DATA, hours, mw), 24 * 40).state for mw in (500, 1500))
    np.testing.assert_array_equal(one.network.consequents, other.network.consequents)


def test_follows_load_to_a_level_that_it_was_not_trained_on():
    data = with_load(DATA, DATA.load.value + 1000 * (np.arange(len(DATA.load)) >= 24 * 60))
    learned = learned_until(Anfis(), data, 24 * 59)
    assert mape_of(runner.predict(Anfis(), learned, data, data.first_hour + 24 * 66, 24), data, 24 * 66) < 5
