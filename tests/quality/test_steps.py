"""Steps put into synthetic load, and changes that are not steps."""

import numpy as np
import pytest

from stlf_core.quality.cleaned import LASTING_HOURS, Flag
from stlf_core.quality.steps import clean_load, find_steps
from stlf_core.series.levels import LevelChange, Levels, changes_from_steps
from stlf_core.variables import TEMPERATURE
from tests.support.synthetic import calendar_for, load_for, weather_for

FIRST_HOUR, CALENDAR = calendar_for(60)
LOAD_MW = load_for(CALENDAR, weather_for(CALENDAR, 0)[TEMPERATURE], 0)
AT = 50 * 24 + 14


def scaled(*scales):
    """Hour by hour from AT. The last scale holds to the end."""
    return LOAD_MW * np.concatenate([np.ones(AT), scales, np.full(len(LOAD_MW) - AT - len(scales), scales[-1])])


def changes_in(load_mw):
    return changes_from_steps(find_steps(FIRST_HOUR, load_mw, CALENDAR))


@pytest.mark.parametrize("scales", [(0.6,), (1.6,), (0.7, 0.6)], ids=["fall", "rise", "within an hour"])
def test_step_is_measured_and_known_once_it_has_lasted(scales):
    [change] = changes_in(scaled(*scales))

    assert change.scale == pytest.approx(scales[-1], rel=0.05)
    assert (change.start_hour, change.known_from_hour) == (FIRST_HOUR + AT, FIRST_HOUR + AT + LASTING_HOURS)


@pytest.mark.parametrize(
    "scales",
    [(1,), (*[0.5] * 12, 1), (2, 1), np.linspace(1, 0.6, 12), (*[0] * 72, 1), (*[10] * 72, 1)],
    ids=["nothing", "dip", "spike", "ramp", "dead meter", "slip of unit"],
)
def test_faults_and_gradual_changes_are_not_steps(scales):
    assert not changes_in(scaled(*scales))


def test_switching_back_restores_the_level_exactly():
    there, back = changes_in(scaled(*[0.6] * 50, 1))

    assert there.scale * back.scale == pytest.approx(1)
    assert back.known_from_hour == back.start_hour + 3


def test_hours_are_given_back_only_once_the_step_has_lasted():
    load_mw = scaled(0.6)

    cleaned, _ = clean_load(FIRST_HOUR, load_mw, CALENDAR)

    assert (cleaned.as_known(AT, AT + LASTING_HOURS - 1)[1] == Flag.DIP).all()
    np.testing.assert_array_equal(cleaned.as_known(AT, AT + LASTING_HOURS)[0], load_mw[AT : AT + LASTING_HOURS])
    assert not cleaned.flag[AT:].any()


def test_changes_that_start_together_share_one_load_and_later_ones_take_from_the_rest():
    changes = [LevelChange(1, 4, scale=0.8), LevelChange(1, scale=0.7), LevelChange(2, 3, scale=0.5, add_mw=7)]

    levels = Levels.of(changes, 0, CALENDAR[:5])

    np.testing.assert_allclose(100 * levels.scale + levels.add_mw, [100, 50, 32, 50, 70])
