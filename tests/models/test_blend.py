"""`blend` on load from a known process: 1% noise, which keeps nine tenths of itself from hour to hour."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.clock import Clock
from stlf_core.errors import StlfError
from stlf_core.models import runner
from stlf_core.models.base import Forecast
from stlf_core.models.blend.design import LoadTransform
from stlf_core.models.blend.experts import EXPERTS
from stlf_core.models.blend.predict import MISSING_LOAD, SHORT_HISTORY
from stlf_core.models.state_format import copy_state, encode_state
from stlf_core.variables import TEMPERATURE, WEATHER_VARIABLES
from tests.support.blend import BLEND, DATA, INDEX, ORIGIN, TRUTH_MW, forecast_of, hours_labelled, mape, width_mw
from tests.support.synthetic import calendar_for, load_for, series_of, synthetic_series, with_gap, with_load

EXPERT_NAMES = [expert.name for expert in EXPERTS]
NOISE_MAE_MW = 10 * np.sqrt(2 / np.pi)


@pytest.fixture(scope="module")
def learned():
    return runner.learn(BLEND, None, DATA, ORIGIN)


@pytest.fixture(scope="module")
def week(learned):
    return runner.predict(BLEND, learned, DATA, ORIGIN, 168)


@pytest.fixture(scope="module")
def replayed(learned):
    """Forecasts from six origins on each of 40 days, and what happened, both by (origin, lead)."""
    forecasts, starts = [], INDEX + np.arange(0, 40 * 24, 4)
    for start in starts:
        if start % 24 == 0:
            learned = runner.learn(BLEND, learned, DATA, DATA.first_hour + start)
        forecasts.append(runner.predict(BLEND, learned, DATA, DATA.first_hour + start, 72))
    return forecasts, TRUTH_MW[starts[:, None] + np.arange(72)]


def test_errors_are_near_the_least_possible_at_every_lead(replayed):
    forecasts, actual_mw = replayed
    error_mw = np.abs([forecast.mw for forecast in forecasts] - actual_mw).mean(axis=0)
    least_mw = NOISE_MAE_MW * np.sqrt(1 - 0.81 ** np.arange(1, 73))
    assert (error_mw < 1.6 * least_mw).all()


@pytest.mark.parametrize("leads", [slice(0, 2), slice(2, 24), slice(24, 72)])
def test_bands_cover_what_they_claim(replayed, leads):
    forecasts, actual_mw = replayed
    below = (actual_mw[..., None] <= [forecast.quantiles_mw for forecast in forecasts])[:, leads].mean(axis=(0, 1))
    # Two standard errors, as 40 days hold about 100 independent errors.
    assert below[-2] - below[1] == pytest.approx(0.8, abs=0.08)
    assert below[-1] - below[0] == pytest.approx(0.9, abs=0.06)


def test_peak_chances_come_true_as_often_as_they_say(replayed):
    forecasts, actual_mw = replayed
    chances = np.array([forecast.peak_chance for forecast in forecasts[::6]]).reshape(-1, 24)
    is_peak = actual_mw[::6].reshape(-1, 24).argmax(axis=1)[:, None] == np.arange(24)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    for low, high in ((0, 0.02), (0.02, 0.3), (0.3, 1)):
        own = (chances >= low) & (chances <= high)
        assert is_peak[own].mean() == pytest.approx(chances[own].mean(), abs=0.1 * np.sqrt(high))


def test_a_peak_that_has_passed_leaves_no_chance_for_the_rest_of_the_day(learned):
    chances = runner.predict(BLEND, learned, DATA, ORIGIN + 22, 26).peak_chance
    assert chances[:2].sum() == 0
    assert chances[2:].sum() == pytest.approx(1)


def test_a_day_cut_short_keeps_the_chances_and_bands_of_the_whole_day(learned, week):
    short = runner.predict(BLEND, learned, DATA, ORIGIN, 24 + 17)
    np.testing.assert_allclose(short.peak_chance, week.peak_chance[:41], atol=0.002)
    np.testing.assert_allclose(short.quantiles_mw, week.quantiles_mw[:41], rtol=1e-6)


@pytest.mark.parametrize(("change", "hours"), [(date(2021, 3, 14), 23), (date(2021, 11, 7), 25)])
def test_chances_add_up_over_a_clock_change(change, hours):
    data = synthetic_series(days=30, start=date.fromordinal(change.toordinal() - 20))
    forecast = forecast_of(data, Clock("America/New_York").hour_at(change), hours)
    assert forecast.peak_chance.sum() == pytest.approx(1)


def test_parts_are_the_effects_that_made_the_load(week):
    calendar = DATA.calendar[INDEX : INDEX + 168]
    assert list(week.parts_mw) == ["base", "calendar", "weather", "recent"]
    calendar_mw = week.parts_mw["calendar"]
    assert calendar_mw[~calendar.is_day_off].mean() - calendar_mw[calendar.is_day_off].mean() == pytest.approx(100, 0.2)
    assert np.abs(week.parts_mw["recent"]).mean() < 10


def test_a_cold_spell_shows_as_the_weather_part(learned, week):
    weather = {variable: known.value[0].copy() for variable, known in DATA.weather.observed.items()}
    weather[TEMPERATURE][INDEX:] -= 3
    colder = series_of(DATA.first_hour, DATA.calendar, TRUTH_MW, weather)
    parts_mw = runner.predict(BLEND, learned, colder, ORIGIN, 168).parts_mw
    moved = {name: (parts_mw[name] - week.parts_mw[name]).mean() for name in parts_mw}
    assert moved == pytest.approx({"base": 0, "calendar": 0, "weather": 3 * 8, "recent": 0}, abs=5)


def test_a_surprise_in_the_last_hours_shows_as_the_recent_part(learned):
    origin, load_mw = ORIGIN + 12, TRUTH_MW.copy()
    load_mw[INDEX:] += 30
    usual, surprised = (runner.predict(BLEND, learned, d, origin, 1) for d in (DATA, with_load(DATA, load_mw)))
    moved = {name: surprised.parts_mw[name][0] - usual.parts_mw[name][0] for name in usual.parts_mw}
    assert moved == pytest.approx({"base": 0, "calendar": 0, "weather": 0, "recent": 27}, abs=5)


def test_a_normal_forecast_has_weights_and_no_label(week):
    assert week.fallback_reasons is None
    assert sum(week.parameters[f"weight.{name}"] for name in EXPERT_NAMES) == pytest.approx(1)
    assert week.parameters["station.airport"] == 1


def test_follows_a_lasting_shift_within_two_weeks():
    load_mw = TRUTH_MW.copy()
    load_mw[: INDEX - 14 * 24] += 100
    assert mape(forecast_of(with_load(DATA, load_mw), horizon=48)) < 2


def test_gross_errors_that_nobody_flagged_hardly_move_it(week):
    load_mw, rng = TRUTH_MW.copy(), np.random.default_rng(0)
    spoiled = rng.choice(INDEX - 15 * 24, INDEX // 50, replace=False)
    load_mw[spoiled] *= rng.choice([0.5, 1.5], len(spoiled))
    assert mape(forecast_of(with_load(DATA, load_mw))) < mape(week) + 0.5


def test_two_weeks_of_history_give_a_labelled_forecast_that_beats_last_week():
    origin = DATA.first_hour + 14 * 24
    forecast = forecast_of(DATA, origin)
    assert len(hours_labelled(forecast, SHORT_HISTORY)) == 168
    assert mape(forecast, origin) < mape(Forecast(TRUTH_MW[7 * 24 : 14 * 24]), origin)


def test_a_site_that_runs_on_working_days_is_foreseen_from_two_weeks():
    calendar = DATA.calendar
    load_mw = TRUTH_MW + 2000 * (~calendar.is_day_off & (calendar.hour_of_day >= 8) & (calendar.hour_of_day < 18))
    forecast = forecast_of(with_load(DATA, load_mw), DATA.first_hour + 14 * 24)
    assert np.abs(forecast.mw - load_mw[14 * 24 : 21 * 24]).mean() < 0.04 * 2000


def test_a_day_of_missing_load_is_labelled_widens_the_bands_and_ignores_its_replacement(learned):
    widening = []
    for hours in range(24, 48, 4):
        gap = with_gap(DATA, slice(INDEX + hours - 24, INDEX + hours), 700)
        usual, forecast = (runner.predict(BLEND, learned, data, ORIGIN + hours, 168) for data in (DATA, gap))
        assert len(hours_labelled(forecast, MISSING_LOAD)) == 168
        assert np.abs(forecast.mw - usual.mw).max() < 50
        widening.append(width_mw(forecast)[0] / width_mw(usual)[0])
    assert np.mean(widening) > 1.5


def damaged(learned, rows, value):
    state = copy_state(learned.state)
    state.experts.coefficients[rows] = value
    return runner.FittedState(state, learned.until_hour)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e4])
@pytest.mark.parametrize("expert", EXPERT_NAMES)
def test_a_failed_expert_is_dropped_and_named(learned, week, expert, value):
    forecast = runner.predict(BLEND, damaged(learned, 1 + EXPERT_NAMES.index(expert), value), DATA, ORIGIN + 5, 168)
    assert len(hours_labelled(forecast, f"the {expert} expert failed")) == 168
    assert forecast.parameters[f"weight.{expert}"] == 0
    assert mape(forecast, ORIGIN + 5) < 1.5 * mape(week)
    assert np.isfinite(forecast.quantiles_mw).all()


@pytest.mark.parametrize("expert", EXPERT_NAMES)
def test_a_failed_expert_is_mended_by_the_next_refit(learned, expert):
    forecast = forecast_of(DATA, ORIGIN + 24, learned=damaged(learned, 1 + EXPERT_NAMES.index(expert), np.nan))
    assert forecast.fallback_reasons is None
    assert mape(forecast, ORIGIN + 24) < 1.5
    assert np.isfinite(forecast.quantiles_mw).all()


def test_says_so_when_no_expert_is_left(learned):
    with pytest.raises(StlfError, match="every expert"):
        runner.predict(BLEND, damaged(learned, slice(1, None), np.nan), DATA, ORIGIN, 24)


def test_asks_for_a_fresh_fit_once_its_history_has_doubled():
    learned = runner.learn(BLEND, None, DATA, DATA.first_hour + 10 * 24)
    later = [runner.learn(BLEND, learned, DATA, DATA.first_hour + days * 24).state for days in (18, 23)]
    assert [BLEND.needs_refit(state) for state in later] == [False, True]


def test_a_dead_series_of_zeros_is_forecast_as_zero():
    forecast = forecast_of(with_load(DATA, np.zeros(len(TRUTH_MW))), DATA.first_hour + 30 * 24)
    np.testing.assert_allclose(forecast.quantiles_mw, 0, atol=0.01)


def test_the_largest_state_is_under_a_megabyte():
    first_hour, calendar = calendar_for(380, holidays="IN-DL")
    weather = {variable: np.random.default_rng(0).uniform(5, 30, len(calendar)) for variable in WEATHER_VARIABLES}
    data = series_of(first_hour, calendar, load_for(calendar, weather[TEMPERATURE]), weather)
    assert len(encode_state(runner.learn(BLEND, None, data, first_hour + 370 * 24).state)) < 1_000_000


@given(st.lists(st.floats(-1e5, 1e5).map(lambda mw: round(mw, 6)), min_size=2, max_size=30))
def test_the_scale_keeps_order_and_can_be_undone(load_mw):
    load_mw = np.sort(load_mw)
    scale = LoadTransform.fit(load_mw)
    assert (np.diff(scale.from_mw(load_mw)) >= 0).all()
    np.testing.assert_allclose(scale.to_mw(scale.from_mw(load_mw)), load_mw, atol=1e-7)
