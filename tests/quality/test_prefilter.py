from datetime import date

import numpy as np
import pytest

from benchmarks.cases import read_case
from stlf_core.quality.cleaned import Flag
from stlf_core.quality.fault_injection import FAHRENHEIT, KELVIN, Fault, inject_faults
from stlf_core.quality.prefilter import prefilter
from stlf_core.variables import CLOUD, LOAD, TEMPERATURE
from tests.support.synthetic import calendar_for, load_for, wandering, weather_for

_, CALENDAR = calendar_for(330)  # holidays and both clock changes
TEMPERATURE_C = weather_for(CALENDAR)[TEMPERATURE]
LOAD_MW = load_for(CALENDAR, TEMPERATURE_C)
HOUR = np.arange(len(CALENDAR))
AT = 24 * 135 + 10


def flagged(cleaned):
    return np.flatnonzero(cleaned.flag).tolist()


def span(start, hours):
    return list(range(start, start + hours))


def solar_feeder_mw():
    """About 1 MW of demand behind 2 MW of panels under drifting cloud."""
    sun = np.maximum(0, -np.cos(2 * np.pi * (CALENDAR.hour_of_day - 0.5) / 24))
    clear = np.clip(0.6 + wandering(np.random.default_rng(3), len(HOUR), 0.9, 0.25), 0.1, 1)
    return LOAD_MW / 1000 - 2 * sun * clear


@pytest.mark.parametrize(("variable", "values"), [(LOAD, LOAD_MW), (TEMPERATURE, TEMPERATURE_C)])
def test_clean_readings_are_left_alone_even_on_arrival(variable, values):
    cleaned = prefilter(variable, values, CALENDAR)
    assert not cleaned.first_flag.any()
    np.testing.assert_array_equal(cleaned.value, values)


@pytest.mark.parametrize("start", [24 * 4 + 15, AT])
@pytest.mark.parametrize(
    ("kind", "hours", "size"),
    [
        (Flag.SPIKE, 1, 0.3),
        (Flag.DIP, 1, 0.3),
        (Flag.DIP, 10, 0.4),
        (Flag.STUCK, 30, 0),
        (Flag.DEAD, 24, 0),
        (Flag.DEAD, 24, 0.002),
        (Flag.UNIT_SLIP, 50, 1000),
        (Flag.UNIT_SLIP, 50, 0.001),
        (Flag.UNIT_SLIP, 5, 10),
        (Flag.GAP, 20, 0),
    ],
)
def test_a_load_fault_is_named_and_replaced_by_about_the_truth(kind, hours, size, start):
    fault = Fault(kind, start, hours, size)
    cleaned = prefilter(LOAD, inject_faults(LOAD_MW, [fault])[0], CALENDAR)
    assert flagged(cleaned) == span(start, hours)
    assert set(cleaned.flag[fault.span]) == {kind}
    np.testing.assert_allclose(cleaned.value, LOAD_MW, rtol=1e-12 if kind == Flag.UNIT_SLIP else 0.15)


@pytest.mark.parametrize(
    ("kind", "hours", "size"),
    [
        (Flag.SPIKE, 1, 8),
        (Flag.DIP, 3, 15),
        (Flag.STUCK, 5, 0),
        (Flag.DEAD, 6, 0.05),
        (Flag.UNIT_SLIP, 60, FAHRENHEIT),
        (Flag.UNIT_SLIP, 60, KELVIN),
        (Flag.GAP, 5, 0),
    ],
)
def test_a_temperature_fault_is_named_and_replaced_by_about_the_truth(kind, hours, size):
    fault = Fault(kind, AT, hours, size, TEMPERATURE)
    cleaned = prefilter(TEMPERATURE, inject_faults(TEMPERATURE_C, [fault])[0], CALENDAR)
    assert flagged(cleaned) == span(AT, hours)
    assert set(cleaned.flag[fault.span]) == {kind}
    np.testing.assert_allclose(cleaned.value, TEMPERATURE_C, atol=3)


def test_a_day_of_tiny_changing_readings_is_a_dead_meter():
    values = LOAD_MW.copy()
    values[AT : AT + 24] = [0.01, -0.02, 0.01] * 8
    cleaned = prefilter(LOAD, values, CALENDAR)
    assert cleaned.first_flag[AT : AT + 25].tolist() == [Flag.DEAD] * 24 + [Flag.NONE]
    assert cleaned.first_value.min() > 500


