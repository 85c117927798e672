"""Similar days, on load whose weather, growth and faults are known."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from stlf_core.models.similar_days import find_similar_days
from stlf_core.series.levels import LevelChange
from stlf_core.variables import CLOUD, TEMPERATURE
from tests.support.synthetic import calendar_for, load_for, series_of, weather_for, with_gap, with_load

START, DAYS = date(2021, 1, 4), 800
FIRST_HOUR, CALENDAR = calendar_for(DAYS, START)
WEDNESDAY = date(2023, 2, 1)


def hours_of(day):
    return np.flatnonzero(CALENDAR.day == (day - date(1970, 1, 1)).days)


def find(data, day=WEDNESDAY, count=5):
    """As at midnight on the day before."""
    return find_similar_days(data, FIRST_HOUR + hours_of(day - timedelta(days=1))[0], day, count).days


@pytest.fixture(scope="module")
def temperature_c():
    return weather_for(CALENDAR)[TEMPERATURE]


@pytest.fixture(scope="module")
def data(temperature_c):
    return series_of(FIRST_HOUR, CALENDAR, load_for(CALENDAR, temperature_c), {TEMPERATURE: temperature_c})


def test_a_day_with_the_same_weather_comes_first_unless_it_was_off_or_repaired(temperature_c):
    twin, sunday, planted_c = date(2022, 2, 2), date(2023, 1, 22), temperature_c.copy()
    for day in (WEDNESDAY, twin, sunday):
        planted_c[hours_of(day)[0] - 24 :][:48] = -25
    data = series_of(FIRST_HOUR, CALENDAR, load_for(CALENDAR, planted_c), {TEMPERATURE: planted_c})
    found = find(data)
    assert (found[0].date, found[0].temperature_c) == (twin, (-25, -25))
    assert all(day.date.weekday() < 5 for day in found)
    assert [day.distance_c for day in found] == sorted(day.distance_c for day in found)
    assert twin not in [day.date for day in find(with_gap(data, hours_of(twin)[:6], 1000))]


@pytest.mark.parametrize("less_mw", [0, 1300])
def test_old_days_are_brought_to_todays_level_also_when_load_is_negative(data, less_mw):
    growth = np.arange(len(CALENDAR)) / len(CALENDAR)
    load_mw = data.load.value + 400 * growth - less_mw if less_mw else data.load.value * (1 + 0.4 * growth)
    old = [day for day in find(with_load(data, load_mw), count=10) if day.date.year < 2023]
    true_mw = load_mw[hours_of(WEDNESDAY)].max()
    assert np.mean([day.load_mw.max() for day in old]) == pytest.approx(true_mw, abs=50)
    assert np.mean([day.actual_peak_mw for day in old]) < true_mw - 120


def test_a_transfer_since_then_is_part_of_todays_level(data):
    start = hours_of(WEDNESDAY)[0] - 72
    halved = with_load(data, data.load.value * np.where(np.arange(len(CALENDAR)) < start, 1, 0.5))
    halved = replace(halved, level_changes=(LevelChange(FIRST_HOUR + start, scale=0.5),))
    assert find(halved)[0].load_mw == pytest.approx(find(data)[0].load_mw / 2)


def test_nothing_after_the_origin_counts(data):
    spoiled_mw = data.load.value.copy()
    spoiled_mw[hours_of(WEDNESDAY)[0] - 24 :] *= 9
    for seen, blind in zip(find(with_load(data, spoiled_mw)), find(data), strict=True):
        assert (seen.date, seen.load_mw.tolist()) == (blind.date, blind.load_mw.tolist())


def test_cloud_counts_where_the_load_follows_it(data, temperature_c):
    cloud_pct = np.random.default_rng(0).choice([0.0, 100.0], CALENDAR.day[-1] + 1)[CALENDAR.day]
    solar = series_of(
        FIRST_HOUR, CALENDAR, data.load.value + 3 * cloud_pct, {TEMPERATURE: temperature_c, CLOUD: cloud_pct}
    )
    assert {cloud_pct[hours_of(day.date)[0]] for day in find(solar)} == {cloud_pct[hours_of(WEDNESDAY)[0]]}


def test_without_weather_a_holiday_finds_itself_and_a_long_day_has_all_its_hours(data):
    bare = series_of(FIRST_HOUR, CALENDAR, data.load.value)
    assert find(bare, date(2022, 11, 24))[0].date == date(2021, 11, 25)  # Thanksgiving
    assert [(day.date.weekday(), len(day.load_mw)) for day in find(bare, date(2022, 11, 6), 2)] == [(6, 25)] * 2
