"""What the flows and the backtest rely on, whatever the readings."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.quality.cleaned import SETTLE_HOURS, Flag
from stlf_core.quality.fault_injection import Fault, inject_faults
from stlf_core.quality.prefilter import LOOKBACK_HOURS, prefilter
from stlf_core.variables import HUMIDITY, LOAD, TEMPERATURE
from tests.support.synthetic import calendar_for, load_for, weather_for

_, CALENDAR = calendar_for(150)  # holidays and a clock change
WEATHER = weather_for(CALENDAR)
LOAD_MW = load_for(CALENDAR, WEATHER[TEMPERATURE])
HOURS = len(CALENDAR)

seeds = st.integers(0, 2**32 - 1)
variables = st.sampled_from([LOAD, LOAD, TEMPERATURE, HUMIDITY])


def unruly(variable, seed):
    """Readings with overlapping faults, copies, standby, level shifts and long gaps, and an operator's marks."""
    rng = np.random.default_rng(seed)
    values = LOAD_MW - rng.choice([0, 0, 1000]) if variable == LOAD else WEATHER[variable]
    if variable == LOAD and rng.random() < 0.25:
        values = values * np.where(CALENDAR.is_day_off | (CALENDAR.hour_of_day < 8), 0.004, 1)
    for lag_days in rng.choice([1, 7, 42], 3):
        copy = Fault(Flag.COPIED, rng.integers(24 * lag_days, HOURS), rng.choice([24, 200]), lag_days=lag_days)
        values, _ = inject_faults(values, [copy])
    for _ in range(rng.integers(1, 6)):
        values, _ = inject_faults(values, 20, variable=variable, seed=int(rng.integers(2**32)))
    for factor in rng.choice([np.nan, 0, 0.6, 1.4, 1000], 3):
        start = rng.choice([0, rng.integers(HOURS)])
        values[start : start + int(np.exp(rng.uniform(0, 7.5)))] *= factor
    marks = {name: np.repeat(rng.random(HOURS // 4) < 0.01, 4) for name in ("incomplete", "excluded", "accepted")}
    return values, marks, rng


def cleaned_hours(variable, values, marks, hours, settled=None):
    marks = {name: marked[hours] for name, marked in marks.items()}
    return prefilter(variable, values[hours], CALENDAR[hours], settled=settled, **marks)


def assert_same(left, right):
    for name, values in vars(left).items():
        np.testing.assert_array_equal(values, getattr(right, name), err_msg=name)


def telling_hours(whole, rng, count):
    """Mostly just after an hour that was revised."""
    return [*rng.choice(np.flatnonzero(whole.delay_hours), count) + 1, *rng.integers(1, HOURS, 2)]


@given(variables, seeds)
def test_no_verdict_depends_on_a_later_hour_than_it_says(variable, seed):
    values, marks, rng = unruly(variable, seed)
    whole = cleaned_hours(variable, values, marks, slice(None))
    assert whole.delay_hours.max() <= SETTLE_HOURS
    for stop in [*telling_hours(whole, rng, 8), 1, 2, 30]:
        then = cleaned_hours(variable, values, marks, slice(stop))
        value, flag = whole.as_known(0, stop)
        np.testing.assert_array_equal(then.value, value)
        np.testing.assert_array_equal(then.flag, flag)


@given(variables, seeds)
def test_resuming_from_stored_verdicts_equals_one_run(variable, seed):
    values, marks, rng = unruly(variable, seed)
    whole = cleaned_hours(variable, values, marks, slice(None))
    for resume in [*telling_hours(whole, rng, 8), 0]:
        start = max(0, resume - LOOKBACK_HOURS)
        assert_same(cleaned_hours(variable, values, marks, slice(start, None), whole[start:resume]), whole[start:])


@given(seeds)
def test_load_is_finite_from_the_first_reading_and_only_flagged_hours_change(seed):
    values, marks, _ = unruly(LOAD, seed)
    cleaned = cleaned_hours(LOAD, values, marks, slice(None))
    has_begun = np.maximum.accumulate(np.isfinite(values))
    for value, flag in ((cleaned.value, cleaned.flag), (cleaned.first_value, cleaned.first_flag)):
        np.testing.assert_array_equal(np.isfinite(value), has_begun)
        np.testing.assert_array_equal(value[flag == Flag.NONE], values[flag == Flag.NONE])
        np.testing.assert_array_equal(flag == Flag.GAP, np.isnan(values))
        assert not flag[marks["accepted"] & np.isfinite(values)].any()


@given(seeds, st.sampled_from([2.0**-9, 2.0**7, -1.0]))
def test_load_is_judged_alike_at_any_scale_and_sign(seed, factor):
    values, marks, _ = unruly(LOAD, seed)
    cleaned, scaled = (cleaned_hours(LOAD, values * f, marks, slice(None)) for f in (1.0, factor))
    np.testing.assert_array_equal(scaled.flag != Flag.NONE, cleaned.flag != Flag.NONE)
    np.testing.assert_allclose(scaled.value, cleaned.value * factor, rtol=1e-9, atol=1e-9)