def test_a_reading_of_minus_two_is_flagged_in_demand_and_kept_in_net_load():
    net_mw = solar_feeder_mw() * 3
    hour = 1000 + int(np.argmin(np.abs(net_mw[1000:] + 2)))
    demand_mw = LOAD_MW.copy()
    demand_mw[hour] = net_mw[hour] = -2.0
    assert flagged(prefilter(LOAD, demand_mw, CALENDAR)) == [hour]
    assert prefilter(LOAD, net_mw, CALENDAR).value[hour] == -2.0


def test_a_solar_feeder_may_cross_zero_and_its_meter_faults_are_still_found():
    assert len(flagged(prefilter(LOAD, solar_feeder_mw(), CALENDAR))) <= 0.003 * len(HOUR)
    faults = [Fault(Flag.DEAD, AT, 24, 0.002), Fault(Flag.UNIT_SLIP, 2000, 30, 1000), Fault(Flag.SPIKE, 984, 1, 2.0)]
    cleaned = prefilter(LOAD, inject_faults(solar_feeder_mw(), faults)[0], CALENDAR)
    assert all(cleaned.flag[fault.span].all() for fault in faults)
    assert np.abs(cleaned.value).max() < 2


@pytest.mark.parametrize(
    "values",
    [np.round(LOAD_MW / 500, 1), np.full(len(HOUR), 5.0), np.maximum(0, LOAD_MW / 1000 - solar_feeder_mw())],
    ids=["coarse meter", "flat contract", "zero every night"],
)
def test_load_that_rightly_repeats_is_not_stuck_or_dead(values):
    assert len(flagged(prefilter(LOAD, values, CALENDAR))) <= 0.003 * len(HOUR)


