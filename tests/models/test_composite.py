from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.holtwinters import SimpleExpSmoothing
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from stlf_core.calendars.days import DayType
from stlf_core.models import composite
from stlf_core.models.composite import SEARCH_FROM_HOURS, Composite, Hyperparameters
from stlf_core.models.registry import build_model
from stlf_core.models.state_format import copy_state
from tests.support.replay import forecast_at, learned_until, mape_of, ten_years
from tests.support.synthetic import calendar_for, series_of, synthetic_series, with_gap, with_load

PAPER = build_model("composite", vars(Hyperparameters()))
DATA = synthetic_series(days=100, timezone="UTC", holidays=None)
WEDNESDAY_NOON, SATURDAY_NOON = 24 * 65 + 12, 24 * 68 + 12
LEARNED = ("nominal_ar", "residual_ar", "type_load", "process_noise", "measurement_noise")


def plain_series(days, load_for, **settings):
    first_hour, calendar = calendar_for(days, timezone="UTC", holidays=None, **settings)
    return series_of(first_hour, calendar, load_for(calendar, np.random.default_rng(0)))


def states_after(model, data, stops):
    """The state after each of these numbers of hours."""
    view = data.view(data.first_hour, data.first_hour + stops[-1], 0)
    state, start = model.initialize(view)
    for stop in stops:
        model.update(state, view, start, stop)
        start = stop
        yield copy_state(state)


def scaled(hours, factor):
    load_mw = DATA.load.value.copy()
    load_mw[hours] *= factor
    return with_load(DATA, load_mw)


