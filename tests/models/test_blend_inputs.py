"""Inputs and outside forecasts in `blend`, on load from a known process."""

from dataclasses import replace

import numpy as np
import pytest

from stlf_core.models import runner
from stlf_core.models.blend.input_selection import select_terms
from stlf_core.models.blend.state import BlendState
from stlf_core.quality.cleaned import Flag
from stlf_core.quality.prefilter import prefilter
from stlf_core.series.inputs import IN_ADVANCE_HOUR
from stlf_core.series.levels import LevelChange
from stlf_core.series.weather import Vintages
from stlf_core.variables import LOAD
from tests.support.blend import BLEND, DATA, TRUTH_MW, hours_labelled, width_mw
from tests.support.synthetic import wandering, with_load

HOURS = np.arange(len(DATA.calendar))
INDEX = 24 * 44
ORIGIN, AHEAD = DATA.first_hour + INDEX, slice(INDEX, INDEX + 72)
RNG = np.random.default_rng(0)
IS_ON = (RNG.random(len(HOURS)) < 0.6)[HOURS // 24] & np.isin(HOURS % 24, range(6, 22))
NOISE = RNG.normal(size=len(HOURS))
THEIRS_MW = TRUTH_MW + 30 + wandering(RNG, len(HOURS), 0.9, 4)  # biased, but better than blend


def vintages(values, issued=IN_ADVANCE_HOUR):
    known = np.isfinite(values)
    issued = np.broadcast_to(issued, values.shape).astype(float)
    return Vintages(np.zeros(known.sum(), int), HOURS[known], issued[known], values[known].astype(float))


def with_plant(schedule=IS_ON, **others):
    inputs = {f"input:{name}": vintages(values) for name, values in {"plant": schedule, **others}.items()}
    return replace(with_load(DATA, TRUTH_MW + 100 * IS_ON), inputs=inputs)


def with_provider(forecast_mw=THEIRS_MW, issued=HOURS - 96):
    """With no weather forecast."""
    weather = replace(DATA.weather, observed_stands_in=False)
    return replace(DATA, weather=weather, outside_forecasts={"external:iso": vintages(forecast_mw, issued)})


def predict(fitted, data, origin=ORIGIN):
    return runner.predict(BLEND, fitted, data, origin, 72)


def mae(forecast, truth_mw=TRUTH_MW):
    return np.abs(forecast.mw - truth_mw[AHEAD]).mean()


@pytest.fixture(scope="module")
def first_fit():
    """On a schedule with one error code in it."""
    return runner.learn(BLEND, None, with_plant(np.where(HOURS == 300, 9999, IS_ON), noise=NOISE), ORIGIN - 72)


@pytest.fixture(scope="module")
def plant(first_fit):
    """Taught three more days, and stored."""
    fitted = runner.learn(BLEND, first_fit, with_plant(noise=NOISE), ORIGIN)
    return replace(fitted, state=BLEND.load_state(*BLEND.dump_state(fitted.state)))


@pytest.fixture(scope="module")
def provider():
    return runner.learn(BLEND, None, with_provider(), ORIGIN)


def test_each_input_has_a_part_and_it_is_the_true_effect(plant):
    forecast, is_on = predict(plant, with_plant(noise=NOISE)), IS_ON[AHEAD]
    assert forecast.parts_mw["input:plant"][is_on].mean() == pytest.approx(100, abs=10)
    assert np.abs(forecast.parts_mw["input:plant"][~is_on]).mean() < 2
    assert np.abs(forecast.parts_mw["input:noise"]).max() < 1e-9
    assert sum(forecast.parts_mw.values()) == pytest.approx(forecast.mw)
    assert mae(forecast, TRUTH_MW + 100 * IS_ON) < 15
    assert forecast.fallback_reasons is None


def test_a_value_issued_after_the_origin_is_missing_and_gives_a_labelled_wider_forecast(plant):
    known = with_plant(noise=NOISE)
    late = vintages(IS_ON, np.where(HOURS < INDEX + 24, INDEX - 96, INDEX + 0.5))
    forecast = predict(plant, replace(known, inputs={**known.inputs, "input:plant": late}))
    assert hours_labelled(forecast, "no value of the input 'plant'") == list(range(24, 72))
    assert 20 < forecast.parts_mw["input:plant"][36] < 90
    assert width_mw(forecast)[36] > 1.5 * width_mw(predict(plant, known))[36]


def test_the_forecast_does_not_depend_on_how_days_were_divided_between_runs(first_fit):
    data = with_plant(np.where(abs(HOURS - INDEX + 40) < 15, np.nan, IS_ON), noise=NOISE)
    data, daily = (
        replace(data, outside_forecasts={"external:iso": vintages(THEIRS_MW + 100 * IS_ON, HOURS - 96)}),
        first_fit,
    )
    for origin in range(ORIGIN - 48, ORIGIN + 25, 24):
        daily = runner.learn(BLEND, daily, data, origin)
    at_once = runner.learn(BLEND, first_fit, data, ORIGIN + 24)
    one, other = (predict(fitted, data, ORIGIN + 24) for fitted in (daily, at_once))
    assert one.parts_mw["external:iso"].any()
    np.testing.assert_allclose(one.quantiles_mw, other.quantiles_mw, rtol=1e-6)


def test_a_wild_value_is_held_and_labelled(plant):
    forecast = predict(plant, with_plant(np.where(HOURS == INDEX + 12, 9999, IS_ON), noise=NOISE))
    assert hours_labelled(forecast, "far outside its past values") == [12]
    assert forecast.parts_mw["input:plant"][12] < 300


def test_an_input_that_arrives_after_the_first_fit_asks_for_another(plant):
    data = with_plant(noise=NOISE, price=np.where(HOURS >= INDEX, NOISE, np.nan))
    assert len(hours_labelled(predict(plant, data), "'price' has not been learned")) == 72
    assert not BLEND.needs_refit(plant.state)
    assert BLEND.needs_refit(runner.learn(BLEND, plant, data, ORIGIN + 48).state)


def test_a_schedule_that_starts_part_way_is_learned():
    data = with_plant(np.where(HOURS >= INDEX - 24 * 21, IS_ON, np.nan))
    forecast = predict(runner.learn(BLEND, None, data, ORIGIN), data)
    assert forecast.parts_mw["input:plant"][IS_ON[AHEAD]].mean() == pytest.approx(100, abs=20)


@pytest.mark.parametrize(("issued", "is_used"), [(HOURS + 2, False), (INDEX - 1, True)], ids=["hourly", "at once"])
def test_history_that_was_issued_late_is_used_unless_every_value_comes_late(issued, is_used):
    data = replace(with_plant(), inputs={"input:plant": vintages(IS_ON, issued)})
    assert bool(len(BlendState.start(data.view(data.first_hour, ORIGIN, 0)).inputs.terms)) == is_used


def test_selection_finds_a_shift_of_load_and_passes_over_a_copy_and_nearly_all_noise():
    rng, shape, false_finds = np.random.default_rng(0), (200, 24), []
    for _ in range(10):
        features, terms = rng.normal(size=(*shape, 5)), rng.normal(size=(*shape, 8))
        terms[..., 0], terms[..., 1] = features[..., 0], rng.integers(2, size=(200, 1))
        load = features.sum(axis=-1) + terms[..., 1] * np.repeat([1, -1], 12) + rng.normal(size=shape)
        first, *others = select_terms(10 * features, terms, load, np.ones(shape, bool))
        assert first == 1
        false_finds += others
    assert 0 not in false_finds
    assert len(false_finds) <= 2  # 300 tests at one in a thousand


def test_a_jump_at_a_switch_is_neither_a_fault_nor_a_level_change():
    is_shut = (HOURS >= INDEX - 40) & (HOURS < INDEX - 20)
    reported_mw = TRUTH_MW * np.where(is_shut, 0.6, 1)
    reported_mw[INDEX - 100] *= 2
    load = prefilter(LOAD, reported_mw, DATA.calendar)
    assert (load.flag[is_shut] == Flag.DIP).all()
    found = LevelChange(ORIGIN - 40, scale=0.6, is_declared=False)
    data = replace(DATA, load=load, level_changes=(found,), inputs={"input:shut": vintages(is_shut)})
    seen, levels = data.at_original_level(ORIGIN)
    assert levels is None
    assert np.flatnonzero(seen.load.flag).tolist() == [INDEX - 100]


def test_a_good_provider_stands_in_for_the_weather_forecast(provider):
    alone, mixed = predict(provider, replace(with_provider(), outside_forecasts={})), predict(provider, with_provider())
    assert mae(mixed) < min(mae(alone) / 2, 10)
    assert (width_mw(mixed) < width_mw(alone)).all()
    assert (np.abs(mixed.mw - TRUTH_MW[AHEAD]) < width_mw(mixed) / 2).mean() >= 0.8
    assert mixed.parts_mw["external:iso"] == pytest.approx(mixed.mw - alone.mw)
    assert mixed.parameters["weight.external:iso"] > 0.5


def test_later_providers_join_without_a_refit_and_a_poor_or_absurd_one_gets_little_weight(provider):
    noise_mw, is_new = np.random.default_rng(1).normal(0, 60, len(HOURS)), HOURS >= INDEX
    others = {"external:poor": TRUTH_MW + noise_mw, "external:kw": 1000 * TRUTH_MW}
    data = with_provider()
    later = {name: vintages(np.where(is_new, mw, np.nan), HOURS - 96) for name, mw in others.items()}
    data, origin = replace(data, outside_forecasts={**data.outside_forecasts, **later}), ORIGIN + 24 * 10
    forecast = predict(runner.learn(BLEND, provider, data, origin), data, origin)
    assert forecast.parameters["weight.external:poor"] < 0.1 < 0.5 < forecast.parameters["weight.external:iso"]
    assert np.abs(forecast.mw - TRUTH_MW[INDEX + 24 * 10 :][:72]).mean() < 10


@pytest.mark.parametrize(
    "fault",
    [
        {"issued": np.where(HOURS < INDEX, HOURS - 96, INDEX + 0.1)},
        *({"forecast_mw": np.where(HOURS < INDEX, 1, factor) * THEIRS_MW} for factor in (np.nan, 0, 1.5, 1e3, -1)),
        {"forecast_mw": np.where(HOURS < INDEX - 24, 1, 1.05) * THEIRS_MW},
    ],
    ids=["late", "stopped", "zero", "half as much again", "in kW", "negative", "5% high since yesterday"],
)
def test_a_failing_provider_is_left_out(provider, fault):
    alone = predict(provider, replace(with_provider(), outside_forecasts={}))
    assert predict(provider, with_provider(**fault)).mw == pytest.approx(alone.mw)


def test_outside_forecasts_follow_the_load_to_its_original_level():
    data = replace(with_provider(), level_changes=(LevelChange(ORIGIN, scale=0.5, add_mw=10),))
    restated = data.at_original_level(ORIGIN)[0].outside_forecasts["external:iso"].value
    assert restated[INDEX - 1 : INDEX + 1] == pytest.approx([THEIRS_MW[INDEX - 1], 2 * (THEIRS_MW[INDEX] - 10)])