@pytest.mark.parametrize(
    ("hours", "factor"),
    [(CALENDAR.hour_of_day // 4 == 3, 1.6), (CALENDAR.hour_of_day < 6, 0), (CALENDAR.weekday >= 5, 0)],
    ids=["a pump every afternoon", "off every night", "off every weekend"],
)
def test_a_new_routine_is_believed_once_it_has_recurred(hours, factor):
    cleaned = prefilter(LOAD, np.where(hours & (HOUR >= 1000), factor, 1) * LOAD_MW, CALENDAR)
    assert cleaned.flag[1000:1200].any()
    assert not cleaned.flag[(HOUR >= 1500) & ~CALENDAR.is_holiday].any()  # a holiday is expected to be like a Sunday


@pytest.mark.parametrize("factor", [0.5, 0.8, 1.2, 1.5])
def test_a_lasting_level_shift_is_believed_within_two_days(factor):
    cleaned = prefilter(LOAD, np.where(HOUR >= AT, factor, 1) * LOAD_MW, CALENDAR)
    assert set(flagged(cleaned)) <= set(span(AT, 48))


@pytest.mark.parametrize(("reading", "flag"), [(0.0, Flag.DEAD), (np.nan, Flag.GAP), (900.0, Flag.STUCK)])
def test_months_without_a_true_reading_never_become_the_level(reading, flag):
    cleaned = prefilter(LOAD, np.where(HOUR >= AT, reading, LOAD_MW), CALENDAR)
    assert set(cleaned.flag[AT + 1 :]) == {flag}
    assert 700 < cleaned.value[AT:].min() < cleaned.value[AT:].max() < 1400


@pytest.mark.parametrize("seed", range(5))
def test_months_of_jitter_near_zero_are_never_believed(seed):
    cleaned = prefilter(LOAD, inject_faults(LOAD_MW, [Fault(Flag.DEAD, AT, 4000, 0.002)], seed=seed)[0], CALENDAR)
    assert flagged(cleaned) == span(AT, 4000)
    assert cleaned.value.min() > 600


def test_a_lasting_slip_is_rescaled_until_an_operator_accepts_the_new_scale():
    values = np.where(HOUR >= AT, 1000, 1) * LOAD_MW
    np.testing.assert_allclose(prefilter(LOAD, values, CALENDAR).value, LOAD_MW)
    assert flagged(prefilter(LOAD, values, CALENDAR, accepted=HOUR == AT + 100)) == span(AT, 100)


@pytest.mark.parametrize("factor", [1000, 0.001, 0])
@pytest.mark.parametrize("hours", [1, 30])
def test_a_fault_in_the_very_first_hours_does_not_condemn_the_rest(hours, factor):
    cleaned = prefilter(LOAD, np.where(hours > HOUR, factor, 1) * LOAD_MW, CALENDAR)
    assert not cleaned.flag[96:].any()


@pytest.mark.parametrize("factors", [(0, 0.3, 0.5, 1.5, 2, 10), (0,), (0.5, 1.5), (0.7, 1.3)])
def test_a_twentieth_of_history_grossly_wrong_is_nearly_all_removed(factors):
    rng = np.random.default_rng(0)
    wrong = rng.random(len(HOUR)) < 0.05
    wrong[[0, 2, 9]] = True  # too early to notice, and they must not hide the later ones
    cleaned = prefilter(LOAD, np.where(wrong, rng.choice(factors, len(HOUR)), 1) * LOAD_MW, CALENDAR)
    assert np.mean(cleaned.flag[wrong & (HOUR >= 48)] != Flag.NONE) > 0.98  # the first two days have wide limits
    assert np.mean(cleaned.flag[~wrong] != Flag.NONE) < 0.003
    assert np.mean(np.abs(cleaned.value / LOAD_MW - 1)[wrong]) < 0.02


def test_marked_hours():
    values = LOAD_MW.copy()
    values[[1000, 2000, 3000]] *= [1.02, 0.95, 2.0]
    cleaned = prefilter(LOAD, values, CALENDAR, incomplete=HOUR == 1000, excluded=HOUR == 2000, accepted=HOUR == 3000)
    assert {hour: cleaned.flag[hour] for hour in flagged(cleaned)} == {1000: Flag.INCOMPLETE, 2000: Flag.EXCLUDED}
    assert cleaned.value[[1000, 3000]].tolist() == values[[1000, 3000]].tolist()
    assert cleaned.value[2000] == pytest.approx(LOAD_MW[2000], rel=0.02)


def test_weather_is_filled_for_six_hours_and_cloud_may_jump_and_stay():
    values = np.where(HOUR // 100 % 2, 100.0, 0.0)
    values[AT : AT + 10] = np.nan
    cleaned = prefilter(CLOUD, values, CALENDAR)
    assert flagged(cleaned) == span(AT, 10)
    assert np.flatnonzero(np.isnan(cleaned.value)).tolist() == span(AT + 6, 4)
    assert 0 <= np.nanmin(cleaned.value) < np.nanmax(cleaned.value) <= 100


def test_injected_faults_are_repeatable_described_and_the_only_changes():
    faulty, faults = inject_faults(LOAD_MW, 12, seed=4)
    np.testing.assert_array_equal(faulty, inject_faults(LOAD_MW, 12, seed=4)[0])
    assert np.flatnonzero(faulty != LOAD_MW).tolist() == [hour for f in faults for hour in span(f.start, f.hours)]
    assert Fault(Flag.DIP, 0, 3, 0.25).description == "a dip of 25% for 3 hours"


@pytest.mark.usefixtures("shared")
def test_isone_has_only_its_doubled_autumn_hours_flagged():
    case = read_case("isone")
    (data,) = case.series()
    days = (date(2003, 10, 26), date(2004, 10, 31), date(2005, 10, 30), date(2006, 10, 29))
    doubled = [case.clock.hour_at(day, 1) - data.first_hour for day in days]
    assert np.flatnonzero(data.load.first_flag > Flag.GAP).tolist() == doubled
    np.testing.assert_allclose(data.load.value[doubled], data.load.reported[doubled] / 2, rtol=0.04)


@pytest.mark.usefixtures("shared")
def test_victorias_heat_wave_and_cool_change_are_real():
    case = read_case("victoria")
    (data,) = case.series()
    wave = slice(*(case.clock.hour_at(date(2014, 1, day)) - data.first_hour for day in (13, 19)))
    for cleaned in (data.load[wave], data.weather.observed[TEMPERATURE][wave]):
        assert not cleaned.flag.any()
        assert not cleaned.first_flag.any()
