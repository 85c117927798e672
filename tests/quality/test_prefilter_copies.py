"""Days that were copied from earlier days."""

import numpy as np
import pytest

from stlf_core.quality.cleaned import Flag
from stlf_core.quality.fault_injection import Fault, inject_faults
from stlf_core.quality.prefilter import prefilter
from stlf_core.variables import LOAD, TEMPERATURE
from tests.support.synthetic import calendar_for, load_for, weather_for

_, CALENDAR = calendar_for(330)  # the clocks go forward on day 69
TEMPERATURE_C = weather_for(CALENDAR)[TEMPERATURE]
LOAD_MW = load_for(CALENDAR, TEMPERATURE_C)
MIDNIGHTS = np.flatnonzero(CALENDAR.hour_of_day == 0)
HOUR = np.arange(len(CALENDAR))


def copied(values, variable=LOAD):
    return np.flatnonzero(prefilter(variable, values, CALENDAR).flag == Flag.COPIED).tolist()


@pytest.mark.parametrize("days", [1, 30, 100])
@pytest.mark.parametrize("lag_days", [1, 2, 7, 31, 42])
@pytest.mark.parametrize("decimals", [1, 9])
def test_every_copied_hour_is_flagged_and_no_other(decimals, lag_days, days):
    fault = Fault(Flag.COPIED, MIDNIGHTS[150], 24 * days, lag_days=lag_days)
    assert copied(inject_faults(LOAD_MW.round(decimals), [fault])[0]) == HOUR[fault.span].tolist()


def test_a_copy_by_the_wall_clock_is_found_across_a_clock_change():
    values, start, source = LOAD_MW.copy(), MIDNIGHTS[72], MIDNIGHTS[65]
    values[start : start + 24] = values[source : source + 24]
    assert start - source == 167
    assert copied(values) == list(range(start, start + 24))


def test_a_copy_may_begin_at_any_hour_and_have_gaps():
    values = inject_faults(LOAD_MW, [Fault(Flag.COPIED, 2007, 24)])[0]
    values[2029] = np.nan
    assert copied(values) == [*range(2007, 2029), 2030]


def test_copied_temperature_is_flagged():
    fault = Fault(Flag.COPIED, MIDNIGHTS[150], 24, variable=TEMPERATURE)
    assert copied(inject_faults(TEMPERATURE_C.round(2), [fault])[0], TEMPERATURE) == HOUR[fault.span].tolist()


@pytest.mark.parametrize("step_mw", [1, 2, 5, 10, 20, 50, 100, 200])
def test_coarse_rounding_is_not_copying(step_mw):
    assert copied(np.round(LOAD_MW / step_mw) * step_mw) == []


@pytest.mark.parametrize(
    "values",
    [
        np.full(len(HOUR), 5.0),
        np.where(HOUR < 2000, LOAD_MW, 0),
        np.where(CALENDAR.hour_of_day < 12, 0, LOAD_MW),
        np.where(HOUR < 2000, LOAD_MW, np.where(CALENDAR.hour_of_day < 7, 900, 1000)),
        np.resize(LOAD_MW[:24], len(HOUR)),
        np.resize(LOAD_MW[:168], len(HOUR)),
        LOAD_MW[CALENDAR.hour_of_day] * np.where(CALENDAR.is_day_off, 0.9, 1),
    ],
    ids=["flat", "dead", "zero at night", "a timer", "daily profile", "weekly profile", "profile by day type"],
)
def test_load_that_repeats_by_nature_is_not_copied(values):
    assert copied(values) == []
