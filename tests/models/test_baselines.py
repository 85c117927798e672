from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from stlf_core.models import runner
from stlf_core.models.registry import build_model
from stlf_core.series.weather import Weather
from stlf_core.variables import TEMPERATURE
from tests.support.synthetic import calendar_for, series_of, synthetic_series, with_gap


def forecast(name, data, index, hours, **options):
    model, origin = build_model(name, options), data.first_hour + index
    return runner.predict(model, runner.learn(model, None, data, origin), data, origin, hours)


@pytest.mark.parametrize("days", [1, 5])
@pytest.mark.parametrize("index", [24 * 20, 24 * 66 + 9, 24 * 72])  # plain, and either side of the spring clock change
def test_moving_average_is_the_mean_of_that_hour_on_the_last_days(index, days):
    data = synthetic_series(90)
    hour = data.calendar.hour_of_day
    past = pd.Series(data.load.value[:index]).groupby(hour[:index])
    expected = past.apply(lambda load: load.tail(days).mean())[hour[index : index + 168]].to_numpy()
    unchanged = hour[index : index + 168] != 2  # the skipped hour is taken from the next one
    np.testing.assert_allclose(
        forecast("moving_average", data, index, 168, days=days).mw[unchanged], expected[unchanged]
    )


@pytest.fixture(scope="module")
def town():
    return synthetic_series(days=480)


def test_vanilla_matches_hongs_formula_in_statsmodels(town):
    index, calendar = 24 * 470, town.calendar
    frame = pd.DataFrame(
        {
            "load": town.load.value,
            "trend": np.arange(len(calendar)) / 8760,
            "month": pd.DatetimeIndex(calendar.day.astype("datetime64[D]")).month,
            "weekday": calendar.weekday,
            "hour": calendar.hour_of_day,
            "t": town.weather.observed[TEMPERATURE].value[0] / 10,
        }
    )
    formula = "load ~ trend + C(month) + C(weekday) * C(hour) + (C(month) + C(hour)) : (t + I(t**2) + I(t**3))"
    expected = smf.ols(formula, frame[: index - 6]).fit().predict(frame[index : index + 168])
    assert np.abs(forecast("vanilla", town, index, 168).mw / expected - 1).mean() < 0.003


def test_vanilla_recovers_a_trend():
    first_hour, calendar = calendar_for(740)
    load_mw = 500 + 20 * np.arange(len(calendar)) / 8760 + 3 * calendar.hour_of_day
    result = forecast("vanilla", series_of(first_hour, calendar, load_mw), 24 * 730, 24)
    assert result.parameters["trend_mw_per_year"] == pytest.approx(20, rel=0.01)


def test_vanilla_does_not_learn_replaced_readings(town):
    low, high = (forecast("vanilla", with_gap(town, slice(900, 990), guess), 1000, 24).mw for guess in (0, 9e9))
    np.testing.assert_array_equal(low, high)


def test_vanilla_takes_up_weather_that_begins_after_the_load(town):
    index = 24 * 200
    temperature_c = np.where(
        np.arange(len(town.load)) < index - 24 * 30, np.nan, town.weather.observed[TEMPERATURE].value[0]
    )
    late = series_of(town.first_hour, town.calendar, town.load.value, {TEMPERATURE: temperature_c})
    with_weather, without = (
        np.abs(forecast("vanilla", data, index, 168).mw - town.load.value[index : index + 168]).mean()
        for data in (late, replace(town, weather=Weather()))
    )
    assert with_weather < 0.7 * without
