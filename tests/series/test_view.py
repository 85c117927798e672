from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stlf_core.quality.cleaned import SETTLE_HOURS, Cleaned, Flag
from stlf_core.series.averaging import Readings
from tests.support.synthetic import synthetic_series, with_gap

DATA = synthetic_series(days=10)


def test_a_flag_that_needed_later_readings_is_hidden_until_they_exist():
    load = Cleaned.as_reported(DATA.load.value)
    load.flag[100], load.value[100], load.delay_hours[100] = Flag.SPIKE, 1.0, 2
    data = replace(DATA, load=load)
    views = [data.view(data.first_hour, data.first_hour + origin, 1) for origin in (101, 102, 103)]
    assert [view.trusted[100] for view in views] == [True, True, False]
    assert [view.load_mw[100] for view in views] == [DATA.load.value[100]] * 2 + [1.0]


def test_a_view_holds_no_reference_to_later_load():
    view = DATA.view(DATA.first_hour + 10, DATA.first_hour + 100, 24)
    assert (view.origin, view.stop, view.load_mw.base) == (90, 114, None)


def test_learning_waits_for_readings_that_are_late():
    late = with_gap(DATA, slice(90, None), 1000.0)
    assert late.settled_hour(DATA.first_hour + 100) == DATA.first_hour + 90 - SETTLE_HOURS


def readings(*rows):
    return Readings(*map(np.array, zip(*sorted(rows, key=lambda row: (row[0], row[3])), strict=True)))


def test_revisions_and_a_change_of_resolution():
    quarters = [(hour + n / 4, 900, 10.0 * (n + 1), 1) for hour in (0, 1, 2) for n in range(4)]
    revised, hourly, partial = (0.25, 900, 60.0, 2), (1.0, 3600, 7.0, 2), (4.5, 1800, 3.0, 1)
    mean, incomplete = readings(*quarters, revised, hourly, partial).hourly_means(0, 5)
    np.testing.assert_array_equal(mean, [35, 7, 25, np.nan, 3])
    assert incomplete.tolist() == [False, False, False, False, True]


@given(st.sampled_from([60, 300, 900, 1800, 3600]), st.integers(0, 2**32 - 1))
def test_averaging_agrees_with_a_reshape(interval_s, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(6, 3600 // interval_s))
    kept = rng.random(values.shape) > 0.1
    kept[:, 0] = True
    start = (np.arange(values.size) * interval_s / 3600)[kept.ravel()]
    found = Readings(start, np.full(len(start), interval_s), values[kept], np.ones(len(start), int))
    mean, incomplete = found.hourly_means(0, 6)
    np.testing.assert_allclose(mean, values.mean(axis=1, where=kept))
    np.testing.assert_array_equal(incomplete, ~kept.all(axis=1))
