import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from stlf_core.models import profile_arma, runner
from stlf_core.models.profile_arma import ProfileArma
from stlf_core.models.state_format import copy_state
from tests.support.replay import forecast_at, learned_until, mape_of, ten_years
from tests.support.synthetic import calendar_for, series_of, synthetic_series, with_gap, with_load

DATA = synthetic_series(days=70, timezone="UTC", holidays=None)


def daily_states(model, days):
    view = DATA.view(DATA.first_hour, DATA.first_hour + 24 * days, 0)
    state, _ = model.initialize(view)
    states = []
    for day in range(days):
        states.append(copy_state(state))
        model.update(state, view, 24 * day, 24 * day + 24)
    return [*states, state]


@pytest.mark.parametrize(
    ("states", "increments_mw"), [(4, [-30, 0, 0, 0, 0, -100, -180]), (9, [-30, 0, 20, 0, -50, -100, -180])]
)
def test_recovers_the_profiles_and_the_arma_model(states, increments_mw):
    first_hour, calendar = calendar_for(210, timezone="UTC", holidays=None)
    profile_mw = 1000 + 200 * np.sin(calendar.hour_of_day / 4) + np.array(increments_mw)[calendar.weekday]
    noise_mw = lfilter([1, 0.4], [1, -0.7], np.random.default_rng(0).normal(0, 2, len(calendar)))
    model = ProfileArma(states, drift=0.001, highest_order=1)
    forecast = forecast_at(model, series_of(first_hour, calendar, profile_mw + noise_mw), 24 * 200, 168)
    np.testing.assert_allclose(forecast.mw - forecast.parts_mw["residual"], profile_mw[24 * 200 :][:168], atol=4)
    assert (forecast.parameters["ar_1"], forecast.parameters["ma_1"]) == pytest.approx((0.7, 0.4), abs=0.12)


@pytest.mark.parametrize("size", [4, 9])
def test_each_hour_matches_statsmodels_filter_of_the_papers_model(size):
    """The reference has the paper's independent steps, whose variance grows without bound with nine states."""
    model, days = ProfileArma(size), 60
    first, *later = daily_states(model, days)
    steps = np.diag([1.0] + [profile_arma._INCREMENT_DRIFT] * (size - 1))
    drifts = [model.drift * state.mean_noise_variance * steps for state in later]
    for hour in (0, 17):
        reference = KalmanFilter(k_endog=1, k_states=size, tolerance=0)
        reference.bind(DATA.load.value[hour::24][:days].copy())
        reference["transition"] = reference["selection"] = np.eye(size)
        reference["design"] = np.dstack([state.row for state in later])
        reference["obs_cov"] = np.dstack([state.noise_variance for state in later])
        reference["state_cov"] = np.dstack([*drifts[1:], steps])
        reference.initialize_known(
            first.profile_mw[:, hour],
            first.covariance[0, 0] / profile_arma._drift_shape(size)[0, 0] * steps + drifts[0],
        )
        ours_mw = [state.residual_mw[hour - 24] for state in later]
        np.testing.assert_allclose(ours_mw, reference.filter().forecasts_error[0], atol=1e-7)


def test_measurement_noise_is_the_mean_square_of_yesterday_and_a_week_ago():
    state = daily_states(ProfileArma(), 30)[-1]
    by_day_mw = state.residual_mw.reshape(14, 24)
    assert state.noise_variance == pytest.approx(np.mean(by_day_mw[[-2, -8]] ** 2))


def test_refits_once_a_week_and_never_to_forecast(monkeypatch):
    model, fits, search = ProfileArma(), [], profile_arma.search_arma
    learned = learned_until(model, DATA, 24 * 30)
    monkeypatch.setattr(profile_arma, "search_arma", lambda *arguments: fits.append(origin) or search(*arguments))
    for origin in range(24 * 30, 24 * 44):
        learned = runner.learn(model, learned, DATA, DATA.first_hour + origin)
        runner.predict(model, learned, DATA, DATA.first_hour + origin, 1)
    assert fits == [24 * 35 + 7, 24 * 42 + 7]  # once each Monday's first hour has settled


def test_replaced_readings_have_no_effect():
    one, other = (forecast_at(ProfileArma(), with_gap(DATA, slice(900, 960), mw), 965) for mw in (0, 1000))
    np.testing.assert_array_equal(one.mw, other.mw)


def test_follows_a_level_shift():
    data = with_load(DATA, DATA.load.value * np.where(np.arange(len(DATA.load)) < 24 * 30, 1, 1.5))
    assert mape_of(forecast_at(ProfileArma(), data, 24 * 44), data, 24 * 44) < 5


@pytest.mark.parametrize("states", [4, 9])
def test_stays_sound_for_ten_years(states):
    model, data = ProfileArma(states), ten_years()
    learned = learned_until(model, data, 24 * 3650)
    variances = np.linalg.eigvalsh(learned.state.covariance) / learned.state.mean_noise_variance
    # Nine states have one direction with no variance, by design.
    assert variances[0] > -1e-9
    assert 0 < variances[1 * (states == 9)] < variances[-1] < 5
    assert mape_of(runner.predict(model, learned, data, data.first_hour + 24 * 3650, 24), data, 24 * 3650) < 5
