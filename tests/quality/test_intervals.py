import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.quality.cleaned import Cleaned, Flag
from stlf_core.quality.intervals import LOOKBACK_HOURS, clean_intervals

HOURS = LOOKBACK_HOURS + 48
TIME = np.arange(4 * HOURS).reshape(HOURS, 4) / 4
TRUE_MW = 100 + 20 * np.sin(2 * np.pi * TIME / 24) + 40 * (TIME % 24 == 22.25)  # with a daily pulse of ripple control
HOUR = 30  # of those after the lookback


def cleaned(read_mw, accepted=False):
    hours = Cleaned.as_reported(np.nanmean(read_mw[LOOKBACK_HOURS:], axis=1))
    hours.flag[np.isnan(read_mw[LOOKBACK_HOURS:]).any(axis=1)] = Flag.INCOMPLETE
    return clean_intervals(read_mw, hours, np.full(len(hours), accepted))


def test_a_pulse_that_comes_every_day_is_not_a_fault():
    intervals, hours = cleaned(TRUE_MW)
    assert not intervals.flag.any()
    assert not hours.first_flag.any()


@given(
    st.integers(0, 17), st.integers(0, 3), st.sampled_from([(0, "DIP"), (0.7, "DIP"), (3, "SPIKE"), (np.nan, "GAP")])
)
def test_one_bad_quarter_is_repaired_and_no_other_is_touched(hour, quarter, fault):
    read_mw, (factor, flag) = TRUE_MW.copy(), fault
    read_mw[LOOKBACK_HOURS + hour, quarter] *= factor
    intervals, hours = cleaned(read_mw)
    assert np.argwhere(intervals.flag).tolist() == [[hour, quarter]]
    assert intervals.flag[hour, quarter] == Flag[flag]
    assert hours.flag[hour] == (Flag.INCOMPLETE if flag == "GAP" else Flag[flag])
    np.testing.assert_allclose(intervals.value, TRUE_MW[LOOKBACK_HOURS:])
    for value in (hours.value, hours.first_value):
        np.testing.assert_allclose(value, TRUE_MW[LOOKBACK_HOURS:].mean(axis=1))


def test_a_step_in_an_hours_last_quarter_is_given_back_when_the_next_hour_confirms_it():
    read_mw = TRUE_MW.copy()
    read_mw.ravel()[4 * (LOOKBACK_HOURS + HOUR) + 3 :] -= 50
    intervals, hours = cleaned(read_mw)
    assert not intervals.flag.any()
    _, on_arrival = cleaned(read_mw[: LOOKBACK_HOURS + HOUR + 1])
    value, flag = hours.as_known(0, HOUR + 1)
    assert (value[-1], flag[-1]) == (pytest.approx(on_arrival.value[-1]), Flag.DIP)
    assert hours.as_known(0, HOUR + 2)[0][HOUR] == pytest.approx(read_mw[LOOKBACK_HOURS + HOUR].mean())


def test_an_accepted_hour_keeps_its_readings():
    read_mw = TRUE_MW.copy()
    read_mw[LOOKBACK_HOURS + HOUR, 1] = 0
    np.testing.assert_array_equal(cleaned(read_mw, accepted=True)[0].value, read_mw[LOOKBACK_HOURS:])