def test_recovers_the_nominal_loads_coefficients():
    """Eqs. 12-13 find the sum of the two noises but not its split, so this holds only for a split near theirs."""

    def load_for(calendar, rng):
        nominal_mw = lfilter([1], [1, -1.5, 0.5], rng.normal(0, 3, (len(calendar) // 24, 24)), axis=0)
        return 1000 + nominal_mw.ravel() + rng.normal(0, 1.5, len(calendar))

    model = replace(PAPER, forgetting=1.0, smoothing=(1.0,) * 5)
    state = learned_until(model, plain_series(1500, load_for), 24 * 1500).state
    np.testing.assert_allclose(state.filter.nominal_ar.mean(axis=0), [1.5, -0.5], atol=0.05)


def test_recovers_the_residual_loads_coefficients():
    data = plain_series(200, lambda calendar, rng: 1000 + lfilter([1], [1, -1.2, 0.5], rng.normal(0, 3, len(calendar))))
    state = learned_until(replace(PAPER, forgetting=1.0, residual_order=2), data, 24 * 200).state
    np.testing.assert_allclose(state.filter.residual_ar, [1.2, -0.5], atol=0.1)


@pytest.mark.parametrize("case", [1, 2])
def test_recovers_the_five_type_loads(case):
    def type_mw(calendar):
        return np.array([[0, 0], [-20, -50], [-80, -80], [-150, -220]])[calendar.day_type, 1 * calendar.is_split_day]

    data = plain_series(300, lambda days, rng: 1000 + type_mw(days) + rng.normal(0, 2, len(days)), split_sundays=True)
    forecast = forecast_at(replace(PAPER, case=case), data, 24 * 285, 168)  # from Saturday 16 October
    assert data.calendar.is_split_day[24 * 285 :][:168].sum() == 48
    np.testing.assert_allclose(forecast.parts_mw["type"], type_mw(data.calendar[24 * 285 : 24 * 292]), atol=6)


def test_only_case_2_learns_the_nominal_load_from_weekends():
    friday_night, monday_night = 24 * 68, 24 * 71
    for case, moves in ((1, False), (2, True)):
        before, after = states_after(replace(PAPER, case=case), DATA, [friday_night, monday_night])
        assert (before.filter.nominal != after.filter.nominal).any() == moves


def test_the_nominal_filter_matches_statsmodels_given_the_same_coefficients_and_noises():
    data = plain_series(60, lambda calendar, rng: rng.normal(1000, 5, len(calendar)))
    states = list(states_after(PAPER, data, range(24 * 20, 24 * 60, 24)))
    ours, used = (
        {name: np.array([getattr(state.filter, name)[12] for state in states]) for name in ("nominal", "covariance")},
        states[:-1],
    )
    days = np.arange(20, 59)
    types = np.array([composite.WEEKDAY, composite.MONDAY, composite.SATURDAY, composite.SUNDAY])[
        data.calendar.day_type[24 * days]
    ]
    readings = [
        data.load.value[24 * d + 12] / s.scale_mw + s.filter.type_load[k, 12]
        for d, k, s in zip(days, types, used, strict=True)
    ]
    # A missing first reading lets the reference start from our filtered state.
    reference = KalmanFilter(k_endog=1, k_states=2, k_posdef=1, tolerance=0)
    reference.bind(np.array([np.nan, *readings]))
    reference["design"], reference["selection"] = [[1, 0]], [[1], [0]]
    reference["transition"] = np.dstack([[state.filter.nominal_ar[12], [1, 0]] for state in states])
    reference["state_cov"] = np.dstack([state.filter.process_noise[12] for state in states])
    reference["obs_cov"] = np.dstack([state.filter.measurement_noise[12] for state in (states[0], *used)])
    reference.initialize_known(ours["nominal"][0], ours["covariance"][0])
    np.testing.assert_allclose(ours["nominal"], reference.filter().filtered_state.T, rtol=1e-9)


def test_the_type_load_matches_statsmodels_exponential_smoothing():
    saturday_mw = 100 + np.random.default_rng(0).normal(0, 10, 40)
    data = plain_series(280, lambda days, _: 1000 - np.repeat(saturday_mw, 168) * (days.day_type == DayType.SATURDAY))
    model = replace(PAPER, case=1, smoothing=(0.7,) * 5)
    states = states_after(model, data, range(168 * 5, 168 * 41, 168))
    ours_mw = [state.filter.type_load[composite.SATURDAY, 12] * state.scale_mw for state in states]
    reference = SimpleExpSmoothing(saturday_mw[5:], initialization_method="known", initial_level=ours_mw[0])
    np.testing.assert_allclose(ours_mw[1:], reference.fit(smoothing_level=0.3, optimized=False).level, rtol=1e-6)


@pytest.mark.parametrize(
    ("hour", "factor", "is_rejected"),
    [
        (WEDNESDAY_NOON, 1.03, False),
        (WEDNESDAY_NOON, 1.08, True),
        (SATURDAY_NOON, 0.92, False),
        (SATURDAY_NOON, 0.85, True),
    ],
)
def test_learns_nothing_beyond_5_percent_on_weekdays_and_10_at_weekends(hour, factor, is_rejected):
    before, after = states_after(PAPER, scaled(hour, factor), [hour, hour + 1])
    assert (
        all(np.array_equal(getattr(before.filter, name), getattr(after.filter, name)) for name in LEARNED)
        == is_rejected
    )


def test_a_replaced_reading_has_no_effect():
    one, other = (forecast_at(PAPER, with_gap(DATA, WEDNESDAY_NOON, mw), WEDNESDAY_NOON + 12) for mw in (0, 1000))
    np.testing.assert_array_equal(one.mw, other.mw)


def test_a_wild_reading_barely_moves_tomorrow():
    spiked = forecast_at(PAPER, scaled(WEDNESDAY_NOON, 10), WEDNESDAY_NOON + 12)
    np.testing.assert_allclose(spiked.mw, forecast_at(PAPER, DATA, WEDNESDAY_NOON + 12).mw, rtol=0.05)


@pytest.mark.parametrize("hours", [slice(WEDNESDAY_NOON, None), slice(WEDNESDAY_NOON, None, 24)], ids=["all", "noon"])
def test_recovers_after_a_lasting_change(hours):
    data, origin = scaled(hours, 1.4), WEDNESDAY_NOON + 24 * 14
    forecast = forecast_at(PAPER, data, origin)
    assert forecast.parameters["rejected_readings"] > 0
    np.testing.assert_allclose(forecast.mw, data.load.value[origin : origin + 24], rtol=0.1)


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_hundredfold_change_does_not_make_the_nominal_load_run_away(factor):
    data = scaled(slice(24 * 20, None), factor)
    forecast = forecast_at(PAPER, data, 24 * 93)
    assert np.abs(forecast.mw - data.load.value[24 * 93 : 24 * 94]).mean() < 0.1 * data.load.value.max()


def test_the_search_finds_a_fast_type_load_and_a_longer_residual_order():
    def load_for(calendar, rng):
        saturday_mw = np.repeat(100 + rng.normal(0, 15, 40).cumsum(), 168) * (calendar.day_type == DayType.SATURDAY)
        sunday_mw = np.repeat(rng.normal(150, 15, 40), 168) * (calendar.day_type == DayType.SUNDAY)
        return 1000 - saturday_mw - sunday_mw + lfilter([1], [1, 0, 0, -0.9], rng.normal(0, 2, len(calendar)))

    found = forecast_at(Composite(case=1), plain_series(280, load_for), 24 * 270).parameters
    assert found["smoothing_saturday"] <= 0.4 < 0.8 <= found["smoothing_sunday"]
    assert "residual_ar_3" in found


def test_the_search_keeps_given_settings_and_waits_for_history():
    model = Composite(residual_order=9)
    early = learned_until(model, DATA, SEARCH_FROM_HOURS + 24, first_fit=model.min_history_hours).state
    searched = learned_until(model, DATA, SEARCH_FROM_HOURS + 24).state
    assert (early.filter.forgetting, model.needs_refit(early), model.needs_refit(searched)) == (0.95, True, False)
    assert len(searched.filter.residual_ar) == 9


def test_very_noisy_load_does_not_make_it_diverge():
    for seed in range(20):
        data = with_load(DATA, np.random.default_rng(seed).standard_t(3, len(DATA.load)))
        assert np.abs(forecast_at(PAPER, data, 24 * 15, 168).mw).max() < np.abs(data.load.value).max()


def test_stays_sound_for_ten_years():
    state = learned_until(PAPER, ten_years(), 24 * 3650).state
    for name in ("covariance", "nominal_ar_covariance", "residual_ar_covariance"):
        assert 0 < np.linalg.eigvalsh(getattr(state.filter, name)).min() <= getattr(state.filter, name).max() < 1e4
    assert state.filter.gain.min() > 0.2
    assert mape_of(forecast_at(PAPER, ten_years(), 24 * 3650), ten_years(), 24 * 3650) < 5
