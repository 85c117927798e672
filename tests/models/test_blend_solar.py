"""Solar behind the meter, against generation from pvlib's ephemeris and other models of the sky and the panels."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition

from stlf_core.calendars.hours import hour_starts
from stlf_core.clock import Clock
from stlf_core.models import runner
from stlf_core.models.blend.coefficients import coefficient_table
from stlf_core.models.runner import FittedState, Origin
from stlf_core.series.levels import LevelChange
from stlf_core.series.sun import Location, Sun
from stlf_core.variables import CLOUD, RADIATION, TEMPERATURE
from tests.support.blend import BLEND
from tests.support.solar import NEW_YORK, sunshine
from tests.support.synthetic import calendar_for, load_for, series_of, weather_for

FIRST_HOUR, CALENDAR = calendar_for(130, date(2021, 3, 1))
TEMPERATURE_C = weather_for(CALENDAR)[TEMPERATURE]
GROSS_MW = load_for(CALENDAR, TEMPERATURE_C)
SKY, OUTPUT = sunshine(FIRST_HOUR, len(CALENDAR))
INDEX = 24 * 50


def series(capacity_mw, variable=RADIATION, location=NEW_YORK):
    weather = {TEMPERATURE: TEMPERATURE_C} | ({variable: SKY[variable]} if variable else {})
    data = series_of(FIRST_HOUR, CALENDAR, GROSS_MW - capacity_mw * OUTPUT, weather)
    return replace(data, weather=data.weather.at(location, Clock("America/New_York")))


def issue(data, index=INDEX, fitted=None):
    issued = runner.issue(BLEND, fitted, data, Origin(FIRST_HOUR + index, 168, True), is_published=False)
    assert issued.problem is None
    return issued


@pytest.fixture(scope="module")
def sunny():
    return issue(series(400))


@pytest.mark.parametrize(
    ("zone", "place"), [("Asia/Kolkata", (28.6, 77.2)), ("Pacific/Auckland", (-36.8, 174.8)), ("UTC", (69.6, -150))]
)
def test_the_sun_is_where_the_ephemeris_has_it(zone, place):
    clock = Clock(zone)
    hours = clock.hour_at(date(2031, 1, 1)) + np.arange(0, 8760, 37)
    true = solarposition.get_solarposition(hour_starts(clock, hours) + pd.Timedelta(minutes=30), *place)

    sun = Sun.of(Location(*place, clock.phase_s), hours)

    np.testing.assert_allclose(sun.zenith, true["zenith"], atol=0.8)
    assert np.median(np.abs(sun.azimuth - true["azimuth"])) < 0.5


@pytest.mark.parametrize("variable", [RADIATION, CLOUD])
def test_generation_is_recovered(sunny, variable):
    forecast = (sunny if variable == RADIATION else issue(series(400, CLOUD))).forecast
    ahead = slice(INDEX, INDEX + 168)

    assert np.corrcoef(forecast.solar_mw, OUTPUT[ahead])[0, 1] > 0.98
    assert forecast.solar_mw.sum() == pytest.approx(400 * OUTPUT[ahead].sum(), rel=0.15)
    assert not forecast.solar_mw[CALENDAR.hour_of_day[ahead] < 4].any()
    np.testing.assert_allclose(sum(forecast.parts_mw.values()), forecast.mw)


@pytest.mark.system
@pytest.mark.parametrize(
    ("variable", "days_of_history"),
    [(RADIATION, (50, 57, 100)), (CLOUD, (50, 57, 100)), (CLOUD, (100,))],
)
def test_a_location_improves_the_week_ahead(variable, days_of_history):
    starts = 24 * np.array(days_of_history)
    hours = starts[:, None] + np.arange(168)
    error_mw, unaware_error_mw = (
        np.abs([issue(data, start).forecast.mw for start in starts] - data.load.value[hours])
        for data in (series(400, variable), series(400, variable, location=None))
    )

    assert error_mw.mean() < 0.9 * unaware_error_mw.mean()
    assert error_mw[OUTPUT[hours] > 0].mean() < 0.85 * unaware_error_mw[OUTPUT[hours] > 0].mean()


def test_a_series_without_solar_gets_about_none():
    assert issue(series(0)).forecast.solar_mw.max() < 0.01 * GROSS_MW.mean()
    assert "solar" not in issue(series(400, location=None), 24 * 10).forecast.parts_mw


def test_without_radiation_or_cloud_a_location_changes_nothing():
    located, plain = (issue(series(400, None, location), 24 * 10).forecast for location in (NEW_YORK, None))

    np.testing.assert_array_equal(located.mw, plain.mw)


def test_growth_is_followed():
    capacity_mw, index = np.interp(np.arange(len(OUTPUT)), [24 * 50, 24 * 80], [200, 400]), 24 * 120

    forecast = issue(series(capacity_mw), index).forecast

    assert forecast.solar_mw.sum() == pytest.approx(400 * OUTPUT[index : index + 168].sum(), rel=0.15)


def test_stored_state_resumes_alike_however_the_days_are_divided(sunny):
    data, stored = series(400), BLEND.load_state(*BLEND.dump_state(sunny.fitted.state))
    daily = FittedState(stored, sunny.fitted.until_hour)
    for days in (1, 2, 3):
        daily = runner.learn(BLEND, daily, data, FIRST_HOUR + INDEX + 24 * days)

    at_once = runner.learn(BLEND, sunny.fitted, data, FIRST_HOUR + INDEX + 72)

    np.testing.assert_allclose(daily.state.solar.mean, at_once.state.solar.mean)
    table = coefficient_table(daily.state, data.view(FIRST_HOUR, FIRST_HOUR + INDEX, 24))
    assert table.loc[("solar", "generation"), ("base", 12)] > 0


def test_a_share_of_the_solar_moves_with_a_transfer(sunny):
    data = replace(series(400), level_changes=(LevelChange(FIRST_HOUR + INDEX, scale=0.5),))

    forecast = issue(data, fitted=sunny.fitted).forecast

    np.testing.assert_allclose(forecast.solar_mw, sunny.forecast.solar_mw / 2)
    np.testing.assert_allclose(sum(forecast.parts_mw.values()), forecast.mw)
