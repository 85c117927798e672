"""The features of `blend`, and its coefficients beside their names."""

from datetime import date

import numpy as np
import pytest

from stlf_core.models import runner
from stlf_core.models.blend.calendar_features import WEEKLY_PRIOR_SDS, CalendarFeatures
from stlf_core.models.blend.coefficients import coefficient_table
from stlf_core.models.blend.days import DayGrid
from stlf_core.models.blend.experts import DayPredictor
from tests.support.blend import BLEND
from tests.support.synthetic import calendar_for, series_of, synthetic_series, wandering


def day_type_features(start, count, **settings):
    days = calendar_for(count, start, "UTC", **settings)[1][::24]
    return {feature.name: feature.values for feature in CalendarFeatures.fit(days).day_type(days)}


@pytest.mark.parametrize("year", [2019, 2020, 2021])
def test_year_end_features_keep_their_dates_in_leap_years(year):
    features, day_of_month = day_type_features(date(year, 12, 15), 30), np.r_[15:32, 1:14]
    expected = {
        "dec_21_to_23": [21, 22, 23],
        "dec_24_to_25": [24, 25],
        "dec_24_to_jan_1": [*range(24, 32), 1],
        "new_years_eve": [31],
        "jan_2_to_7": [2, 3, 4, 5, 6, 7],
    }
    assert {name: list(day_of_month[features[name]]) for name in expected} == expected


def test_a_holiday_counts_for_less_on_the_calendars_own_weekend():
    fair = {"name": "Fair", "start": date(2021, 3, 1), "end": date(2021, 3, 7), "kind": "holiday"}
    features = day_type_features(date(2021, 3, 1), 7, holidays=None, weekend=["friday", "saturday"], add=[fair])
    np.testing.assert_allclose(features["holiday"], [1, 1, 1, 1, 0.4, 0.4, 1])


def test_the_weekly_features_come_first_where_the_drift_looks_for_them():
    assert list(day_type_features(date(2021, 3, 1), 7))[: len(WEEKLY_PRIOR_SDS)] == list(WEEKLY_PRIOR_SDS)


def fitted(data):
    origin = data.first_hour + len(data.load) - 48
    return runner.learn(BLEND, None, data, origin).state, data.view(data.first_hour, origin, 0)


def test_coefficients_are_the_effects_that_made_the_load():
    """Wednesdays add 50 MW, and the noise keeps nine tenths of itself from hour to hour. There is no weather."""
    first_hour, calendar = calendar_for(90, timezone="UTC", holidays=None)
    load_mw = 1000 - 200 * np.cos(2 * np.pi * calendar.hour_of_day / 24) + 50 * (calendar.weekday == 2)
    load_mw += wandering(np.random.default_rng(0), len(calendar), 0.9, 5)
    table = coefficient_table(*fitted(series_of(first_hour, calendar, load_mw)))
    calendar_mw = table.loc["calendar", "base"].mean(axis=1)
    assert calendar_mw["wednesday"] - calendar_mw["thursday"] == pytest.approx(50, abs=8)
    assert table.loc[("residual_lag", "1h_ago"), "hourly"].iloc[1:].mean() == pytest.approx(0.9, abs=0.1)
    assert not table.loc["calendar", "residual"].any(axis=None)


@pytest.fixture(scope="module")
def with_weather():
    return fitted(synthetic_series(days=30, timezone="UTC"))


def test_named_features_times_their_coefficients_give_the_base_fit(with_weather):
    state, view = with_weather
    design, weather = state.design, state.weather.past(view).values
    days = DayGrid.of(view, state.next_day - 3, state.next_day)  # with no holiday
    table = coefficient_table(state, view)["base"].droplevel("group")
    dated = design.calendar.level(days.calendar) + design.calendar.day_type(days.calendar)
    values = {feature.name: feature.values[:, None] for feature in dated if feature.values.any()}
    named = design.weather.named(weather, days, design.calendar.trend_years(days.calendar))
    values |= {feature.name: feature.values for feature in named}
    total_mw = sum(own * table.loc[name].to_numpy() for name, own in values.items())
    fit = DayPredictor(state.experts.coefficients).base_fit(design.matrix(weather, days))
    slope_mw = np.diff(design.transform.to_mw(np.array([-1e-4, 1e-4]))) / 2e-4
    np.testing.assert_allclose(total_mw, slope_mw * fit, atol=1e-3)


def test_every_feature_has_a_name_of_its_own(with_weather):
    table = coefficient_table(*with_weather)
    assert table.index.is_unique
    assert ("calendar", "holiday_of_2021-01-18") in table.index


def test_the_state_version_is_raised_with_the_features_and_experts(with_weather):
    """Saved coefficients are read by position. After adding a feature or an expert, change both numbers here."""
    assert (BLEND.state_version, coefficient_table(*with_weather).shape) == (3, (181, 7 * 24))
